//! The tests at one end of a cell. The solvers share this, outside the stability promise.

mod mixed;

use super::{Constraint, Site, Spot, Term, Test, conditions::Probe, plan::Plan};
use crate::{AdmissibleSet, Batch, CostError};

/// The control of a cell. A mixture's excess is the mean of its values'.
#[derive(Clone, Copy)]
pub(super) enum Input<'a> {
    Reals(&'a [f64]),
    Shares(&'a AdmissibleSet, &'a [f64]),
}

/// Runs tests on one thread.
pub struct Tester<'a> {
    pub(super) plan: &'a Plan,
    probe: Box<dyn Probe + 'a>,
    /// Of the latest spot, by constraint: the excess and the tolerance, and the slope by left − right.
    excesses: Vec<[f64; 2]>,
    slopes: Vec<f64>,
    sides: Vec<[f64; 2]>,
    /// A weight for each constraint, which is 0 between calls.
    unit: Vec<f64>,
    /// The sides of many nodes, and outputs repeated for each value.
    many_sides: Vec<f64>,
    many_outputs: Vec<f64>,
    controls: Vec<f64>,
    by_output: Vec<f64>,
    by_control: Vec<f64>,
    /// Room for the state at a cell's end, and for a costate.
    state: Vec<f64>,
    costate: Vec<f64>,
    direct: Vec<f64>,
}

impl<'a> Tester<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let count = plan.constraints.len();
        Self {
            plan,
            probe: plan.conditions.probe(),
            excesses: vec![[0.0; 2]; count],
            slopes: vec![0.0; count],
            sides: vec![[0.0; 2]; count],
            unit: vec![0.0; count],
            many_sides: Vec::new(),
            many_outputs: Vec::new(),
            controls: vec![0.0; plan.dimension],
            by_output: vec![0.0; plan.outputs],
            by_control: vec![0.0; plan.dimension],
            state: Vec::new(),
            costate: Vec::new(),
            direct: Vec::new(),
        }
    }

    /// The constraints.
    pub fn constraints(&self) -> &'a [Constraint] {
        &self.plan.constraints
    }

    fn site<'b>(plan: &Plan, spot: Spot, outputs: &'b [f64], controls: &'b [f64]) -> Site<'b> {
        let cell_middle = plan.grid.border(spot.cell) + plan.grid.step() / 2.0;
        Site { time: plan.grid.border(spot.border()), cell_middle, outputs, controls }
    }

    /// Each constraint's excess and tolerance at a site, whether or not it is tested there.
    pub fn excesses_at(&mut self, site: &Site) -> &[[f64; 2]] {
        self.probe.sides(site, &mut self.sides);
        for ((excess, &[left, right]), constraint) in
            self.excesses.iter_mut().zip(&self.sides).zip(&self.plan.constraints)
        {
            *excess = [constraint.excess(left, right), constraint.tolerance_at(left, right)];
        }
        &self.excesses
    }

    /// Fills `many_sides` with a node for each admissible value.
    pub(super) fn try_each_value(&mut self, spot: Spot, outputs: &[f64], set: &AdmissibleSet) {
        self.many_outputs.clear();
        self.many_outputs.extend(outputs.iter().flat_map(|&output| std::iter::repeat_n(output, set.count())));
        self.many_sides.resize(2 * self.sides.len() * set.count(), 0.0);
        let site = Self::site(self.plan, spot, &self.many_outputs, set.columns());
        self.probe.sides_of_many(&site, set.count(), &mut self.many_sides);
    }

    fn measure(&mut self, spot: Spot, outputs: &[f64], input: Input) {
        match input {
            Input::Reals(controls) => _ = self.excesses_at(&Self::site(self.plan, spot, outputs, controls)),
            Input::Shares(set, shares) if self.plan.uses_controls => {
                self.try_each_value(spot, outputs, set);
                let by_constraint =
                    self.many_sides.chunks_exact(2 * shares.len()).zip(&self.plan.constraints);
                for (mean, (sides, constraint)) in self.excesses.iter_mut().zip(by_constraint) {
                    *mean = [0.0; 2];
                    for (value, &share) in shares.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
                        let (left, right) = (sides[value], sides[shares.len() + value]);
                        mean[0] += share * constraint.excess(left, right);
                        mean[1] += share * constraint.tolerance_at(left, right);
                    }
                }
            }
            Input::Shares(..) => {
                let any = std::mem::take(&mut self.controls);
                self.measure(spot, outputs, Input::Reals(&any));
                self.controls = any;
            }
        }
    }

    /// Runs the tests of a spot, and returns the sum of their terms.
    pub(super) fn run(
        &mut self,
        spot: Spot,
        outputs: &[f64],
        input: Input,
        term: &mut (impl FnMut(&Test) -> Term + ?Sized),
    ) -> Result<f64, CostError> {
        let (plan, mut sum) = (self.plan, 0.0);
        self.slopes.fill(0.0);
        if !plan.has_tests(spot) {
            return Ok(0.0);
        }
        self.measure(spot, outputs, input);
        for (position, constraint) in plan.constraints.iter().enumerate() {
            let (weight, [excess, tolerance]) = (plan.weight(position, spot), self.excesses[position]);
            if weight == 0.0 {
                continue;
            }
            if constraint.beyond(excess).is_nan() || constraint.beyond(excess) == f64::INFINITY {
                let time = Some(plan.grid.border(spot.border()));
                return Err(CostError::NotFinite {
                    what: format!("the constraint `{}`", constraint.name),
                    time,
                });
            }
            let index = spot.first_index(plan.constraints.len()) + position;
            let Term { value, slope } =
                term(&Test { constraint, position, index, spot, weight, excess, tolerance });
            (sum, self.slopes[position]) = (sum + value, constraint.sign() * slope);
        }
        Ok(sum)
    }

    /// After [`Tester::run`], adds the derivatives of that sum: by the outputs, and by the input's entries.
    pub(super) fn add_derivatives(
        &mut self,
        spot: Spot,
        outputs: &[f64],
        input: Input,
        by_output: &mut [f64],
        by_input: &mut [f64],
    ) {
        if self.slopes.iter().all(|&slope| slope == 0.0) {
            return;
        }
        let (set, shares) = match input {
            Input::Shares(set, shares) => (set, shares),
            Input::Reals(controls) => {
                self.controls.copy_from_slice(controls);
                self.add_by_output(spot, outputs, 1.0, by_output);
                return by_input.iter_mut().zip(&self.by_control).for_each(|(sum, slope)| *sum += slope);
            }
        };
        if !self.plan.uses_controls {
            return self.add_by_output(spot, outputs, 1.0, by_output);
        }
        for (sides, &slope) in
            self.many_sides.chunks_exact(2 * shares.len()).zip(&self.slopes).filter(|pair| *pair.1 != 0.0)
        {
            let (lefts, rights) = sides.split_at(shares.len());
            by_input
                .iter_mut()
                .zip(lefts.iter().zip(rights))
                .for_each(|(sum, (left, right))| *sum += slope * (left - right));
        }
        // Where the controls are only added on, any value gives the derivative by the outputs.
        let with_share = set.values().zip(shares).filter(|pair| *pair.1 > 0.0);
        for (value, &share) in with_share.take(if self.plan.is_convex { 1 } else { usize::MAX }) {
            self.controls.iter_mut().zip(value).for_each(|(control, &level)| *control = level.into());
            self.add_by_output(spot, outputs, if self.plan.is_convex { 1.0 } else { share }, by_output);
        }
    }

    fn add_by_output(&mut self, spot: Spot, outputs: &[f64], share: f64, by_output: &mut [f64]) {
        self.by_output.fill(0.0);
        self.by_control.fill(0.0);
        let site = Self::site(self.plan, spot, outputs, &self.controls);
        self.probe.differentiate(&site, &self.slopes, &mut self.by_output, &mut self.by_control);
        by_output.iter_mut().zip(&self.by_output).for_each(|(sum, slope)| *sum += share * slope);
    }

    /// The derivative by the outputs of a constraint's left − right, with every control at 1.
    pub fn gradient(&mut self, position: usize, spot: Spot, outputs: &[f64]) -> &[f64] {
        self.controls.fill(1.0);
        self.by_output.fill(0.0);
        self.by_control.fill(0.0);
        let site = Self::site(self.plan, spot, &outputs[..self.plan.outputs], &self.controls);
        self.unit[position] = 1.0;
        self.probe.differentiate_one(
            &site,
            (position, &self.unit),
            [&mut self.by_output, &mut self.by_control],
        );
        self.unit[position] = 0.0;
        &self.by_output
    }

    /// The sizes of that, at the end of the constraint's last cell.
    pub fn sensitivities(&mut self, position: usize, outputs: &[f64]) -> Vec<f64> {
        let cells = self.plan.constraints[position].span.cells(&self.plan.grid);
        let gradient =
            self.gradient(position, Spot { cell: cells.end.saturating_sub(1), is_end: true }, outputs);
        gradient.iter().map(|slope| if slope.is_finite() { slope.abs() } else { 0.0 }).collect()
    }

    /// The sides of all constraints for many nodes, as [`Conditions::sides_of_many`](crate::Conditions::sides_of_many)
    /// lays them out.
    fn sides_of_many(&mut self, spot: Spot, states: &[f64], controls: &[f64]) -> &[f64] {
        let (plan, nodes) = (self.plan, controls.len() / self.plan.dimension);
        self.many_sides.resize(2 * plan.constraints.len() * nodes, 0.0);
        let site = Self::site(plan, spot, &states[..plan.outputs * nodes], controls);
        self.probe.sides_of_many(&site, nodes, &mut self.many_sides);
        &self.many_sides
    }

    /// Adds to each node's cost: the soft constraints' penalties, or with `hard_price`, that times the hard
    /// ones' violations beyond their tolerances.
    pub fn price_batch(&mut self, spot: Spot, batch: &mut Batch, hard_price: Option<f64>) {
        let (plan, nodes) = (self.plan, batch.nodes());
        let is_priced = |&position: &usize| {
            plan.constraints[position].is_hard() == hard_price.is_some() && plan.weight(position, spot) > 0.0
        };
        let mut priced = (0..plan.constraints.len()).filter(is_priced).peekable();
        if nodes == 0 || priced.peek().is_none() {
            return;
        }
        self.sides_of_many(spot, batch.states, batch.controls);
        for position in priced {
            let constraint = &plan.constraints[position];
            let price = plan.weight(position, spot) * hard_price.unwrap_or_else(|| plan.price(constraint));
            let (lefts, rights) = self.many_sides[2 * position * nodes..].split_at(nodes);
            for (cost, (&left, &right)) in batch.costs.iter_mut().zip(lefts.iter().zip(rights)) {
                let beyond = constraint.beyond(constraint.excess(left, right));
                let is_kept = beyond <= 0.0 || (hard_price.is_some() && constraint.holds([left, right]));
                *cost += if is_kept { 0.0 } else { price * beyond };
            }
        }
    }

    /// After [`Tester::try_each_value`] with this many.
    pub(super) fn values_that_break(&self, position: usize, values: usize) -> impl Iterator<Item = usize> {
        let (constraint, sides) =
            (&self.plan.constraints[position], &self.many_sides[2 * position * values..]);
        (0..values).filter(move |&value| !constraint.holds([sides[value], sides[values + value]]))
    }
}
