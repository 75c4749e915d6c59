//! An open ODE with its unknowns held, so that only its own states are left.

use std::{iter::repeat_n, sync::Arc};

use tvp::{Conditions, Constraint, Continuous, Grid, Site};

use crate::{Dynamics, Point, Points, Reset, Structure};

pub(super) struct Holding {
    pub values: Continuous,
    pub grid: Grid,
}

impl Holding {
    /// The open ODE's states for this many points, laid out as in a batch. `middle` lies in their cell.
    fn complete<'a>(&self, own: &[f64], points: usize, middle: f64, all: &'a mut Vec<f64>) -> &'a [f64] {
        let cell = (((middle - self.grid.start()) / self.grid.step()) as usize).min(self.grid.cells() - 1);
        let controls = self.values.controls.iter().map(|values| values[cell]);
        let held = self.values.parameters.iter().copied().chain(controls).chain([self.grid.end()]);
        all.clear();
        all.extend(own.iter().copied().chain(held.flat_map(|value| repeat_n(value, points))));
        all
    }
}

/// Working memory: the open model's own, and room for what has an entry for each of its states.
#[derive(Default)]
pub(super) struct Room<S> {
    inner: S,
    states: Vec<f64>,
    smoothing: Vec<f64>,
    weights: Vec<f64>,
    results: Vec<f64>,
}

/// These entries, and then zeros up to a length.
fn padded<'a>(entries: &[f64], length: usize, room: &'a mut Vec<f64>) -> &'a mut [f64] {
    entries.clone_into(room);
    room.resize(length, 0.0);
    room
}

pub(super) struct HeldDynamics<D> {
    pub inner: Arc<D>,
    pub initial: Vec<f64>,
    pub holding: Arc<Holding>,
}

impl<D: Dynamics> HeldDynamics<D> {
    fn open_states(&self) -> usize {
        self.inner.initial_state().len()
    }

    fn open_smoothing<'a>(&self, own: &[f64], room: &'a mut Vec<f64>) -> &'a [f64] {
        padded(own, if own.is_empty() { 0 } else { self.open_states() }, room)
    }

    /// Runs a task at the open ODE's point, and keeps the results for the own states.
    fn at<T>(
        &self,
        room: &mut Room<D::Scratch>,
        at: &Point,
        own_results: &mut [f64],
        task: impl FnOnce(&mut D::Scratch, &Point, &mut [f64]) -> T,
    ) -> T {
        let state = self.holding.complete(at.state, 1, at.step_middle, &mut room.states);
        let open = Point { state, smoothing: self.open_smoothing(at.smoothing, &mut room.smoothing), ..*at };
        let results = padded(&[], state.len(), &mut room.results);
        let outcome = task(&mut room.inner, &open, results);
        own_results.copy_from_slice(&results[..own_results.len()]);
        outcome
    }
}

impl<D: Dynamics> Dynamics for HeldDynamics<D> {
    type Scratch = Room<D::Scratch>;

    fn scratch(&self) -> Self::Scratch {
        let [states, smoothing, weights, results] = Default::default();
        Room { inner: self.inner.scratch(), states, smoothing, weights, results }
    }

    fn initial_state(&self) -> &[f64] {
        &self.initial
    }

    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn evaluate(&self, room: &mut Self::Scratch, at: &Point, rate: &mut [f64]) -> f64 {
        self.at(room, at, rate, |scratch, at, rate| self.inner.evaluate(scratch, at, rate))
    }

    fn evaluate_many(&self, room: &mut Self::Scratch, at: &Points, rates: &mut [f64], costs: &mut [f64]) {
        let states = self.holding.complete(at.states, costs.len(), at.step_middle, &mut room.states);
        let open =
            Points { states, smoothing: self.open_smoothing(at.smoothing, &mut room.smoothing), ..*at };
        let all_rates = padded(&[], states.len(), &mut room.results);
        self.inner.evaluate_many(&mut room.inner, &open, all_rates, costs);
        rates.copy_from_slice(&all_rates[..rates.len()]);
    }

    fn differentiate(
        &self,
        room: &mut Self::Scratch,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        let mut weights = std::mem::take(&mut room.weights);
        padded(rate_weights, self.open_states(), &mut weights);
        self.at(room, at, by_state, |scratch, at, by_state| {
            self.inner.differentiate(scratch, at, &weights, cost_weight, by_state, by_control);
        });
        room.weights = weights;
    }

    fn terminal(&self, room: &mut Self::Scratch, at: &Point, by_state: &mut [f64]) -> f64 {
        self.at(room, at, by_state, |scratch, at, by_state| self.inner.terminal(scratch, at, by_state))
    }

    fn extra_operations(&self) -> f64 {
        self.inner.extra_operations()
    }

    fn is_halted(&self) -> bool {
        self.inner.is_halted()
    }

    fn has_reset(&self, reset: Reset) -> bool {
        self.inner.has_reset(reset)
    }

    fn structure(&self) -> Structure {
        self.inner.structure()
    }

    fn blame(&self, at: &Point, derivative: bool) -> Option<String> {
        self.at(&mut self.scratch(), at, &mut [], |_, at, _| self.inner.blame(at, derivative))
    }
}

pub(super) struct HeldConditions<C> {
    pub inner: Arc<C>,
    pub constraints: Vec<Constraint>,
    pub holding: Arc<Holding>,
}

impl<C> HeldConditions<C> {
    fn site<'a>(&self, at: &Site<'a>, nodes: usize, room: &'a mut Vec<f64>) -> Site<'a> {
        let outputs = self.holding.complete(at.outputs, nodes, at.cell_middle, room);
        Site::new(at.time, at.cell_middle, outputs, at.controls)
    }
}

impl<C: Conditions> Conditions for HeldConditions<C> {
    type Scratch = Room<C::Scratch>;

    fn constraints(&self) -> Vec<Constraint> {
        self.constraints.clone()
    }

    fn sides(&self, room: &mut Self::Scratch, at: &Site, sides: &mut [[f64; 2]]) {
        self.inner.sides(&mut room.inner, &self.site(at, 1, &mut room.states), sides);
    }

    fn sides_of_many(&self, room: &mut Self::Scratch, at: &Site, nodes: usize, sides: &mut [f64]) {
        self.inner.sides_of_many(&mut room.inner, &self.site(at, nodes, &mut room.states), nodes, sides);
    }

    fn differentiate(
        &self,
        room: &mut Self::Scratch,
        at: &Site,
        weights: &[f64],
        by_output: &mut [f64],
        by_control: &mut [f64],
    ) {
        let site = self.site(at, 1, &mut room.states);
        let by_all = padded(&[], site.outputs.len(), &mut room.results);
        self.inner.differentiate(&mut room.inner, &site, weights, by_all, by_control);
        by_output.copy_from_slice(&by_all[..by_output.len()]);
    }

    fn extra_operations(&self) -> f64 {
        self.inner.extra_operations()
    }

    fn is_convex(&self) -> bool {
        self.inner.is_convex()
    }
}
