use super::{Frame, ranges::CellRules, simulator::Simulator};
use crate::Error;

/// Whether stretching a frame's cells gives another, as far as a point in each cell shows. `parameters` are the other's.
pub fn stretches_to(frame: &Frame, other: &Frame, parameters: &[f64]) -> Result<bool, Error> {
    const ROUNDING: f64 = 1e-9;
    let is_close = |(a, b): (&f64, &f64)| {
        (a - b).abs() <= ROUNDING * a.abs().max(b.abs()).max(1.0) || !(a + b).is_finite()
    };
    // Off the round numbers, at which a factor may be 0.
    let state: Vec<f64> = frame
        .initial_state(parameters)
        .iter()
        .enumerate()
        .map(|(k, entry)| if k < frame.own_states { entry + 0.013 } else { *entry })
        .collect();
    let controls: Vec<f64> =
        frame.unknowns.controls.iter().map(|range| 0.37 * range.min() + 0.63 * range.max()).collect();
    let mut simulators = [Simulator::new(frame)?, Simulator::new(other)?];
    for (cell, (own, others)) in frame.rules.iter().zip(&other.rules).enumerate() {
        let tests =
            |rules: &CellRules| rules.rows.iter().map(|row| (row.position, row.is_end)).collect::<Vec<_>>();
        if tests(own) != tests(others) || own.ranges != others.ranges || own.culprits != others.culprits {
            return Ok(false);
        }
        let values = [0, frame.problem.set().count() as u32 - 1];
        for simulator in &mut simulators {
            simulator.clear();
            values.iter().for_each(|&value| _ = simulator.push(value, &state, &controls));
            simulator.run(cell)?;
        }
        // A soft row's excess is stretched in place of its penalty.
        let is_hard =
            |k: usize| k.checked_sub(frame.states() + 1).is_none_or(|row| own.rows[row].penalty.is_none());
        let agrees = |lane: usize| {
            simulators[0]
                .output(lane)
                .iter()
                .zip(simulators[1].output(lane))
                .enumerate()
                .all(|(k, pair)| !is_hard(k) || is_close(pair))
        };
        if !(0..values.len()).all(agrees) {
            return Ok(false);
        }
    }
    Ok(true)
}
