//! The continuous controls that the forward search tries with each value of a cell, and what the value is worth.

use tvp::shared::even_fraction;
use tvp_shooting::shared::Simulator;

use super::{estimate::Estimate, repair::Repairer};

/// The controls of a mode with less weight mean little, and it gives way to other values.
pub(super) const LEAST_WEIGHT: f64 = 0.03;
/// The most variants of a value.
const MOST_VARIANTS: usize = 6;

pub(super) struct Variants {
    /// For each value. The first is the reference's own, or the nearest thing to it.
    pub controls: Vec<Vec<Vec<f64>>>,
    /// For each value: the least Hamiltonian of its variants, with the penalty of what they break; +∞ if none is finite.
    pub hamiltonians: Vec<f64>,
}

impl Variants {
    /// Of the values that the cell allows.
    pub fn new(
        estimate: &Estimate,
        cell: usize,
        allowed: &[u32],
        simulator: &mut Simulator,
        repairer: &mut Repairer,
    ) -> Self {
        let (discretisation, values) =
            (estimate.discretisation, estimate.discretisation.problem.set().count());
        push_candidates(estimate, cell, allowed, simulator);
        simulator.run(cell);
        repairer.repair(estimate, cell, simulator, |row| row.uses_controls);
        let hamiltonian = |lane: usize| {
            let rows = estimate.rows(cell, simulator.output(lane)).filter(|row| row.0.uses_controls);
            let violation: f64 = rows.map(|(row, excess, _)| estimate.violation(row, excess)).sum();
            estimate.hamiltonian(cell, simulator.output(lane))
                + estimate.penalties.violation * estimate.whole_cost() * violation
        };
        let mut lanes: Vec<(usize, f64)> =
            (0..simulator.lanes()).map(|lane| (lane, hamiltonian(lane))).collect();
        lanes[allowed.len()..].sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut variants =
            Self { controls: vec![Vec::new(); values], hamiltonians: vec![f64::INFINITY; values] };
        for (lane, hamiltonian) in lanes {
            let (value, controls) =
                (simulator.value(lane) as usize, &simulator.point(lane)[discretisation.states()..]);
            let known = &mut variants.controls[value];
            if known.len() < MOST_VARIANTS && !known.iter().any(|known| known == controls) {
                known.push(controls.to_vec());
            }
            variants.hamiltonians[value] = variants.hamiltonians[value].min(hamiltonian);
        }
        variants
    }
}

/// First the reference's own controls for each value. Without feedback, those follow with one control after another at either of
/// its bounds, and somewhere between.
fn push_candidates(estimate: &Estimate, cell: usize, allowed: &[u32], simulator: &mut Simulator) {
    let (Estimate { discretisation, reference, penalties, .. }, state) = (estimate, estimate.state(cell));
    let mean = reference.mean_controls(cell);
    simulator.clear();
    for &value in allowed {
        let own = reference.mode(cell, value).filter(|mode| mode.weight > LEAST_WEIGHT);
        simulator.push(
            value,
            state,
            &discretisation.clamped(cell, value, own.map_or(&mean, |mode| &mode.controls)),
        );
    }
    for (lane, &value) in allowed.iter().enumerate().filter(|_| !penalties.has_feedback) {
        let point = simulator.point(lane).to_vec();
        for (&[low, high], entry) in discretisation.ranges(cell, value).iter().zip(state.len()..) {
            let places = [low, high, low + even_fraction(penalties.phase, cell) * (high - low)];
            for place in places.into_iter().filter(|&place| place != point[entry]) {
                simulator.push(value, &point, &[])[entry] = place;
            }
        }
    }
}
