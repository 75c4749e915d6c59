//! Tests a [`ScheduleCost`].

use super::comparison::{DIRECTIONS, SLOPE_TOLERANCE, Trial, VALUE_TOLERANCE, relative, slope_mismatch};
use crate::{CostError, Error, Schedule, ScheduleCost};

/// Beyond this many switches, the Hessian is too large to ask for.
const MOST_SWITCHES_FOR_A_HESSIAN: usize = 2000;

pub(super) fn check(trial: &mut Trial, cost: &dyn ScheduleCost) -> Result<(), Error> {
    let (on_grid, cell) = (trial.control.to_schedule(), trial.control.grid().step());
    let switches = on_grid.switching_times().len();
    let indices: Vec<u32> = on_grid.arcs().map(|arc| arc.1).collect();
    for _ in 0..DIRECTIONS {
        // A model's data may jump on the borders, so the switches move into the cells.
        let moves: Vec<[f64; 2]> =
            (0..switches).map(|_| [0.3 + 0.1 * trial.signed(), trial.signed()]).collect();
        let direction: Vec<f64> = moves.iter().map(|[_, rate]| cell * rate).collect();
        let schedule = |step: f64| {
            let mut times = on_grid.times().to_vec();
            times[1..]
                .iter_mut()
                .zip(&moves)
                .for_each(|(time, [shift, rate])| *time += cell * (shift + step * rate));
            Schedule::from_indices(on_grid.set(), times, indices.clone())
        };
        let gradient = |step: f64| -> Result<(f64, Vec<f64>), CostError> {
            let mut gradient = vec![0.0; switches];
            let value = cost.gradient(&schedule(step)?, &mut gradient)?;
            Ok((value, gradient.iter().zip(&direction).map(|(slope, way)| slope * way).collect()))
        };
        let along = |step: f64| cost.value(&schedule(step)?);
        let (value, terms) = gradient(0.0)?;
        trial.record(
            "ScheduleCost::gradient",
            "its `value`",
            relative(value, along(0.0)?, trial.scale),
            VALUE_TOLERANCE,
        );
        trial.record(
            "ScheduleCost::gradient",
            "differences of its `value`",
            slope_mismatch(&terms, along)?,
            SLOPE_TOLERANCE,
        );
        if !(1..=MOST_SWITCHES_FOR_A_HESSIAN).contains(&switches) {
            continue;
        }
        let mut hessian = vec![0.0; switches * switches];
        if cost.hessian(&schedule(0.0)?, &mut hessian)? {
            (0..hessian.len()).for_each(|k| hessian[k] *= direction[k / switches] * direction[k % switches]);
            let mismatch = slope_mismatch(&hessian, |step| Ok(gradient(step)?.1.iter().sum()))?;
            trial.record("ScheduleCost::hessian", "differences of its `gradient`", mismatch, SLOPE_TOLERANCE);
        }
    }
    Ok(())
}
