//! What a Runge–Kutta method sees of a step and of the model.

use crate::{
    Dynamics, Point,
    adjoint::{Node, Sink},
};

/// One integration step.
pub(crate) struct Step<'a> {
    /// Its position among all steps.
    pub index: usize,
    pub start: f64,
    pub length: f64,
    pub middle: f64,
    pub inputs: &'a [f64],
    pub switches: [Option<usize>; 2],
    /// The weights of the running cost at the states of the step's record, and at its end.
    pub weights: [f64; 4],
    pub end_weight: f64,
}

impl Step<'_> {
    /// The point at a share of the step, with one of its inputs.
    #[inline(always)]
    pub fn point<'b>(&self, share: f64, state: &'b [f64], control: &'b [f64]) -> Point<'b> {
        Point { time: self.start + share * self.length, step_middle: self.middle, state, control }
    }
}

/// A Runge–Kutta method. A step's record holds the state at its start, and then its other stages.
pub(crate) trait Scheme {
    /// Where in the step each state of a record lies.
    const SHARES: &[f64];
    /// The weight of the running cost at each of them, when it is integrated as a state.
    const WEIGHTS: &[f64];

    /// Completes the record, writes the state after the step, and returns the weighted running cost.
    /// It fails if the stages have no solution.
    fn forward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &mut [f64],
        next: &mut [f64],
        work: &mut [f64],
    ) -> Option<f64>;

    /// Takes the adjoint from the end of the step to its start.
    fn backward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &[f64],
        adjoint: &mut [f64],
        work: &mut [f64],
        sink: &mut impl Sink,
    );
}

/// The dynamics under a step's inputs, each in its share.
pub(crate) struct Mixer<'a, D: Dynamics> {
    pub dynamics: &'a D,
    pub scratch: D::Scratch,
    pub spare: Vec<f64>,
}

impl<D: Dynamics> Mixer<'_, D> {
    #[inline(always)]
    pub fn states(&self) -> usize {
        self.dynamics.initial_state().len()
    }

    #[inline(always)]
    pub fn evaluate(&mut self, step: &Step, share: f64, state: &[f64], rate: &mut [f64]) -> f64 {
        let width = 1 + self.dynamics.dimension();
        if step.inputs.len() == width {
            return self.dynamics.evaluate(
                &mut self.scratch,
                &step.point(share, state, &step.inputs[1..width]),
                rate,
            );
        }
        rate.fill(0.0);
        let mut cost = 0.0;
        for input in step.inputs.chunks_exact(width) {
            cost += input[0]
                * self.dynamics.evaluate(
                    &mut self.scratch,
                    &step.point(share, state, &input[1..]),
                    &mut self.spare,
                );
            (0..rate.len()).for_each(|k| rate[k] += input[0] * self.spare[k]);
        }
        cost
    }

    /// Writes the Hamiltonian's derivative by the state, and shows the node to the sink.
    #[inline(always)]
    pub fn differentiate(&mut self, node: &Node, by_state: &mut [f64], sink: &mut impl Sink) {
        let (width, inputs) = (1 + self.dynamics.dimension(), node.step.inputs);
        let Node { rate_weights, cost_weight, .. } = *node;
        if inputs.len() == width {
            let (at, by_control) = (node.point(&inputs[1..width]), sink.by_control(width - 1));
            self.dynamics.differentiate(
                &mut self.scratch,
                &at,
                rate_weights,
                cost_weight,
                by_state,
                by_control,
            );
        } else {
            by_state.fill(0.0);
            for input in inputs.chunks_exact(width) {
                self.dynamics.differentiate(
                    &mut self.scratch,
                    &node.point(&input[1..]),
                    rate_weights,
                    cost_weight,
                    &mut self.spare,
                    &mut [],
                );
                (0..by_state.len()).for_each(|k| by_state[k] += input[0] * self.spare[k]);
            }
        }
        sink.visit(self, node);
    }
}
