//! What the adjoint pass collects.
//!
//! A step of length h changes F to first order by h times the sum of its nodes' Hamiltonians. Each
//! kind of derivative is one [`Sink`] for those nodes.

use tvp::AdmissibleSet;

use crate::{
    Dynamics, Point,
    scheme::{FEWEST_AT_ONCE, Mixer, Node, Sink, Step},
};

#[inline(always)]
fn cell_of(node: &Node, substeps: usize) -> usize {
    if substeps == 1 { node.step.index } else { node.step.index / substeps }
}

/// The L² gradient.
pub(crate) struct Gradient<'a> {
    gradient: &'a mut [f64],
    latest: &'a mut [f64],
    substeps: usize,
    weight: f64,
    sum: f64,
}

impl<'a> Gradient<'a> {
    /// `latest` is room for one control.
    pub fn new(gradient: &'a mut [f64], latest: &'a mut [f64], substeps: usize) -> Self {
        gradient.fill(0.0);
        Self { gradient, latest, substeps, weight: 1.0 / substeps as f64, sum: 0.0 }
    }
}

impl Sink for Gradient<'_> {
    #[inline(always)]
    fn by_control(&mut self, dimension: usize) -> &mut [f64] {
        &mut self.latest[..dimension]
    }

    #[inline(always)]
    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node) {
        let dimension = model.dynamics.dimension();
        let (cell, latest) = (
            &mut self.gradient[cell_of(node, self.substeps) * dimension..][..dimension],
            &self.latest[..dimension],
        );
        cell.iter_mut().zip(latest).for_each(|(sum, part)| *sum += self.weight * part);
        self.sum += latest.iter().sum::<f64>();
    }

    #[inline(always)]
    fn is_finite(&self) -> bool {
        self.sum.is_finite()
    }
}

/// The Hamiltonian's integral over each cell, for each admissible value.
pub(crate) struct CellCosts<'a> {
    pub costs: &'a mut [f64],
    pub values: &'a [Vec<f64>],
    pub substeps: usize,
}

/// The admissible values as real numbers.
pub(crate) fn reals(set: &AdmissibleSet) -> Vec<Vec<f64>> {
    set.values().map(|value| value.iter().map(|&level| level.into()).collect()).collect()
}

impl Sink for CellCosts<'_> {
    #[inline(always)]
    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node) {
        let costs = &mut self.costs[cell_of(node, self.substeps) * self.values.len()..];
        let add = |cost: &mut f64, hamiltonian: f64| {
            *cost += if hamiltonian.is_finite() { node.step.length * hamiltonian } else { f64::INFINITY };
        };
        let values = self.values.len();
        if values < FEWEST_AT_ONCE {
            for (cost, value) in costs.iter_mut().zip(self.values) {
                add(cost, node.hamiltonian(model, &node.point(value)));
            }
            return;
        }
        let outputs =
            model.evaluate_each(node.step, node.share, node.state, self.values.iter().map(Vec::as_slice));
        for (value, cost) in costs[..values].iter_mut().enumerate() {
            let weights = node.rate_weights.iter().chain([&node.cost_weight]);
            add(
                cost,
                weights
                    .zip(outputs[value..].iter().step_by(values))
                    .map(|(weight, output)| weight * output)
                    .sum(),
            );
        }
    }
}

/// The derivative by the switching times, which move the start and the length of the steps beside them.
pub(crate) struct SwitchingTimes<'a> {
    pub gradient: &'a mut [f64],
    /// The length of the grid's integration steps.
    pub step: f64,
}

impl Sink for SwitchingTimes<'_> {
    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node) {
        /// The step of the difference quotient, as a share of an integration step.
        const NUDGE: f64 = 1e-4;
        let Step { length, inputs, switches: [opening, closing], .. } = *node.step;
        if opening.or(closing).is_none() {
            return;
        }
        let at = node.point(&inputs[1..]);
        // The model may jump at the borders of the grid's step, or be undefined beyond them. So its
        // dependence on the time comes from a parabola through three times within that step.
        let (nudge, reach) = (NUDGE * self.step, (0.5 - 2.0 * NUDGE) * self.step);
        let centre = at.time.clamp(at.step_middle - reach, at.step_middle + reach);
        let [before, between, after, now] = [centre - nudge, centre, centre + nudge, at.time]
            .map(|time| node.hamiltonian(model, &Point { time, ..at }));
        let curvature = (after - 2.0 * between + before) / (nudge * nudge);
        let by_time = length * ((after - before) / (2.0 * nudge) + (at.time - centre) * curvature);
        let by_length = now + node.share * by_time;
        opening.into_iter().for_each(|switch| self.gradient[switch] += by_time - by_length);
        closing.into_iter().for_each(|switch| self.gradient[switch] += by_length);
    }
}
