//! What all checks of [`check_methods`](super::check_methods) share.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Cost, CostError, Error, GridControl, Mixture};

/// The relative mismatch that two ways to the same number may have, from their rounding.
pub(super) const VALUE_TOLERANCE: f64 = 1e-9;
/// Likewise, for a derivative and a difference quotient.
pub(super) const SLOPE_TOLERANCE: f64 = 1e-6;
/// How many random directions each derivative and each claim is tried in.
pub(super) const DIRECTIONS: usize = 3;

/// How far from a point any check goes, along a direction of about unit length.
pub(super) const LONGEST_STEP: f64 = 0.1;

/// One method, compared with what it must agree with.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The method, such as `Cost::cell_costs`.
    pub method: &'static str,
    /// What it was compared with, in words.
    pub reference: &'static str,
    /// The worst relative mismatch.
    pub mismatch: f64,
    /// The most that passes.
    pub tolerance: f64,
}

impl Comparison {
    /// Whether the mismatch is within the tolerance.
    pub fn passed(&self) -> bool {
        self.mismatch <= self.tolerance
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed() { "ok" } else { "WRONG" };
        write!(f, "{verdict:5} {} against {}: off by {:.1e}", self.method, self.reference, self.mismatch)
    }
}

/// A cost near a control, and what has been found so far.
pub(super) struct Trial<'a> {
    pub cost: &'a dyn Cost,
    pub control: &'a GridControl,
    /// F there.
    pub value: f64,
    /// What another value in one cell does to F. It measures mismatches where F is near 0.
    pub scale: f64,
    /// The cell costs there.
    pub costs: Vec<f64>,
    pub comparisons: Vec<Comparison>,
    pub rng: ChaCha8Rng,
}

impl<'a> Trial<'a> {
    pub fn new(cost: &'a dyn Cost, control: &'a GridControl) -> Result<Self, Error> {
        let value = CostError::check_finite(cost.value(&control.to_reals())?)?;
        let mut costs = vec![0.0; control.grid().cells() * control.set().count()];
        cost.cell_costs(&Mixture::from(control), &mut costs)?;
        let rng = ChaCha8Rng::seed_from_u64(0);
        let mut trial = Self { cost, control, value, scale: 0.0, costs, comparisons: Vec::new(), rng };
        let change = trial.jump(control.grid().cells() - 1)?.1;
        trial.scale = if change.is_finite() { change.abs() } else { 0.0 };
        Ok(trial)
    }

    /// Another value for a cell, and what it does to F.
    pub fn jump(&mut self, cell: usize) -> Result<(u32, f64), Error> {
        let (other, set, mut reals) = (self.other_value(cell), self.control.set(), self.control.to_reals());
        reals[cell * set.dimension()..]
            .iter_mut()
            .zip(&set[other])
            .for_each(|(real, &level)| *real = level.into());
        Ok((other, or_nan(self.cost.value(&reals))? - self.value))
    }

    /// Keeps the worst mismatch of each method and reference. NaN is the worst of all.
    pub fn record(&mut self, method: &'static str, reference: &'static str, mismatch: f64, tolerance: f64) {
        let mismatch = if mismatch.is_nan() { f64::INFINITY } else { mismatch };
        match self.comparisons.iter_mut().find(|known| (known.method, known.reference) == (method, reference))
        {
            Some(known) => known.mismatch = known.mismatch.max(mismatch),
            None => self.comparisons.push(Comparison { method, reference, mismatch, tolerance }),
        }
    }

    /// A random value for a cell, other than the control's own unless all others are ruled out.
    pub fn other_value(&mut self, cell: usize) -> u32 {
        let (own, count) = (self.control.indices()[cell], self.control.set().count());
        let first = self.rng.random_range(0..count);
        let is_allowed =
            |&index: &usize| index != own as usize && self.costs[cell * count + index] != f64::INFINITY;
        (first..count).chain(0..first).find(is_allowed).map_or(own, |index| index as u32)
    }

    /// A share for another value. It is small, so that the model stays near the control's course, and
    /// random, so that it misses the kinks that a model has at round numbers.
    pub fn other_share(&mut self) -> f64 {
        LONGEST_STEP * self.rng.random_range(1.1..1.5)
    }

    pub fn signed(&mut self) -> f64 {
        self.rng.random_range(-1.0..1.0)
    }
}

/// A model that diverges has no value.
pub(super) fn or_nan(value: Result<f64, CostError>) -> Result<f64, CostError> {
    match value {
        Err(CostError::NotFinite { .. }) => Ok(f64::NAN),
        other => other,
    }
}

/// The distance of two numbers, relative to their sizes and to `scale`.
pub(super) fn relative(found: f64, expected: f64, scale: f64) -> f64 {
    (found - expected).abs() / expected.abs().max(scale.abs()).max(f64::MIN_POSITIVE)
}

/// Compares the sum of `terms` with central differences of a function at 0, and returns the relative mismatch
/// at the best step.
pub(super) fn slope_mismatch(
    terms: &[f64],
    mut function: impl FnMut(f64) -> Result<f64, CostError>,
) -> Result<f64, CostError> {
    const STEPS: [f64; 7] = [LONGEST_STEP, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
    /// Differences cannot resolve a slope below this share of the function's value to six digits.
    const RESOLUTION: f64 = 1e-5;
    let slope: f64 = terms.iter().sum();
    let size = terms.iter().map(|term| term * term).sum::<f64>().sqrt();
    let (scale, mut least) = (size.max(RESOLUTION * or_nan(function(0.0))?.abs()), f64::INFINITY);
    for step in STEPS {
        let quotient = (or_nan(function(step))? - or_nan(function(-step))?) / (2.0 * step);
        least = least.min(relative(slope, quotient, scale));
    }
    Ok(least)
}

/// By how much a function's value between two points lies above their mean, relative to the three.
pub(super) fn concavity([before, between, after]: [f64; 3]) -> f64 {
    let mean = (before + after) / 2.0;
    if between > mean { relative(between, mean, before.abs() + after.abs()) } else { 0.0 }
}
