//! Directions of descent, each confirmed by a feasible control that costs less.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use tvp::{CostError, Schedule, ScheduleCost};

use crate::{
    Error,
    constraints::{Constraint, constraints},
    derivatives::{horizon, moved, resolution, spectrum},
    error::if_finite,
    fence::Fence,
};

/// A necessary condition.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Condition {
    /// (SONC) 1: no switch gains by moving.
    Stationarity,
    /// (SONC) 2: no jump gains by stopping at a value on its way.
    NoSplit,
    /// (SONC) 3: 𝔽 is positive semidefinite.
    Curvature,
}

/// A way to lower J, which shows that a control is no local minimum.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Descent {
    /// The condition that fails.
    pub condition: Condition,
    /// The control as checked. Where a jump splits, this representation has an empty arc.
    pub from: Schedule,
    /// How far to move each of its switching times.
    pub direction: Vec<f64>,
    /// The control after that move.
    pub to: Schedule,
    /// By how much the move lowers F.
    pub decrease: f64,
}

pub(crate) enum Attempt {
    Found(Box<Descent>),
    /// The limits allow no such move.
    Blocked,
    NoGain,
}

/// What F may be off by through rounding.
pub(crate) fn noise(value: f64) -> f64 {
    1e-14 * value.abs()
}

/// Tries ever shorter moves along a direction from a schedule that costs `value`. It returns the
/// best of those that gain, once the gain falls again.
pub(crate) fn attempt(
    fence: Fence,
    cost: &dyn ScheduleCost,
    (from, value): (&Schedule, f64),
    direction: &DVector<f64>,
    condition: Condition,
) -> Result<Attempt, Error> {
    let direction = direction / direction.amax().max(f64::MIN_POSITIVE);
    let reach = |constraint: &Constraint| {
        Some(-constraint.along(&direction)).filter(|&rate| rate > 1e-9).map(|rate| constraint.slack / rate)
    };
    let mut length =
        constraints(fence.problem, from)?.iter().filter_map(reach).fold(horizon(from) / 8.0, f64::min) / 2.0;
    let mut outcome = Attempt::Blocked;
    while length > 100.0 * resolution(from) {
        if let Some(to) = fence.restored(moved(from, &(&direction * length))?)? {
            let lower = if_finite(cost.value(&to).and_then(CostError::check_finite).map_err(Error::from))?;
            let decrease = lower.map_or(0.0, |lower| value - lower);
            match &outcome {
                Attempt::Found(best) if best.decrease >= decrease => break,
                _ if decrease > 4.0 * noise(value) => {
                    let direction = (&direction * length).data.into();
                    outcome = Attempt::Found(Box::new(Descent {
                        condition,
                        from: from.clone(),
                        direction,
                        to,
                        decrease,
                    }));
                }
                _ => outcome = Attempt::NoGain,
            }
        }
        length /= 3.0;
    }
    Ok(outcome)
}

/// The least curvature, and its direction, among the moves that keep the active limits active.
pub(crate) fn least_curvature(hessian: &DMatrix<f64>, active: &[Constraint]) -> Option<(f64, DVector<f64>)> {
    if active.is_empty() {
        return spectrum(hessian).into_iter().next();
    }
    let rows = active.iter().map(|constraint| constraint.row(hessian.nrows()));
    let gram = rows.fold(hessian * 0.0, |sum, row| sum + &row * row.transpose());
    let free: Vec<DVector<f64>> =
        spectrum(&gram).into_iter().filter(|pair| pair.0 < 1e-9).map(|pair| pair.1).collect();
    let basis = (!free.is_empty()).then(|| DMatrix::from_columns(&free))?;
    let (curvature, direction) = spectrum(&(basis.transpose() * hessian * &basis)).into_iter().next()?;
    Some((curvature, basis * direction))
}
