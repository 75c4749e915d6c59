//! Integration forwards, and the adjoint backwards, for any method.

use tvp::{CostError, Grid};

use crate::{
    Dynamics, Integrator, Point, Quadrature,
    adjoint::{Node, Sink},
    plan::{Plan, Segment},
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
}

impl<'a> Step<'a> {
    #[inline(always)]
    fn new(plan: &'a Plan, segment: &Segment, within: usize, index: usize) -> Self {
        let passed = within as i64 as f64 * segment.step;
        let (start, middle, inputs) =
            (segment.start + passed, segment.middle + passed, &plan.inputs[segment.inputs.clone()]);
        Self { index, start, length: segment.step, middle, inputs, switches: segment.switches }
    }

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

    fn new(states: usize) -> Self;

    /// Completes the record, writes the state after the step, and returns the weighted running cost.
    /// It fails if the stages have no solution.
    fn forward<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        weights: &[f64; 4],
        record: &mut [f64],
        next: &mut [f64],
    ) -> Option<f64>;

    /// Takes the adjoint from the end of the step to its start.
    fn backward<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        weights: &[f64; 4],
        record: &[f64],
        adjoint: &mut [f64],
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
            rate.iter_mut().zip(&self.spare).for_each(|(rate, part)| *rate += input[0] * part);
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
                by_state.iter_mut().zip(&self.spare).for_each(|(sum, part)| *sum += input[0] * part);
            }
        }
        sink.visit(self, node);
    }
}

pub(crate) struct Stepper<'a, D: Dynamics, S> {
    model: Mixer<'a, D>,
    scheme: S,
    plan: &'a Plan,
    steps: &'a Grid,
    count: usize,
    quadrature: Quadrature,
    /// The records of all steps, or only of the latest; and then the state after the last.
    pub tape: Vec<f64>,
}

impl<'a, D: Dynamics, S: Scheme> Stepper<'a, D, S> {
    pub fn new(dynamics: &'a D, integrator: Integrator, steps: &'a Grid, plan: &'a Plan) -> Self {
        let states = dynamics.initial_state().len();
        let model = Mixer { dynamics, scratch: dynamics.scratch(), spare: vec![0.0; states] };
        Self {
            model,
            scheme: S::new(states),
            plan,
            steps,
            count: plan.steps(),
            quadrature: integrator.quadrature,
            tape: Vec::new(),
        }
    }

    /// The weights of the running cost at the states of a step's record, and at its end.
    #[inline(always)]
    fn weights(&self, index: usize, is_continuous: bool) -> ([f64; 4], f64) {
        match self.quadrature {
            Quadrature::Integrator => {
                (std::array::from_fn(|k| S::WEIGHTS.get(k).copied().unwrap_or(0.0)), 0.0)
            }
            _ if is_continuous => (
                [if index == 0 { 0.5 } else { 1.0 }, 0.0, 0.0, 0.0],
                if index + 1 == self.count { 0.5 } else { 0.0 },
            ),
            _ => ([0.5, 0.0, 0.0, 0.0], 0.5),
        }
    }

    fn end_point<'b>(steps: &Grid, state: &'b [f64]) -> Point<'b> {
        Point { time: steps.end(), step_middle: steps.end() - steps.step() / 2.0, state, control: &[] }
    }

    /// Returns F. With `keep`, the tape holds every step.
    pub fn forward(&mut self, keep: bool) -> Result<f64, CostError> {
        let (dynamics, plan) = (self.model.dynamics, self.plan);
        let (states, is_continuous) = (self.model.states(), dynamics.structure().continuous_running_cost);
        let width = S::SHARES.len() * states;
        let mut tape = vec![0.0; if keep { self.count } else { 1 } * width + states];
        tape[..states].copy_from_slice(dynamics.initial_state());
        let (mut cost, mut index, mut unused) = (0.0, 0, vec![0.0; states]);
        for segment in &plan.segments {
            for within in 0..segment.steps {
                let (step, (weights, at_end)) =
                    (Step::new(plan, segment, within, index), self.weights(index, is_continuous));
                let (record, next) =
                    tape[if keep { index * width } else { 0 }..][..width + states].split_at_mut(width);
                let Some(mut running) = self.scheme.forward(&mut self.model, &step, &weights, record, next)
                else {
                    return Err(self.blame(&step, record, false, "the solution of the implicit step"));
                };
                if at_end != 0.0 {
                    running += at_end * self.model.evaluate(&step, 1.0, next, &mut unused[..states]);
                }
                cost += step.length * running;
                if !next.iter().fold(cost, |sum, state| sum + state).is_finite() {
                    return Err(self.blame(
                        &step,
                        &[record, next].concat(),
                        false,
                        "the state or the running cost",
                    ));
                }
                if !keep {
                    record[..states].copy_from_slice(next);
                }
                index += 1;
            }
        }
        self.tape = tape;
        let end = Self::end_point(self.steps, &self.tape[self.tape.len() - states..]);
        cost += dynamics.terminal(&mut self.model.scratch, &end, &mut []);
        if cost.is_finite() { Ok(cost) } else { Err(not_finite("the terminal cost".into(), end.time)) }
    }

    /// Shows every node to the sink, from the last to the first. The tape must hold every step.
    pub fn backward(&mut self, sink: &mut impl Sink) -> Result<(), CostError> {
        let (dynamics, plan) = (self.model.dynamics, self.plan);
        let (states, is_continuous) = (self.model.states(), dynamics.structure().continuous_running_cost);
        let width = S::SHARES.len() * states;
        let (mut adjoint, mut slope, zeros) = (vec![0.0; states], vec![0.0; states], vec![0.0; states]);
        let (adjoint, slope) = (&mut adjoint[..states], &mut slope[..states]);
        let end = Self::end_point(self.steps, &self.tape[self.tape.len() - states..]);
        dynamics.terminal(&mut self.model.scratch, &end, adjoint);
        if !adjoint.iter().sum::<f64>().is_finite() {
            return Err(not_finite("the derivative of the terminal cost".into(), end.time));
        }
        let mut index = self.count;
        for segment in plan.segments.iter().rev() {
            for within in (0..segment.steps).rev() {
                index -= 1;
                let (step, (weights, at_end)) =
                    (Step::new(plan, segment, within, index), self.weights(index, is_continuous));
                let record = &self.tape[index * width..][..width + states];
                if at_end != 0.0 {
                    let node = Node {
                        step: &step,
                        share: 1.0,
                        state: &record[width..],
                        rate_weights: &zeros[..states],
                        cost_weight: at_end,
                    };
                    self.model.differentiate(&node, slope, sink);
                    adjoint
                        .iter_mut()
                        .zip(&*slope)
                        .for_each(|(adjoint, slope)| *adjoint += step.length * slope);
                }
                self.scheme.backward(&mut self.model, &step, &weights, &record[..width], adjoint, sink);
                // Nothing depends on the adjoint at the start, where a root of 0 may make it infinite.
                if !sink.is_finite() || (index > 0 && !adjoint.iter().sum::<f64>().is_finite()) {
                    return Err(self.blame(&step, record, true, "a derivative of the model"));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn blame(&self, step: &Step, record: &[f64], derivative: bool, otherwise: &str) -> CostError {
        let (dynamics, states) = (self.model.dynamics, self.model.states());
        let blame = |(stage, &share): (usize, &f64)| {
            let state = record.get(stage * states..(stage + 1) * states)?;
            let mut points = step
                .inputs
                .chunks_exact(1 + dynamics.dimension())
                .map(|input| step.point(share, state, &input[1..]));
            points.find_map(|at| Some(not_finite(dynamics.blame(&at, derivative)?, at.time)))
        };
        S::SHARES
            .iter()
            .chain(&[1.0])
            .enumerate()
            .find_map(blame)
            .unwrap_or_else(|| not_finite(otherwise.into(), step.start))
    }
}

fn not_finite(what: String, time: f64) -> CostError {
    CostError::NotFinite { what, time: Some(time) }
}
