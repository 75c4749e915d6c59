//! Integration of single cells, and its adjoint.
//!
//! A model in discrete time also sets its states anew at the ends of each cell, by the reset maps R₀ and R₁:
//!
//! ```text
//! xₖ ─ R₀ ─► integration steps ─ R₁ ─► xₖ₊₁
//! ```

use std::marker::PhantomData;

use tvp::{Batch, CostError, Error, Grid, MixedCell};

use crate::{
    Dynamics, Integrator, Point, Reset,
    dynamics::gather,
    plan::{Plan, push_mixed},
    scheme::{Mixer, Node, Scheme, Sink, Step, WORK},
};

pub(crate) struct Cells<'a, D: Dynamics, S> {
    pub model: Mixer<'a, D>,
    pub steps: Steps<'a>,
    /// Of the latest mixed cell: its inputs, and the record of each step with the state after the last.
    inputs: Vec<f64>,
    tape: Vec<f64>,
    /// The states before its first reset, and after its last.
    around_resets: [Vec<f64>; 2],
    work: Vec<f64>,
    scheme: PhantomData<S>,
}

/// The adjoint's way back over a cell.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub cell: usize,
    pub smoothing: &'a [f64],
    pub cost_weight: f64,
    /// The index under which a sink sees the cell's first step.
    pub first_index: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Steps<'a> {
    pub grid: &'a Grid,
    length: f64,
    pub integrator: Integrator,
    has_continuous_running_cost: bool,
}

impl Steps<'_> {
    /// A step of a cell. Its index counts within the cell.
    fn of<'b, S: Scheme>(&self, cell: usize, within: usize, inputs: &'b [f64]) -> Step<'b> {
        let (Integrator { substeps, quadrature, .. }, count) = (self.integrator, self.grid.cells());
        let index = cell * substeps + within;
        let step = Step::on_grid(self.grid, self.length, index, inputs);
        Step {
            index: within,
            ..step.weighted::<S>(quadrature, self.has_continuous_running_cost, index, count)
        }
    }

    /// A reset, as a step that starts at its border. Data are read at the cell's middle.
    fn of_reset<'b>(&self, cell: usize, reset: Reset, inputs: &'b [f64]) -> Step<'b> {
        let [start, end] = [cell, cell + 1].map(|border| self.grid.border(border * self.integrator.substeps));
        Step {
            start: if reset == Reset::AtStart { start } else { end },
            middle: start.midpoint(end),
            reset: Some(reset),
            ..Step::on_grid(self.grid, self.length, 0, inputs)
        }
    }

    fn is_last(&self, cell: usize) -> bool {
        (cell + 1) * self.integrator.substeps == self.grid.cells()
    }

    fn check(&self, cell: usize) -> Result<(), Error> {
        if cell < self.grid.cells() / self.integrator.substeps {
            return Ok(());
        }
        Err(Error::OutOfRange { what: "the cell", expected: "within the grid", found: cell as f64 })
    }
}

impl<'a, D: Dynamics, S: Scheme> Cells<'a, D, S> {
    /// `steps` is the grid of the integration steps.
    pub fn new(dynamics: &'a D, integrator: Integrator, steps: &'a Grid) -> Self {
        let has_continuous_running_cost = dynamics.structure().continuous_running_cost;
        Self {
            model: Mixer::new(dynamics),
            steps: Steps { grid: steps, length: steps.step(), integrator, has_continuous_running_cost },
            inputs: Vec::new(),
            tape: Vec::new(),
            around_resets: Default::default(),
            work: Vec::new(),
            scheme: PhantomData,
        }
    }

    pub fn advance(&mut self, cell: usize, batch: &mut Batch, room: &mut Vec<f64>) -> Result<(), CostError> {
        let (Self { model, steps, .. }, nodes) = (self, batch.nodes());
        steps.check(cell)?;
        Error::check_size("states of the batch", nodes * model.states(), batch.states.len())?;
        Error::check_size("controls of the batch", nodes * model.dynamics.dimension(), batch.controls.len())?;
        if model.dynamics.has_reset(Reset::AtStart) {
            reset_batch(model, &steps.of_reset(cell, Reset::AtStart, &[]), batch, room);
        }
        for within in 0..steps.integrator.substeps {
            S::advance_batch(model, &steps.of::<S>(cell, within, &[]), batch, room);
        }
        if model.dynamics.has_reset(Reset::AtEnd) {
            reset_batch(model, &steps.of_reset(cell, Reset::AtEnd, &[]), batch, room);
        }
        if steps.is_last(cell) {
            let mut state = vec![0.0; model.states()];
            for (node, cost) in batch.costs.iter_mut().enumerate() {
                gather(batch.states, nodes, node, &mut state);
                *cost +=
                    model.dynamics.terminal(&mut model.scratch, &Point::at_end(steps.grid, &state), &mut []);
            }
        }
        Ok(())
    }

    /// Fills the tape, and returns the cell's cost without the terminal one.
    pub fn forward(&mut self, mixed: &MixedCell, state: &[f64]) -> Result<f64, Error> {
        let (model, states) = (&self.model, self.model.states());
        self.steps.check(mixed.cell)?;
        Error::check_size("states", states, state.len())?;
        Error::check_size("shares", mixed.set.count(), mixed.shares.len())?;
        Error::check_size("components of the control", model.dynamics.dimension(), mixed.set.dimension())?;
        if !mixed.smoothing.is_empty() {
            Error::check_size("widths of the smoothing", states, mixed.smoothing.len())?;
        }
        let shares = (0..).zip(mixed.shares.iter().copied()).filter(|share| share.1 != 0.0);
        self.inputs.clear();
        push_mixed(&mut self.inputs, mixed.set, shares, model.dynamics.structure().affine_in_control);
        Ok(self.run(mixed.cell, mixed.smoothing, state))
    }

    /// The same with the inputs that are set.
    fn run(&mut self, cell: usize, smoothing: &[f64], state: &[f64]) -> f64 {
        let Self { model, steps, inputs, tape, work, around_resets: [before, after], .. } = self;
        let (states, width, substeps) =
            (state.len(), S::SHARES.len() * state.len(), steps.integrator.substeps);
        let reset = |reset: Reset| Step { smoothing, ..steps.of_reset(cell, reset, inputs) };
        work.resize(WORK * states, 0.0);
        tape.resize(substeps * width + states, 0.0);
        let mut cost = 0.0;
        if model.dynamics.has_reset(Reset::AtStart) {
            state.clone_into(before);
            cost += model.evaluate(&reset(Reset::AtStart), 0.0, state, &mut tape[..states]);
        } else {
            tape[..states].copy_from_slice(state);
        }
        for within in 0..substeps {
            let step = Step { smoothing, ..steps.of::<S>(cell, within, inputs) };
            let (record, next) = tape[within * width..][..width + states].split_at_mut(width);
            cost += S::advance(model, &step, record, next, work).unwrap_or(f64::NAN);
        }
        if model.dynamics.has_reset(Reset::AtEnd) {
            after.resize(states, 0.0);
            cost += model.evaluate(&reset(Reset::AtEnd), 0.0, &tape[substeps * width..], after);
        }
        cost
    }

    /// The state at the end of the latest cell.
    pub fn end_state(&self) -> &[f64] {
        end_state(&self.model, &self.tape, &self.around_resets)
    }

    /// The terminal cost at that state, or 0 before the last cell. `by_state` is as for [`Dynamics::terminal`].
    pub fn terminal(&mut self, cell: usize, smoothing: &[f64], by_state: &mut [f64]) -> f64 {
        if !self.steps.is_last(cell) {
            return 0.0;
        }
        let state = end_state(&self.model, &self.tape, &self.around_resets);
        let at = Point { smoothing, ..Point::at_end(self.steps.grid, state) };
        self.model.dynamics.terminal(&mut self.model.scratch, &at, by_state)
    }

    /// Takes the adjoint back over the latest cell.
    pub fn backward(&mut self, pass: Pass, adjoint: &mut [f64], sink: &mut impl Sink) {
        let Pass { cell, smoothing, cost_weight, first_index } = pass;
        let (states, width) = (self.model.states(), S::SHARES.len() * self.model.states());
        self.undo_reset(pass, Reset::AtEnd, adjoint, sink);
        for within in (0..self.steps.integrator.substeps).rev() {
            let step = self.steps.of::<S>(cell, within, &self.inputs);
            let step = Step {
                index: first_index + within,
                weights: step.weights.map(|weight| cost_weight * weight),
                end_weight: cost_weight * step.end_weight,
                smoothing,
                ..step
            };
            let record = &self.tape[within * width..][..width + states];
            S::retreat(&mut self.model, &step, record, adjoint, &mut self.work, sink);
        }
        self.undo_reset(pass, Reset::AtStart, adjoint, sink);
    }

    /// The adjoint of a reset, if the model has it. A sink counts a node by the length of a step, so its weights are per time.
    #[inline]
    fn undo_reset(&mut self, pass: Pass, reset: Reset, adjoint: &mut [f64], sink: &mut impl Sink) {
        if !self.model.dynamics.has_reset(reset) {
            return;
        }
        let (states, length) = (adjoint.len(), self.steps.length);
        let state = if reset == Reset::AtStart {
            &self.around_resets[0]
        } else {
            &self.tape[self.tape.len() - states..]
        };
        let step = self.steps.of_reset(pass.cell, reset, &self.inputs);
        let step = Step { index: pass.first_index, smoothing: pass.smoothing, ..step };
        let rate_weights = &mut self.work[..states];
        rate_weights.iter_mut().zip(&*adjoint).for_each(|(weight, adjoint)| *weight = adjoint / length);
        let node =
            Node { step: &step, share: 0.0, state, rate_weights, cost_weight: pass.cost_weight / length };
        self.model.differentiate(&node, adjoint, sink);
        adjoint.iter_mut().for_each(|adjoint| *adjoint *= length);
    }

    /// Follows a plan of whole cells. Returns F, and the state at each border. The rest is as for
    /// [`Discretised::integrate`](crate::discretised::Discretised::integrate).
    pub fn follow<K: Sink>(
        &mut self,
        plan: &Plan,
        sink: Option<&mut K>,
        weights: &[f64],
    ) -> Result<(f64, Vec<f64>), CostError> {
        let (states, substeps) = (self.model.states(), self.steps.integrator.substeps);
        let inputs: Vec<&[f64]> = (plan.segments.iter())
            .flat_map(|segment| {
                std::iter::repeat_n(&plan.inputs[segment.inputs.clone()], segment.steps / substeps)
            })
            .collect();
        let (mut borders, mut cost, mut adjoint) =
            (self.model.dynamics.initial_state().to_vec(), 0.0, vec![0.0; states]);
        for (cell, own) in inputs.iter().enumerate() {
            (*own).clone_into(&mut self.inputs);
            cost += self.run(cell, &[], &borders[cell * states..]);
            borders.extend(self.end_state());
            if !self.end_state().iter().fold(cost, |sum, state| sum + state).is_finite() {
                return Err(self.blame(cell, false, "the state or the running cost"));
            }
        }
        cost += self.terminal(inputs.len() - 1, &[], &mut adjoint);
        if !cost.is_finite() {
            return Err(CostError::NotFinite {
                what: "the terminal cost".into(),
                time: Some(self.steps.grid.end()),
            });
        }
        let Some(sink) = sink.filter(|_| K::WANTS_NODES) else { return Ok((cost, borders)) };
        for (cell, own) in inputs.iter().enumerate().rev() {
            let at_the_end = weights.get((cell + 1) * states..).unwrap_or_default();
            adjoint.iter_mut().zip(at_the_end).for_each(|(adjoint, weight)| *adjoint += weight);
            (*own).clone_into(&mut self.inputs);
            self.run(cell, &[], &borders[cell * states..][..states]);
            self.backward(
                Pass { cell, smoothing: &[], cost_weight: 1.0, first_index: cell * substeps },
                &mut adjoint,
                sink,
            );
            if !sink.is_finite() || (cell > 0 && !adjoint.iter().sum::<f64>().is_finite()) {
                return Err(self.blame(cell, true, "a derivative of the model"));
            }
        }
        Ok((cost, borders))
    }

    /// Names what is not finite in the latest cell.
    #[cold]
    fn blame(&self, cell: usize, derivative: bool, otherwise: &str) -> CostError {
        let (dynamics, states) = (self.model.dynamics, self.model.states());
        let (first, reset) = (self.steps.of::<S>(cell, 0, &self.inputs), |reset| {
            self.steps.of_reset(cell, reset, &self.inputs)
        });
        let parts = [
            (reset(Reset::AtStart), &self.around_resets[0][..]),
            (self.steps.of::<S>(cell, 0, &self.inputs), &self.tape[..states]),
            (reset(Reset::AtEnd), &self.tape[self.tape.len() - states..]),
        ];
        let mut parts =
            parts.iter().filter(|(step, _)| step.reset.is_none_or(|reset| dynamics.has_reset(reset)));
        let what = parts.find_map(|(step, state)| {
            let mut inputs = self.inputs.chunks_exact(1 + dynamics.dimension());
            inputs.find_map(|input| dynamics.blame(&step.point(0.0, state, &input[1..]), derivative))
        });
        CostError::NotFinite { what: what.unwrap_or_else(|| otherwise.into()), time: Some(first.start) }
    }
}

#[inline]
fn end_state<'a, D: Dynamics>(
    model: &Mixer<D>,
    tape: &'a [f64],
    around_resets: &'a [Vec<f64>; 2],
) -> &'a [f64] {
    if model.dynamics.has_reset(Reset::AtEnd) {
        &around_resets[1]
    } else {
        &tape[tape.len() - model.states()..]
    }
}

fn reset_batch<D: Dynamics>(model: &mut Mixer<D>, step: &Step, batch: &mut Batch, room: &mut Vec<f64>) {
    room.resize(batch.states.len() + batch.nodes(), 0.0);
    let (states, costs) = room.split_at_mut(batch.states.len());
    let at = step.points(0.0, batch.states, batch.controls);
    model.dynamics.evaluate_many(&mut model.scratch, &at, states, costs);
    batch.states.copy_from_slice(states);
    batch.costs.iter_mut().zip(costs).for_each(|(sum, cost)| *sum += *cost);
}
