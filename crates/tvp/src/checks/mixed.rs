//! Tests [`Cost::mixed_value`](crate::Cost::mixed_value) and [`Cost::cell_costs`](crate::Cost::cell_costs).

use rand::RngExt;

use super::comparison::{
    DIRECTIONS, LONGEST_STEP, SLOPE_TOLERANCE, Trial, VALUE_TOLERANCE, concavity, or_nan, relative,
    slope_mismatch,
};
use crate::{CostError, Error, Mixture};

/// Returns the error of the jumps.
pub(super) fn check(trial: &mut Trial) -> Result<f64, Error> {
    let (cost, control, values) = (trial.cost, trial.control, trial.control.set().count());
    let unmixed = or_nan(cost.mixed_value(&Mixture::from(control)))?;
    trial.record(
        "Cost::mixed_value",
        "`value`",
        relative(unmixed, trial.value, trial.scale),
        VALUE_TOLERANCE,
    );
    let mut costs = vec![0.0; trial.costs.len()];
    for _ in 0..DIRECTIONS {
        // For each cell, another value, its share, and the rate at which that moves.
        let draw = |cell| (trial.other_value(cell), trial.other_share(), trial.signed());
        let moves: Vec<(u32, f64, f64)> = (0..control.grid().cells()).map(draw).collect();
        let mixture = |step: f64| {
            let mut mixture = Mixture::new(control.set());
            for (&own, &(other, share, rate)) in control.indices().iter().zip(&moves) {
                let share = share + step * rate;
                let shares = [(own, 1.0 - share), (other, share)];
                if own == other { mixture.push(1, &[(own, 1.0)]) } else { mixture.push(1, &shares) }?;
            }
            Ok::<_, Error>(mixture)
        };
        let along = |step: f64| -> Result<f64, CostError> { or_nan(cost.mixed_value(&mixture(step)?)) };
        let mismatch = relative(cost.cell_costs(&mixture(0.0)?, &mut costs)?, along(0.0)?, trial.scale);
        trial.record("Cost::cell_costs", "`mixed_value`", mismatch, VALUE_TOLERANCE);
        let cells = costs.chunks_exact(values).zip(control.indices()).zip(&moves);
        let terms: Vec<f64> = cells
            .map(|((costs, &own), &(other, _, rate))| rate * (costs[other as usize] - costs[own as usize]))
            .collect();
        trial.record(
            "Cost::cell_costs",
            "differences of `mixed_value`",
            slope_mismatch(&terms, along)?,
            SLOPE_TOLERANCE,
        );
        if cost.is_convex() {
            let mismatch = concavity([along(-LONGEST_STEP)?, along(0.0)?, along(LONGEST_STEP)?]);
            trial.record("Cost::is_convex", "`mixed_value` along lines", mismatch, VALUE_TOLERANCE);
        }
    }
    jump_error(trial)
}

fn jump_error(trial: &mut Trial) -> Result<f64, Error> {
    const JUMPS: usize = 8;
    let (control, set) = (trial.control, trial.control.set());
    let (mut error, mut change) = (0.0, 0.0);
    for _ in 0..JUMPS {
        let cell = trial.rng.random_range(0..control.grid().cells());
        let (other, found) = trial.jump(cell)?;
        let costs = &trial.costs[cell * set.count()..];
        let predicted = costs[other as usize] - costs[control.indices()[cell] as usize];
        if found.is_finite() {
            (error, change) = (error + (predicted - found).abs(), change + found.abs());
        }
    }
    Ok(error / f64::max(change, f64::MIN_POSITIVE))
}
