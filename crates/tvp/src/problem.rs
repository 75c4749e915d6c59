use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    AdmissibleSet, Cost, CostError, Error, Grid, GridControl, Limits, Mixture, Norm, Schedule, SwitchingPrice,
};

/// The problem (P) without its cost F: the values, the grid, the price of switching and its limits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Problem {
    set: AdmissibleSet,
    grid: Grid,
    beta: f64,
    norm: Norm,
    limits: Limits,
    /// Those that differ from the default, by control.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    prices: BTreeMap<usize, SwitchingPrice>,
}

/// The objective of a control, and its parts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// J = F + β·TVₚ + the fees.
    pub objective: f64,
    /// F.
    pub cost: f64,
    /// TVₚ, with the controls' weights, and with the jump at the start.
    pub variation: f64,
    /// What the starts and stops cost.
    #[serde(default)]
    pub fees: f64,
    /// The instants at which any control changes, the start included.
    pub switches: usize,
}

impl Problem {
    /// A problem without limits. `beta` ≥ 0 is the price of a unit of variation.
    pub fn new(set: &AdmissibleSet, grid: &Grid, beta: f64, norm: Norm) -> Result<Self, Error> {
        Error::check_not_negative("beta", beta)?;
        Ok(Self {
            set: set.clone(),
            grid: grid.clone(),
            beta,
            norm,
            limits: Limits::new(),
            prices: BTreeMap::new(),
        })
    }

    /// A problem for a [`ContinuousCost`](crate::ContinuousCost) that has no integer control. Its set has the
    /// single value 0.
    pub fn without_integers(grid: &Grid) -> Result<Self, Error> {
        Self::new(&AdmissibleSet::from_list([[0]])?, grid, 0.0, Norm::ONE)
    }

    /// The same problem with these limits in place of its own.
    pub fn with_limits(&self, limits: Limits) -> Result<Self, Error> {
        limits.validate(self.set.dimension())?;
        Ok(Self {
            set: self.set.clone(),
            grid: self.grid.clone(),
            limits,
            prices: self.prices.clone(),
            ..*self
        })
    }

    /// The same problem with this price for the changes of one control.
    pub fn with_price(&self, control: usize, price: SwitchingPrice) -> Result<Self, Error> {
        self.with_prices([(control, price)])
    }

    /// The same problem with these prices, each for the changes of one control.
    pub fn with_prices(
        &self,
        prices: impl IntoIterator<Item = (usize, SwitchingPrice)>,
    ) -> Result<Self, Error> {
        let mut problem = self.clone();
        for (control, price) in prices {
            if control >= self.set.dimension() {
                return Err(Error::NoSuchControl { control, dimension: self.set.dimension() });
            }
            price.validate()?;
            problem.prices.insert(control, price);
        }
        problem.prices.retain(|_, price| *price != SwitchingPrice::default());
        Ok(problem)
    }

    /// The same problem with another set of the same dimension.
    #[doc(hidden)]
    pub fn with_set(&self, set: &AdmissibleSet) -> Result<Self, Error> {
        Error::check_size("components of a value", self.set.dimension(), set.dimension())?;
        Ok(Self { set: set.clone(), ..self.clone() })
    }

    /// The same problem on another grid.
    pub fn with_grid(&self, grid: &Grid) -> Self {
        Self { grid: grid.clone(), ..self.clone() }
    }

    /// The admissible set.
    #[inline]
    pub fn set(&self) -> &AdmissibleSet {
        &self.set
    }

    /// The grid.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The weight β of the variation.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// The norm of a jump.
    pub fn norm(&self) -> Norm {
        self.norm
    }

    /// The price for the changes of one control.
    pub fn price(&self, control: usize) -> SwitchingPrice {
        self.prices.get(&control).copied().unwrap_or_default()
    }

    /// Whether any start or stop has a fee.
    pub fn has_fees(&self) -> bool {
        self.prices.values().any(SwitchingPrice::has_fees)
    }

    /// The switching limits.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Fails unless the cost has this problem's grid and dimension.
    pub fn check_cost(&self, cost: &dyn Cost) -> Result<(), Error> {
        self.grid.check_same(cost.grid())?;
        Error::check_size("controls of the cost", self.set.dimension(), cost.dimension())
    }

    /// Fails unless the control has this problem's grid and set.
    pub fn check_control(&self, control: &GridControl) -> Result<(), Error> {
        self.grid.check_same(control.grid())?;
        self.set.check_same(control.set())
    }

    /// Fails unless the schedule has this problem's time span and set.
    pub fn check_schedule(&self, schedule: &Schedule) -> Result<(), Error> {
        schedule.check_span(self.grid.start(), self.grid.end())?;
        self.set.check_same(schedule.set())
    }

    /// The norm of the jump between two values, with the controls' weights.
    pub fn jump(&self, from: &[i32], to: &[i32]) -> f64 {
        self.norm_of(from.iter().copied().zip(to.iter().copied()))
    }

    /// The fees for the starts and stops between two values.
    pub fn fee(&self, from: &[i32], to: &[i32]) -> f64 {
        self.fees_of(|control| Some((*from.get(control)?, *to.get(control)?)))
    }

    /// The norm of the jump to a first value, over the controls that have a value before the start.
    pub fn jump_at_start(&self, first: &[i32]) -> f64 {
        self.norm_of((0..first.len()).map(|control| self.change_at_start(first, control)))
    }

    /// The fees for that jump.
    pub fn fee_at_start(&self, first: &[i32]) -> f64 {
        self.fees_of(|control| (control < first.len()).then(|| self.change_at_start(first, control)))
    }

    /// All that a change to a value adds to J. Without a value before, it is the change at the start.
    #[doc(hidden)]
    pub fn price_of_change(&self, from: Option<&[i32]>, to: &[i32]) -> f64 {
        match from {
            Some(from) => self.beta * self.jump(from, to) + self.fee(from, to),
            None => self.beta * self.jump_at_start(to) + self.fee_at_start(to),
        }
    }

    /// The most that one control's change by 1 adds to J.
    #[doc(hidden)]
    pub fn dearest_step(&self) -> f64 {
        let prices = (0..self.set.dimension()).map(|control| self.price(control));
        prices
            .map(|price| self.beta * price.weight + price.start_cost.max(price.stop_cost))
            .fold(0.0, f64::max)
    }

    fn change_at_start(&self, first: &[i32], control: usize) -> (i32, i32) {
        (self.limits.before(control).map_or(first[control], crate::Before::value), first[control])
    }

    /// Of each control's old and new value.
    fn norm_of(&self, changes: impl Iterator<Item = (i32, i32)> + Clone) -> f64 {
        let sizes = changes.map(|(old, new)| f64::from(old.abs_diff(new)));
        if self.prices.is_empty() {
            return self.norm.of(sizes);
        }
        self.norm.of(sizes.enumerate().map(|(control, size)| self.price(control).weight * size))
    }

    fn fees_of(&self, change: impl Fn(usize) -> Option<(i32, i32)>) -> f64 {
        let fees = self
            .prices
            .iter()
            .filter_map(|(&control, price)| change(control).map(|(old, new)| price.fee(old, new)));
        fees.fold(0.0, |sum, fee| sum + fee)
    }

    /// TVₚ, as in an [`Evaluation`].
    pub fn variation(&self, schedule: &Schedule) -> f64 {
        self.evaluation(schedule, 0.0).variation
    }

    /// The objective of a control. It does not look at the limits: see [`Problem::breaches`].
    pub fn evaluate(&self, cost: &dyn Cost, control: &GridControl) -> Result<Evaluation, Error> {
        self.check_cost(cost)?;
        self.check_control(control)?;
        let value = CostError::check_finite(cost.mixed_value(&Mixture::from(control))?)?;
        Ok(self.evaluation(&control.to_schedule(), value))
    }

    /// The objective of a schedule whose cost F is known.
    pub fn evaluation(&self, schedule: &Schedule, cost: f64) -> Evaluation {
        let minimal = schedule.minimal();
        let (set, indices) = (minimal.set(), minimal.indices());
        let (first, last) = (&set[indices[0]], &set[indices[indices.len() - 1]]);
        let (mut variation, mut fees) = (0.0, 0.0);
        for pair in indices.windows(2) {
            variation += self.jump(&set[pair[0]], &set[pair[1]]);
            fees += self.fee(&set[pair[0]], &set[pair[1]]);
        }
        let (jump, fee, switches_at_start) = if self.limits.is_cyclic() {
            (self.jump(last, first), self.fee(last, first), last != first)
        } else {
            let mut changes = (0..first.len()).map(|control| self.change_at_start(first, control));
            (self.jump_at_start(first), self.fee_at_start(first), changes.any(|(old, new)| old != new))
        };
        let (variation, fees, switches) =
            (variation + jump, fees + fee, indices.len() - 1 + usize::from(switches_at_start));
        Evaluation { objective: cost + self.beta * variation + fees, cost, variation, fees, switches }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    set: AdmissibleSet,
    grid: Grid,
    beta: f64,
    norm: Norm,
    #[serde(default)]
    limits: Limits,
    #[serde(default)]
    prices: BTreeMap<usize, SwitchingPrice>,
}

impl TryFrom<Stored> for Problem {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(&stored.set, &stored.grid, stored.beta, stored.norm)?
            .with_limits(stored.limits)?
            .with_prices(stored.prices)
    }
}
