//! Tests a [`Stepper`].

use super::comparison::{
    LONGEST_STEP, SLOPE_TOLERANCE, Trial, VALUE_TOLERANCE, concavity, or_nan, relative, slope_mismatch,
};
use crate::{Batch, CostError, Error, Hamiltonian, MixedCell, Stepper};

/// The derivatives are tested in about this many cells, among them the last with its terminal cost.
const CELLS: usize = 16;

pub(super) fn check(trial: &mut Trial, stepper: &mut dyn Stepper) -> Result<(), Error> {
    check_batch(trial, stepper)?;
    let (control, set, cells) = (trial.control, trial.control.set(), trial.control.grid().cells());
    let [mut state, mut mixed_state] = [stepper.initial_state().to_vec(), stepper.initial_state().to_vec()];
    let (mut sum, mut size) = (0.0, trial.scale);
    for (cell, &own) in control.indices().iter().enumerate() {
        let mut shares = vec![0.0; set.count()];
        shares[own as usize] = 1.0;
        let part = stepper.advance_mixed(&MixedCell::new(cell, set, &shares), &mut state)?;
        (sum, size) = (sum + part, size + part.abs());
        let (other, share) = (trial.other_value(cell) as usize, trial.other_share());
        shares[own as usize] -= share;
        shares[other] += share;
        let mixed = MixedCell::new(cell, set, &shares);
        if (cells - 1 - cell).is_multiple_of(cells.div_ceil(CELLS)) {
            let start: Vec<f64> =
                mixed_state.iter().map(|&entry| nudged(entry, trial.signed().abs())).collect();
            check_cell(trial, stepper, mixed, &start, [own as usize, other])?;
        }
        stepper.advance_mixed(&mixed, &mut mixed_state)?;
    }
    trial.record("Stepper::advance_mixed", "`value`", relative(sum, trial.value, size), VALUE_TOLERANCE);
    Ok(())
}

/// A state moved up a little, since one that is given, as an empty tank, often lies on a kink.
fn nudged(entry: f64, share: f64) -> f64 {
    const NUDGE: f64 = 1e-3;
    entry + NUDGE * (1.0 + share) * if entry == 0.0 { 1.0 } else { entry.abs() }
}

/// Each node is the control with other values in a few cells.
fn check_batch(trial: &mut Trial, stepper: &mut dyn Stepper) -> Result<(), Error> {
    const NODES: usize = 5;
    let (control, set) = (trial.control, trial.control.set());
    let mut states: Vec<f64> = stepper.initial_state().iter().flat_map(|&entry| [entry; NODES]).collect();
    let (mut costs, mut sizes, mut reals) = ([0.0; NODES], [trial.scale; NODES], vec![Vec::new(); NODES]);
    for (cell, &own) in control.indices().iter().enumerate() {
        let mut values = [&set[own]; NODES];
        values[1 + cell % (NODES - 1)] = &set[trial.other_value(cell)];
        let columns: Vec<f64> =
            (0..set.dimension()).flat_map(|k| values.map(|value| f64::from(value[k]))).collect();
        stepper.advance(cell, &mut Batch::new(&mut states, &columns, &mut costs))?;
        for node in 0..NODES {
            reals[node].extend(values[node].iter().map(|&level| f64::from(level)));
            sizes[node] = f64::max(sizes[node], costs[node].abs());
        }
    }
    for node in 0..NODES {
        let expected = or_nan(trial.cost.value(&reals[node]))?;
        if expected.is_finite() {
            trial.record(
                "Stepper::advance",
                "`value`",
                relative(costs[node], expected, sizes[node]),
                VALUE_TOLERANCE,
            );
        }
    }
    Ok(())
}

/// Tests the derivatives of a cell that mixes two values, exact and smoothed.
fn check_cell(
    trial: &mut Trial,
    stepper: &mut dyn Stepper,
    exact: MixedCell,
    state: &[f64],
    [own, other]: [usize; 2],
) -> Result<(), Error> {
    /// The width of the smoothing, as a share of a state's size.
    const WIDTH: f64 = 0.05;
    let sizes: Vec<f64> = state.iter().map(|entry| entry.abs()).collect();
    let widths: Vec<f64> = sizes.iter().map(|size| WIDTH * size).collect();
    let direction: Vec<f64> = sizes.iter().map(|size| size * trial.signed()).collect();
    let costate: Vec<f64> = sizes.iter().map(|size| trial.signed() / size).collect();
    let (cost_weight, rate) = (1.0 + trial.signed() / 2.0, trial.signed());
    // The weighted next state and the cell's cost, with the state and the shares moved by a step.
    let along = |stepper: &mut dyn Stepper, mixed: MixedCell, step: f64| -> Result<[f64; 2], CostError> {
        let mut moved: Vec<f64> =
            state.iter().zip(&direction).map(|(entry, way)| entry + step * way).collect();
        let mut shares = mixed.shares.to_vec();
        shares[own] -= step * rate;
        shares[other] += step * rate;
        let cost = or_nan(stepper.advance_mixed(&MixedCell { shares: &shares, ..mixed }, &mut moved))?;
        Ok([moved.iter().zip(&costate).map(|(entry, weight)| entry * weight).sum(), cost])
    };
    // Without smoothing of its own, a stepper's derivatives may stand in for it.
    let smoothed = exact.with_smoothing(&widths);
    let smooths = along(stepper, smoothed, 0.0)? != along(stepper, exact, 0.0)?;
    for mixed in [exact].into_iter().chain(smooths.then_some(smoothed)) {
        let (mut by_state, mut by_share) = (vec![0.0; state.len()], vec![0.0; mixed.shares.len()]);
        stepper.differentiate(
            &mixed,
            state,
            &mut Hamiltonian::new(&costate, cost_weight, &mut by_state, &mut by_share),
        )?;
        let terms = by_state.iter().zip(&direction).map(|(slope, way)| slope * way);
        let terms: Vec<f64> = terms.chain([rate * (by_share[other] - by_share[own])]).collect();
        let mismatch = slope_mismatch(&terms, |step| {
            along(stepper, mixed, step).map(|[next, cost]| next + cost_weight * cost)
        })?;
        trial.record("Stepper::differentiate", "differences of `advance_mixed`", mismatch, SLOPE_TOLERANCE);
        if stepper.is_convex() {
            let line = [
                along(stepper, mixed, -LONGEST_STEP)?,
                along(stepper, mixed, 0.0)?,
                along(stepper, mixed, LONGEST_STEP)?,
            ];
            let bend = relative(line[1][0], (line[0][0] + line[2][0]) / 2.0, 1.0);
            let mismatch = bend.max(concavity(line.map(|point| point[1])));
            trial.record("Stepper::is_convex", "`advance_mixed` along lines", mismatch, VALUE_TOLERANCE);
        }
    }
    Ok(())
}
