//! The interior-point method's terms for hard constraints.
//!
//! A test's excess g is written as the difference of two positive parts, `over` − `under`. Each has a barrier, and
//! `over` has a price, as `under` has too for an equality. Minimising over the parts leaves a smooth function of g
//! that is defined on both sides of the bound, so no start has to be feasible. As the barrier goes to 0, it becomes
//! an exact penalty.

use tvp::{
    Constraint, Relation,
    shared::{Spot, Test, Tester},
};
use tvp_shooting::shared::rules::central_slacks;

use crate::vector::add_multiple;

/// A multiplier stays within this factor of its value on the central path, as those of the shares do.
const MULTIPLIER_BAND: f64 = 1e3;
/// No step leaves less than this part of a multiplier.
const LEAST_KEPT: f64 = 0.02;

pub(crate) struct Elastic {
    /// For each constraint: the price of a unit of violation, and what is added to its excess.
    prices: Vec<f64>,
    margins: Vec<f64>,
    /// μ.
    pub barrier: f64,
    /// The least μ of an equality, whose curvature would otherwise turn the rounding of g into its multiplier.
    least_barrier: f64,
    /// By [`Test::index`].
    models: Vec<Quadratic>,
}

/// A term near the present trajectory. Differences of its slope are exact, however near the bound it lies.
#[derive(Clone, Copy, Default)]
struct Quadratic {
    excess: f64,
    slope: f64,
    /// From the multiplier, which predicts the next minimum far better than the term's own curvature.
    curvature: f64,
    /// The multipliers of `under` and of `over`, which add up to the sum of their prices; 0 before the first fit.
    multipliers: [f64; 2],
    /// The price of `under`.
    offset: f64,
}

impl Elastic {
    pub fn new(
        prices: &[f64],
        margins: &[f64],
        barrier: f64,
        least_barrier: f64,
        table_length: usize,
    ) -> Self {
        Self {
            prices: prices.to_vec(),
            margins: margins.to_vec(),
            barrier,
            least_barrier,
            models: vec![Quadratic::default(); table_length],
        }
    }

    fn barrier_of(&self, test: &Test) -> f64 {
        if test.constraint.relation == Relation::Equal {
            self.barrier.max(self.least_barrier)
        } else {
            self.barrier
        }
    }

    /// The prices of `under` and of `over`.
    fn prices(&self, test: &Test) -> [f64; 2] {
        let price = test.weight * self.prices[test.position];
        [if test.constraint.relation == Relation::Equal { price } else { 0.0 }, price]
    }

    /// The best `under` and `over`.
    fn parts(&self, test: &Test, prices: [f64; 2]) -> [f64; 2] {
        let (excess, width) =
            (test.excess + self.margins[test.position], self.barrier_of(test) / (prices[0] + prices[1]));
        central_slacks(excess, width)
    }

    pub fn value(&self, test: &Test) -> f64 {
        let prices = self.prices(test);
        let [under, over] = self.parts(test, prices);
        prices[0] * under + prices[1] * over - self.barrier_of(test) * (under * over).ln()
    }

    pub fn slope(&self, test: &Test) -> f64 {
        let model = &self.models[test.index];
        if model.curvature == 0.0 {
            model.slope
        } else {
            model.slope + model.curvature * (test.excess - model.excess)
        }
    }

    /// Moves a test's model to its new excess, after a step of this length.
    pub fn fit(&mut self, test: &Test, length: f64) {
        let (prices, old) = (self.prices(test), self.models[test.index]);
        let parts = self.parts(test, prices);
        let central = parts.map(|part| self.barrier_of(test) / part);
        let change = length * (old.slope + old.offset - old.multipliers[0])
            + old.curvature * (test.excess - old.excess);
        // The smaller multiplier is the one that must stay positive.
        let (side, sign) = if central[0] <= central[1] { (0, 1.0) } else { (1, -1.0) };
        let stepped = match old.multipliers[side] {
            0.0 => central[side],
            before => (before + sign * change).max(LEAST_KEPT * before),
        };
        let (total, mut multipliers) = (prices[0] + prices[1], [0.0; 2]);
        multipliers[side] = stepped
            .min(central[side] * MULTIPLIER_BAND)
            .max(central[side] / MULTIPLIER_BAND)
            .min((1.0 - LEAST_KEPT) * total);
        multipliers[1 - side] = total - multipliers[side];
        let curvature = (parts[0] / multipliers[0] + parts[1] / multipliers[1]).recip();
        self.models[test.index] = Quadratic {
            excess: test.excess,
            slope: central[0] - prices[0],
            curvature,
            multipliers,
            offset: prices[0],
        };
    }

    /// Adds the terms that depend on the state after a cell alone to the model of the least cost from there.
    /// Through the cell's differences, the errors in their large curvature would swamp what is left of it.
    pub fn add_to_remaining(
        &self,
        tester: &mut Tester,
        cell: usize,
        next: &mut [f64],
        nudges: &[f64],
        [costate, curvature]: [&mut [f64]; 2],
    ) {
        let (spot, constraints, states) = (Spot { cell, is_end: true }, tester.constraints(), next.len());
        for (position, (constraint, model)) in
            constraints.iter().zip(&self.models[spot.first_index(constraints.len())..]).enumerate()
        {
            if model.curvature == 0.0 || !is_of_next_state(constraint, spot) {
                continue;
            }
            let slope = if constraint.relation == Relation::AtLeast { -model.slope } else { model.slope };
            let gradient = tester.gradient(position, spot, next);
            add_multiple(costate, slope, gradient);
            for (row, entry) in curvature.chunks_exact_mut(states).zip(gradient) {
                add_multiple(row, model.curvature * entry, gradient);
            }
            if constraint.is_affine {
                continue;
            }
            let gradient = gradient.to_vec();
            for k in 0..gradient.len() {
                let own = next[k];
                next[k] += nudges[k];
                let changes = tester
                    .gradient(position, spot, next)
                    .iter()
                    .zip(&gradient)
                    .map(|(moved, base)| moved - base);
                for (l, change) in changes.enumerate() {
                    let half = slope * change / nudges[k] / 2.0;
                    curvature[k * states + l] += half;
                    curvature[l * states + k] += half;
                }
                next[k] = own;
            }
        }
    }

    /// Forgets the multipliers.
    pub fn reset(&mut self) {
        self.models.fill(Quadratic::default());
    }

    /// The number of tests that have been fitted.
    pub fn tests(&self) -> usize {
        self.models.iter().filter(|model| model.multipliers[0] > 0.0).count()
    }

    /// The multiplier of each test.
    pub fn multipliers(&self) -> Vec<f64> {
        self.models.iter().map(|model| model.multipliers[0] - model.offset).collect()
    }
}

pub(crate) fn is_of_next_state(constraint: &Constraint, spot: Spot) -> bool {
    spot.is_end && !constraint.uses_controls
}
