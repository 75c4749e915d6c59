//! The scales of the states and the constraints.

use tvp::shared::Tester;

use crate::{
    Error,
    trajectory::{Model, Trajectory},
    vector::{dot, spread},
};

/// How far each state moves: along the trajectory, and by a random walk over the values.
pub(crate) fn ranges(model: &mut Model, trajectory: &Trajectory) -> Result<Vec<f64>, Error> {
    let (states, mut slopes) = (model.states, model.slopes());
    let range = |k: usize| {
        let unit: Vec<f64> = (0..states).map(|l| f64::from(l == k)).collect();
        model.differentiate(trajectory.place(model.cells / 2, &[]), slopes.of(&unit, 0.0), true)?;
        let walk = spread(slopes.by_share.iter().copied()) * (model.cells as f64).sqrt();
        let range = walk + spread(trajectory.states[k..].iter().step_by(states).copied());
        Ok(if range > 0.0 { range } else { trajectory.states[k].abs().max(1.0) })
    };
    (0..states).map(range).collect()
}

/// How far each constraint moves when the states move by their ranges.
pub(crate) fn of_constraints(tester: &mut Tester, trajectory: &Trajectory, of_states: &[f64]) -> Vec<f64> {
    // Off the trajectory, which may lie where a constraint such as x² ≤ 1 is flat.
    let state: Vec<f64> = trajectory
        .state(trajectory.costs.len() / 2)
        .iter()
        .zip(of_states)
        .map(|(state, range)| state + range / 10.0)
        .collect();
    let count = tester.constraints().len();
    let range = |position: usize| {
        let sizes = tester.sensitivities(position, &state);
        Some(dot(&sizes, &of_states[..sizes.len()])).filter(|range| range.is_normal()).unwrap_or(1.0)
    };
    (0..count).map(range).collect()
}
