//! The steps of the integrator, as the simulation takes them.
//!
//! A Runge–Kutta step of length h has the stages Xᵢ = x + h·Σ aᵢⱼ·f(Xⱼ), and leads to x + h·Σ bⱼ·f(Xⱼ). Explicit stages
//! are only expressions. Implicit ones get columns, and their equations are rows.

use rustc_hash::FxHashMap;
use tvp::{Grid, shared::Spot};
use tvp_milp::Column;
use tvp_symbolic::shared::{Change, Id, Method, Model, Moment, Quadrature, Uses};

use super::expressions::{Evaluator, Inputs, moment_at};
use crate::{
    affine::Affine,
    builder::{Builder, FREE, ZERO},
    error::Error,
    labels::Variable,
    options::{Goal, Options},
};

/// For each stage: where in the step it lies, its row of a, and its weight b.
type Tableau = &'static [(f64, &'static [f64], f64)];

const EULER: Tableau = &[(0.0, &[], 1.0)];
const RK4: Tableau = &[
    (0.0, &[], 1.0 / 6.0),
    (0.5, &[0.5], 1.0 / 3.0),
    (0.5, &[0.0, 0.5], 1.0 / 3.0),
    (1.0, &[0.0, 0.0, 1.0], 1.0 / 6.0),
];
const RADAU: Tableau = &[(1.0 / 3.0, &[5.0 / 12.0, -1.0 / 12.0], 0.75), (1.0, &[0.75, 0.25], 0.25)];

pub struct Integration<'a> {
    model: &'a Model,
    has_cost: bool,
    /// The states that have a rate, and those that have a `next`.
    moving: Vec<usize>,
    discrete: (Vec<usize>, Evaluator<'a>),
    /// Each total in its period so far.
    totals: Vec<Affine>,
    /// The rates, the totals' integrands, and last the running cost if it is integrated as they are.
    at_a_stage: Evaluator<'a>,
    /// The running cost, if it has the trapezoidal rule.
    at_a_border: Option<Evaluator<'a>>,
}

impl<'a> Integration<'a> {
    pub fn new(model: &'a Model, options: &Options) -> Self {
        let (has_cost, is_trapezoid) =
            (options.goal == Goal::Objective, model.integrator.quadrature == Quadrature::Trapezoid);
        let running = (has_cost && !is_trapezoid).then_some(model.running);
        let (moving, discrete): (Vec<usize>, Vec<usize>) =
            (0..model.states.len()).partition(|&k| matches!(model.states[k].change, Change::Rate(_)));
        let changes = |states: &[usize]| Vec::from_iter(states.iter().map(|&k| model.states[k].change.id()));
        let outputs: Vec<Id> = changes(&moving)
            .into_iter()
            .chain(model.totals.iter().map(|total| total.integrand))
            .chain(running)
            .collect();
        let (next, totals) =
            (Evaluator::new(model, &changes(&discrete)), vec![Affine::default(); model.totals.len()]);
        let at_a_border = (has_cost && is_trapezoid).then(|| Evaluator::new(model, &[model.running]));
        Self {
            model,
            has_cost,
            moving,
            discrete: (discrete, next),
            totals,
            at_a_stage: Evaluator::new(model, &outputs),
            at_a_border,
        }
    }

    /// Radau's last stage is the end of its step. A state whose rate has no state in it is a plain sum all the same, and
    /// keeps its range and its whole numbers as one.
    fn ends_on_a_stage(&self, state: usize) -> bool {
        let uses = self.model.expressions.graph.uses(self.model.states[state].change.id());
        self.model.integrator.method == Method::Radau && uses.any_of(Uses::OWN_STATES)
    }

    fn steps(&self) -> Result<Grid, Error> {
        let grid = self.model.problem.grid();
        Ok(grid.with_cells(grid.cells() * self.model.integrator.substeps)?)
    }

    /// Returns the states at the end of the cell.
    pub fn write_cell(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        cell: usize,
    ) -> Result<Vec<Affine>, Error> {
        let (steps, substeps, mut states) =
            (self.steps()?, self.model.integrator.substeps, inputs.states.to_vec());
        for step in cell * substeps..(cell + 1) * substeps {
            let (start, length) = (steps.border(step), steps.step());
            let moment =
                |fraction: f64| Moment { time: start + fraction * length, step_middle: start + length / 2.0 };
            let ends = self.write_step(builder, &Inputs { states: &states, ..*inputs }, length, moment)?;
            let is_last = step + 1 == (cell + 1) * substeps;
            let mut next = states.clone();
            for (&state, value) in self.moving.iter().zip(ends) {
                next[state] = if is_last && !self.ends_on_a_stage(state) {
                    builder.add_state(state, value)
                } else {
                    value
                };
            }
            if let Some(running) = &mut self.at_a_border {
                for (fraction, states) in [(0.0, &states), (1.0, &next)] {
                    let cost = running
                        .outputs(builder, &Inputs { moment: moment(fraction), states, ..*inputs })?
                        .remove(0);
                    builder.add_cost(cost * (length / 2.0));
                }
            }
            states = next;
        }
        let (discrete, next) = &mut self.discrete;
        let values = next.outputs(
            builder,
            &Inputs { moment: moment_at(self.model, Spot { cell, is_end: false }), ..*inputs },
        )?;
        discrete
            .iter()
            .zip(values)
            .for_each(|(&state, value)| states[state] = builder.add_state(state, value));
        Ok(states)
    }

    /// The totals whose periods end with a cell. They begin again at 0.
    pub fn take_totals(&mut self, cell: usize) -> FxHashMap<usize, Affine> {
        let mut ended = FxHashMap::default();
        for (k, (total, sum)) in self.model.totals.iter().zip(&mut self.totals).enumerate() {
            if let Ok(position) = total.periods.borders.binary_search(&(cell + 1)) {
                ended.insert(
                    k,
                    (std::mem::take(sum) + if position == 1 { total.before } else { 0.0 }).merged(),
                );
            }
        }
        ended
    }

    /// Returns the moving states at the end of the step.
    fn write_step(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        length: f64,
        moment: impl Fn(f64) -> Moment,
    ) -> Result<Vec<Affine>, Error> {
        let (moving, method) = (&self.moving, self.model.integrator.method);
        let tableau = match method {
            Method::Euler => EULER,
            Method::Radau => RADAU,
            _ => RK4,
        };
        let advanced = |weights: &[f64], rates: &[Vec<Affine>]| -> Vec<Affine> {
            let change = |k: usize| {
                weights
                    .iter()
                    .zip(rates)
                    .map(|(weight, rates)| rates[k].clone() * (length * weight))
                    .sum::<Affine>()
            };
            moving
                .iter()
                .enumerate()
                .map(|(k, &state)| (change(k) + &inputs.states[state]).merged())
                .collect()
        };
        let (mut stages, mut rates) = (Vec::new(), Vec::new());
        for &(fraction, row, weight) in tableau {
            let stage =
                if method == Method::Radau { unknown_stage(builder, moving) } else { advanced(row, &rates) };
            let mut states = inputs.states.to_vec();
            moving.iter().zip(&stage).for_each(|(&state, value)| states[state] = value.clone());
            let mut outputs = self
                .at_a_stage
                .outputs(builder, &Inputs { moment: moment(fraction), states: &states, ..*inputs })?;
            let mut integrals =
                outputs.split_off(moving.len()).into_iter().map(|integrand| integrand * (length * weight));
            self.totals
                .iter_mut()
                .zip(&mut integrals)
                .for_each(|(sum, part)| *sum = std::mem::take(sum) + part);
            integrals.for_each(|running| builder.add_cost(running));
            rates.push(outputs);
            stages.push(stage);
        }
        let sums = advanced(&Vec::from_iter(tableau.iter().map(|stage| stage.2)), &rates);
        if method != Method::Radau {
            return Ok(sums);
        }
        for (stage, &(_, row, _)) in stages.iter().zip(tableau) {
            for (unknown, value) in stage.iter().zip(advanced(row, &rates)) {
                builder.define(unknown.terms[0].0, value - unknown, ZERO);
            }
        }
        let ends = moving.iter().zip(stages.pop().unwrap_or_default()).zip(sums);
        Ok(ends.map(|((&state, stage), sum)| if self.ends_on_a_stage(state) { stage } else { sum }).collect())
    }

    pub fn write_terminal(&self, builder: &mut Builder, inputs: &Inputs) -> Result<(), Error> {
        if self.has_cost {
            let steps = self.steps()?;
            let moment = Moment { time: steps.end(), step_middle: steps.end() - steps.step() / 2.0 };
            let cost = Evaluator::new(self.model, &[self.model.terminal])
                .outputs(builder, &Inputs { moment, ..*inputs })?
                .remove(0);
            builder.add_cost(cost);
        }
        Ok(())
    }
}

fn unknown_stage(builder: &mut Builder, states: &[usize]) -> Vec<Affine> {
    let add = |state| {
        builder.add_column(Some(Variable::State(state)), "stage", Column::continuous(FREE[0], FREE[1]))
    };
    states.iter().copied().map(add).map(Affine::column).collect()
}
