//! What the adjoint pass collects.
//!
//! A step of length h changes F to first order by h times the sum of its nodes' Hamiltonians. Each
//! kind of derivative is one [`Sink`] for those nodes.

use crate::{
    Dynamics, Point,
    scheme::{Mixer, Step},
};

/// A state at which a step evaluates the model, with the weights of its Hamiltonian.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub step: &'a Step<'a>,
    pub share: f64,
    pub state: &'a [f64],
    pub rate_weights: &'a [f64],
    pub cost_weight: f64,
}

impl Node<'_> {
    #[inline(always)]
    pub fn point<'b>(&'b self, control: &'b [f64]) -> Point<'b> {
        self.step.point(self.share, self.state, control)
    }

    #[inline(always)]
    fn hamiltonian<D: Dynamics>(&self, model: &mut Mixer<D>, at: &Point) -> f64 {
        let rate = &mut model.spare[..self.state.len()];
        let cost = model.dynamics.evaluate(&mut model.scratch, at, rate);
        rate.iter()
            .zip(self.rate_weights)
            .fold(self.cost_weight * cost, |sum, (rate, weight)| sum + rate * weight)
    }
}

pub(crate) trait Sink {
    const WANTS_NODES: bool = true;

    /// Where the next node's derivative by the control goes; empty if it is not needed.
    #[inline(always)]
    fn by_control(&mut self, _dimension: usize) -> &mut [f64] {
        &mut []
    }

    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node);

    /// Whether the latest node gave finite numbers.
    #[inline(always)]
    fn is_finite(&self) -> bool {
        true
    }
}

/// Collects nothing.
impl Sink for () {
    const WANTS_NODES: bool = false;

    fn visit<D: Dynamics>(&mut self, _: &mut Mixer<D>, _: &Node) {}
}

#[inline(always)]
fn cell_of(node: &Node, substeps: usize) -> usize {
    if substeps == 1 { node.step.index } else { node.step.index / substeps }
}

/// The L² gradient.
pub(crate) struct Gradient<'a> {
    gradient: &'a mut [f64],
    latest: Vec<f64>,
    substeps: usize,
    weight: f64,
    sum: f64,
}

impl<'a> Gradient<'a> {
    pub fn new(gradient: &'a mut [f64], dimension: usize, substeps: usize) -> Self {
        gradient.fill(0.0);
        Self { gradient, latest: vec![0.0; dimension], substeps, weight: 1.0 / substeps as f64, sum: 0.0 }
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
    pub values: Vec<Vec<f64>>,
    pub substeps: usize,
}

impl Sink for CellCosts<'_> {
    #[inline(always)]
    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node) {
        let costs = &mut self.costs[cell_of(node, self.substeps) * self.values.len()..];
        for (cost, value) in costs.iter_mut().zip(&self.values) {
            let hamiltonian = node.hamiltonian(model, &node.point(value));
            *cost += if hamiltonian.is_finite() { node.step.length * hamiltonian } else { f64::INFINITY };
        }
    }
}

/// The derivative by the switching times, which move the start and the length of the steps beside them.
pub(crate) struct SwitchingTimes<'a> {
    pub gradient: &'a mut [f64],
    /// The step of the difference quotient for the model's own dependence on time.
    pub nudge: f64,
    /// The model may be undefined outside this span.
    pub horizon: std::ops::Range<f64>,
}

impl Sink for SwitchingTimes<'_> {
    fn visit<D: Dynamics>(&mut self, model: &mut Mixer<D>, node: &Node) {
        let Step { length, inputs, switches: [opening, closing], .. } = *node.step;
        if opening.or(closing).is_none() {
            return;
        }
        let at = node.point(&inputs[1..]);
        let (earlier, later) =
            ((at.time - self.nudge).max(self.horizon.start), (at.time + self.nudge).min(self.horizon.end));
        let [before, now, after] =
            [earlier, at.time, later].map(|time| node.hamiltonian(model, &Point { time, ..at }));
        let by_time = if later > earlier { length * (after - before) / (later - earlier) } else { 0.0 };
        let by_length = now + node.share * by_time;
        opening.into_iter().for_each(|switch| self.gradient[switch] += by_time - by_length);
        closing.into_iter().for_each(|switch| self.gradient[switch] += by_length);
    }
}
