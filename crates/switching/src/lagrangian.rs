//! The derivatives of the Lagrangian, where tests of hard constraints are active.

use nalgebra::{DMatrix, DVector};
use tvp::Schedule;

use crate::{
    Error,
    constraints::{Constraint, Source},
    derivatives::{difference_step, moved},
    fence::Fence,
    quadratic::minimise,
};

/// Second differences take two simulations for each pair of switches.
const MOST_SWITCHES_FOR_CURVATURE: usize = 40;

/// The weights with which the active rows come nearest to the gradient.
fn multipliers(gradient: &DVector<f64>, active: &[Constraint]) -> Option<DVector<f64>> {
    /// Rows that differ by less are the same test but for the errors of differences.
    const ALIKE: f64 = 1e-6;
    let rows: Vec<_> = active.iter().map(|constraint| constraint.row(gradient.len())).collect();
    DMatrix::from_columns(&rows).svd(true, true).solve(gradient, ALIKE).ok()
}

/// The gradient of the Lagrangian: F's, less what the active tests account for.
pub(crate) fn residuals(gradient: &DVector<f64>, active: &[Constraint]) -> DVector<f64> {
    let multipliers =
        active.iter().any(Constraint::is_a_test).then(|| multipliers(gradient, active)).flatten();
    let tests = active.iter().zip(multipliers.iter().flatten()).filter(|pair| pair.0.is_a_test());
    tests.fold(gradient.clone(), |rest, (test, &multiplier)| rest - test.row(gradient.len()) * multiplier)
}

/// What the active tests add to the Hessian of the Lagrangian, given F's gradient. `None` with too many switches.
pub(crate) fn curvature(
    fence: Fence,
    schedule: &Schedule,
    gradient: &DVector<f64>,
    active: &[Constraint],
) -> Result<Option<DMatrix<f64>>, Error> {
    let switches = gradient.len();
    let mut curvature = DMatrix::zeros(switches, switches);
    if !active.iter().any(Constraint::is_a_test) {
        return Ok(Some(curvature));
    }
    let multipliers = multipliers(gradient, active).filter(|_| switches <= MOST_SWITCHES_FOR_CURVATURE);
    let Some(multipliers) = multipliers else { return Ok(None) };
    let shortest = schedule.arcs().map(|(span, _)| span.end - span.start).fold(f64::INFINITY, f64::min);
    let step = (64.0 * difference_step(schedule)).min(shortest / 4.0);
    let term = |moved_switches: &[usize], length: f64| {
        let mut direction = DVector::zeros(switches);
        moved_switches.iter().for_each(|&switch| direction[switch] = length);
        let readings = fence.read(&moved(schedule, &direction)?, schedule)?;
        let part = |(constraint, multiplier): (&Constraint, &f64)| match constraint.source {
            Source::Test { reading, factor, .. } => -multiplier * factor * readings[reading].excess,
            _ => 0.0,
        };
        Ok::<f64, Error>(active.iter().zip(&multipliers).map(part).sum())
    };
    let centre = term(&[], 0.0)?;
    let along = |moved: &[usize]| {
        Ok::<f64, Error>((term(moved, step)? - 2.0 * centre + term(moved, -step)?) / (step * step))
    };
    for a in 0..switches {
        curvature[(a, a)] = along(&[a])?;
        for b in 0..a {
            let entry = (along(&[a, b])? - curvature[(a, a)] - curvature[(b, b)]) / 2.0;
            (curvature[(a, b)], curvature[(b, a)]) = (entry, entry);
        }
    }
    Ok(curvature.iter().all(|entry| entry.is_finite()).then_some(curvature))
}

/// The quadratic model of a step, made stiff across the tests that hold it back.
///
/// Only the curvature and the slope along those tests say how long the step should be.
pub(crate) struct AlongTests {
    pub hessian: DMatrix<f64>,
    pub gradient: DVector<f64>,
    /// The steepest descent that the tests leave, up to its sign.
    pub descent: DVector<f64>,
}

impl AlongTests {
    pub fn new(
        hessian: &DMatrix<f64>,
        gradient: &DVector<f64>,
        constraints: &[Constraint],
        radius: f64,
    ) -> Self {
        /// A test is in the way if it is nearer than this share of the radius.
        const NEAR: f64 = 1e-3;
        /// It holds the step back unless the descent leaves it by more than this share of its length.
        const LEAVING: f64 = 1e-3;
        /// The added curvature, as a multiple of the Hessian's norm.
        const STIFFNESS: f64 = 100.0;
        let mut model =
            Self { hessian: hessian.clone(), gradient: gradient.clone(), descent: gradient.clone() };
        let near = constraints.iter().filter(|test| test.is_a_test() && test.slack <= NEAR * radius);
        let touching: Vec<_> = near.clone().map(|test| Constraint { slack: 0.0, ..test.clone() }).collect();
        if touching.is_empty() {
            return model;
        }
        let (switches, stiffness) = (gradient.len(), STIFFNESS * hessian.norm());
        model.descent = minimise(&DMatrix::identity(switches, switches), gradient, &touching);
        for test in near.filter(|test| test.along(&model.descent) <= LEAVING * model.descent.norm()) {
            // The square of the slack after the step.
            let row = test.row(switches);
            model.hessian.ger(stiffness, &row, &row, 1.0);
            model.gradient.axpy(stiffness * test.slack, &row, 1.0);
        }
        model
    }
}
