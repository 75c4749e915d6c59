//! What a Runge–Kutta method sees of a step and of the model.

use tvp::{Batch, Grid};

use crate::{Dynamics, Point, Points, Quadrature, Reset, dynamics::scatter};

/// A scheme's working memory holds this many states.
pub(crate) const WORK: usize = 3;

/// With this many controls, evaluating the model for all at once is faster than for one after another.
pub(crate) const FEWEST_AT_ONCE: usize = 6;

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
    pub smoothing: &'a [f64],
    /// Set where it stands for a reset, which takes no time.
    pub reset: Option<Reset>,
}

impl<'a> Step<'a> {
    /// A whole step of a grid whose steps have this length, without weights. Its times follow from its index alone, so that they
    /// round alike for every control.
    #[inline(always)]
    pub fn on_grid(steps: &Grid, length: f64, index: usize, inputs: &'a [f64]) -> Self {
        let start = steps.border(index);
        Self {
            index,
            start,
            length,
            middle: start + length / 2.0,
            inputs,
            switches: [None; 2],
            weights: [0.0; 4],
            end_weight: 0.0,
            smoothing: &[],
            reset: None,
        }
    }

    /// The step as number `index` of `count`, with the weights of its running cost.
    #[inline(always)]
    pub fn weighted<S: Scheme>(
        self,
        quadrature: Quadrature,
        is_continuous: bool,
        index: usize,
        count: usize,
    ) -> Self {
        let (weights, end_weight) = match quadrature {
            Quadrature::Integrator => {
                (std::array::from_fn(|k| S::WEIGHTS.get(k).copied().unwrap_or(0.0)), 0.0)
            }
            // A step's end is the next one's start, and one evaluation serves both.
            _ if is_continuous => (
                [if index == 0 { 0.5 } else { 1.0 }, 0.0, 0.0, 0.0],
                if index + 1 == count { 0.5 } else { 0.0 },
            ),
            _ => ([0.5, 0.0, 0.0, 0.0], 0.5),
        };
        Self { index, weights, end_weight, ..self }
    }

    /// The point at a share of the step, with one of its inputs.
    #[inline(always)]
    pub fn point<'b>(&'b self, share: f64, state: &'b [f64], control: &'b [f64]) -> Point<'b> {
        let time = self.start + share * self.length;
        Point { time, step_middle: self.middle, state, control, smoothing: self.smoothing, reset: self.reset }
    }

    /// The same for many states and controls.
    #[inline(always)]
    pub fn points<'b>(&'b self, share: f64, states: &'b [f64], controls: &'b [f64]) -> Points<'b> {
        let time = self.start + share * self.length;
        Points {
            time,
            step_middle: self.middle,
            states,
            controls,
            smoothing: self.smoothing,
            reset: self.reset,
        }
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

    /// [`Scheme::advance`] for each node of a batch, with the node's control as the step's input.
    fn advance_batch<D: Dynamics>(model: &mut Mixer<D>, step: &Step, batch: &mut Batch, room: &mut Vec<f64>);

    /// Like [`Scheme::forward`], but returns the step's whole part of F.
    #[inline(always)]
    fn advance<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &mut [f64],
        next: &mut [f64],
        work: &mut [f64],
    ) -> Option<f64> {
        let mut running = Self::forward(model, step, record, next, work)?;
        if step.end_weight != 0.0 {
            running += step.end_weight * model.evaluate(step, 1.0, next, &mut work[..next.len()]);
        }
        Some(step.length * running)
    }

    /// The adjoint of [`Scheme::advance`]. `record` goes on with the state after the step.
    #[inline(always)]
    fn retreat<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &[f64],
        adjoint: &mut [f64],
        work: &mut [f64],
        sink: &mut impl Sink,
    ) {
        let states = model.states();
        let (record, state) = record.split_at(Self::SHARES.len() * states);
        if step.end_weight != 0.0 {
            let (rate_weights, slope) = work[..2 * states].split_at_mut(states);
            rate_weights.fill(0.0);
            let node = Node { step, share: 1.0, state, rate_weights, cost_weight: step.end_weight };
            model.differentiate(&node, slope, sink);
            (0..states).for_each(|k| adjoint[k] += step.length * slope[k]);
        }
        Self::backward(model, step, record, adjoint, work, sink);
    }
}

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
    pub fn hamiltonian<D: Dynamics>(&self, model: &mut Mixer<D>, at: &Point) -> f64 {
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

/// The dynamics under a step's inputs, each in its share.
pub(crate) struct Mixer<'a, D: Dynamics> {
    pub dynamics: &'a D,
    pub scratch: D::Scratch,
    pub spare: Vec<f64>,
    room: Vec<f64>,
}

impl<'a, D: Dynamics> Mixer<'a, D> {
    #[inline(always)]
    pub fn new(dynamics: &'a D) -> Self {
        Self {
            dynamics,
            scratch: dynamics.scratch(),
            spare: vec![0.0; dynamics.initial_state().len()],
            room: Vec::new(),
        }
    }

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
        if step.inputs.len() >= FEWEST_AT_ONCE * width {
            return self.evaluate_at_once(step, share, state, rate);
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

    /// A call would take the address of the state, which could then not stay in registers.
    #[inline(always)]
    fn evaluate_at_once(&mut self, step: &Step, share: f64, state: &[f64], rate: &mut [f64]) -> f64 {
        let inputs = step.inputs.chunks_exact(1 + self.dynamics.dimension());
        let outputs = self.evaluate_each(step, share, state, inputs.clone().map(|input| &input[1..]));
        let mut means = outputs
            .chunks_exact(inputs.len())
            .map(|output| output.iter().zip(inputs.clone()).map(|(output, input)| input[0] * output).sum());
        rate.iter_mut().zip(&mut means).for_each(|(rate, mean)| *rate = mean);
        means.next().unwrap_or(0.0)
    }

    /// Each rate and then the running cost, under each of these controls.
    #[inline(always)]
    pub fn evaluate_each<'b>(
        &mut self,
        step: &Step,
        share: f64,
        state: &[f64],
        controls: impl ExactSizeIterator<Item = &'b [f64]>,
    ) -> &[f64] {
        let (points, dimension) = (controls.len(), self.dynamics.dimension());
        self.room.resize(points * (2 * state.len() + dimension + 1), 0.0);
        let (states, rest) = self.room.split_at_mut(points * state.len());
        let (columns, outputs) = rest.split_at_mut(points * dimension);
        states.chunks_exact_mut(points).zip(state).for_each(|(column, &entry)| column.fill(entry));
        controls.enumerate().for_each(|(point, control)| scatter(columns, points, point, control));
        let (rates, costs) = outputs.split_at_mut(states.len());
        self.dynamics.evaluate_many(&mut self.scratch, &step.points(share, states, columns), rates, costs);
        outputs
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
        } else if self.dynamics.structure().convex {
            // The controls are only added on, so any of them gives the same derivative.
            let at = node.point(&inputs[1..width]);
            self.dynamics.differentiate(&mut self.scratch, &at, rate_weights, cost_weight, by_state, &mut []);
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
