//! The stages' outputs and their derivatives, from those of their modes. Each mode takes one lane of a cell map.

use tvp::shared::{CellDerivatives, CellFunction, CellInputs, CellMap, LANES, Lanes};

use super::stage::{Point, Stage};
use crate::{
    discretisation::Discretisation,
    error::{Error, Stop},
};

/// A mode with less weight must not call for an inertia correction, which would slow all others down. It loses its concavity.
const MAJORITY: f64 = 0.5;

/// Asking whether to stop can take longer than a block of a small model.
const WORK_BETWEEN_POLLS: f64 = 1e5;

pub(super) struct Evaluator<'a> {
    discretisation: &'a Discretisation<'a>,
    map: Box<dyn CellMap + 'a>,
    pub inputs: CellInputs,
    weights: Vec<Lanes>,
    /// The modes that share the lanes, each as its stage and its number there. The first stage has a block of its own.
    blocks: Vec<Vec<(usize, usize)>>,
    stop: Stop<'a>,
    work_at_last_poll: f64,
}

/// A variable that is an entry of a mode's point, or moves that entry by `unit`.
#[derive(Clone, Copy)]
struct Input {
    entry: usize,
    variable: usize,
    unit: f64,
}

impl Discretisation<'_> {
    /// The entry of a point at which the controls of a stage's modes start.
    pub(super) fn first_control(&self, stage: &Stage) -> usize {
        if stage.cell.is_some() { self.states() } else { self.own_states }
    }

    /// For each output of a stage that its modes give: that output, the cell map's, and the sign between them.
    #[inline]
    fn sources<'a>(&self, stage: &Stage<'a>) -> impl Iterator<Item = (usize, usize, f64)> + use<'a> {
        let own = self.own_states;
        let of_rows = stage.rows().map(move |(row, output, _)| (output, own + 1 + row.output, row.sign));
        (0..own).map(|state| (state, state, 1.0)).chain([(stage.cost_output(), own, 1.0)]).chain(of_rows)
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(
        discretisation: &'a Discretisation<'a>,
        stages: &[Stage],
        stop: Stop<'a>,
    ) -> Result<Self, Error> {
        let modes = stages
            .iter()
            .enumerate()
            .flat_map(|(k, stage)| (0..stage.modes.len()).map(move |mode| (k, mode)));
        let (modes, (map, inputs)) = (Vec::from_iter(modes), discretisation.cell_map()?);
        let blocks = [&modes[..1]].into_iter().chain(modes[1..].chunks(LANES)).map(<[_]>::to_vec).collect();
        let weights = vec![Lanes::ZERO; discretisation.own_states + 1 + 2 * discretisation.constraints];
        Ok(Self { discretisation, map, inputs, weights, blocks, stop, work_at_last_poll: f64::NEG_INFINITY })
    }

    pub fn work(&self) -> f64 {
        self.map.work()
    }

    /// Sets the inputs to a block's modes at the points that `point` picks.
    fn load(
        &mut self,
        block: usize,
        stages: &[Stage],
        point: for<'b> fn(&'b Stage) -> &'b Point,
    ) -> Result<CellFunction, Error> {
        if self.work() - self.work_at_last_poll >= WORK_BETWEEN_POLLS {
            self.work_at_last_poll = self.work();
            if (self.stop)() {
                return Err(Error::Stopped);
            }
        }
        let Self { discretisation, inputs, .. } = self;
        for (lane, &(stage, mode)) in self.blocks[block].iter().enumerate() {
            let (stage, mode) = (&stages[stage], &stages[stage].modes[mode]);
            let variables = &point(stage).variables;
            discretisation.set_lane(inputs, lane, (stage.cell.unwrap_or(0), stage.rows), mode.value);
            for (state, &value) in variables[stage.controls..].iter().enumerate() {
                inputs.point[state][lane] = value;
            }
            let controls = inputs.point[discretisation.first_control(stage)..].iter_mut();
            controls.zip(mode.values(variables)).for_each(|(entry, value)| entry[lane] = value);
        }
        Ok(if block == 0 { CellFunction::InitialState } else { CellFunction::Dynamics })
    }

    /// Computes the outputs of the trials.
    pub fn evaluate_trials(&mut self, stages: &mut [Stage]) -> Result<(), Error> {
        let discretisation = self.discretisation;
        for block in 0..self.blocks.len() {
            let function = self.load(block, stages, |stage| &stage.trial)?;
            let found = self.map.evaluate(function, &self.inputs);
            for (lane, &(stage, mode)) in self.blocks[block].iter().enumerate() {
                let stage = &mut stages[stage];
                let (own, cost_output, rows) = (discretisation.own_states, stage.cost_output(), stage.rows());
                let (weight, outputs) =
                    (stage.modes[mode].weight(&stage.trial.variables), &mut stage.trial.outputs);
                if mode == 0 {
                    outputs.fill(0.0);
                    // The parameters pass through.
                    (own..cost_output).for_each(|state| outputs[state] = self.inputs.point[state][lane]);
                }
                outputs
                    .iter_mut()
                    .zip(&found[..own])
                    .for_each(|(output, found)| *output += weight * found[lane]);
                outputs[cost_output] += weight * found[own][lane];
                rows.for_each(|(row, output, _)| {
                    outputs[output] += weight * row.excess(found[own + 1 + row.output][lane])
                });
            }
        }
        Ok(())
    }

    /// Computes the stages' Jacobians, and `with_hessian` the Hessians of their Lagrangians.
    pub fn differentiate(&mut self, stages: &mut [Stage], with_hessian: bool) -> Result<(), Error> {
        // However small the model is, each iteration asks once.
        self.work_at_last_poll = f64::NEG_INFINITY;
        let (discretisation, mut inputs) = (self.discretisation, Vec::new());
        for block in 0..self.blocks.len() {
            let function = self.load(block, stages, |stage| &stage.now)?;
            self.weights.fill(Lanes::ZERO);
            for (lane, stage) in self.blocks[block].iter().map(|&(stage, _)| &stages[stage]).enumerate() {
                let sources = discretisation.sources(stage);
                sources.for_each(|(output, source, sign)| {
                    self.weights[source][lane] += sign * stage.multipliers[output]
                });
            }
            let found = self.map.differentiate(
                function,
                &self.inputs,
                if with_hessian { &self.weights } else { &[] },
            );
            for (lane, &(stage, mode)) in self.blocks[block].iter().enumerate() {
                let stage = &mut stages[stage];
                inputs.clear();
                let states = (0..stage.state().len()).map(|state| (state, stage.controls + state, 1.0));
                let first_control = discretisation.first_control(stage);
                let controls = stage.modes[mode]
                    .free()
                    .map(|(k, position, length)| (first_control + k, position, length));
                inputs.extend(controls.chain(states).map(|(entry, variable, unit)| Input {
                    entry,
                    variable,
                    unit,
                }));
                if mode == 0 {
                    start_derivatives(discretisation, stage, &inputs);
                }
                let lane =
                    ModeLane { found: &found, lane, mode, entries: self.inputs.point.len(), inputs: &inputs };
                lane.add_slopes(discretisation, stage);
                lane.add_curvatures(stage);
            }
        }
        Ok(())
    }
}

/// Sets all derivatives to 0, but for those of the parameters, which pass through.
fn start_derivatives(discretisation: &Discretisation, stage: &mut Stage, inputs: &[Input]) {
    let variables = stage.variables();
    for (matrix, rows) in [(&mut stage.jacobian, stage.multipliers.len()), (&mut stage.hessian, variables)] {
        matrix.clear();
        matrix.resize(rows * variables, 0.0);
    }
    for input in inputs
        .iter()
        .filter(|input| (discretisation.own_states..discretisation.states()).contains(&input.entry))
    {
        stage.jacobian[input.entry * variables + input.variable] = input.unit;
    }
}

/// What a cell map has found for one mode.
struct ModeLane<'a> {
    found: &'a CellDerivatives<'a>,
    lane: usize,
    mode: usize,
    /// Of a point.
    entries: usize,
    /// Its positions come first, and then the states.
    inputs: &'a [Input],
}

impl ModeLane<'_> {
    /// Adds to the Jacobian, and to the Hessian what the weight times the outputs gives.
    fn add_slopes(&self, discretisation: &Discretisation, stage: &mut Stage) {
        let (mode, variables) = (&stage.modes[self.mode], stage.variables());
        let (weight, (positions, states)) = (
            mode.weight(&stage.now.variables),
            self.inputs.split_at(self.inputs.len() - stage.state().len()),
        );
        let first_row = stage.cost_output() + 1;
        for (output, source, sign) in discretisation.sources(stage) {
            let (slopes, sums) =
                (&self.found.jacobian[source * self.entries..], &mut stage.jacobian[output * variables..]);
            positions
                .iter()
                .for_each(|input| sums[input.variable] = sign * input.unit * slopes[input.entry][self.lane]);
            states
                .iter()
                .for_each(|input| sums[input.variable] += sign * weight * slopes[input.entry][self.lane]);
            let Some(variable) = mode.weight else { continue };
            // The weights' steps add up to 0, so taking the mean off changes nothing but the rounding.
            let own = self.found.outputs[source][self.lane];
            sums[variable] = output.checked_sub(first_row).map_or(own, |row| stage.rows[row].excess(own))
                - stage.now.outputs[output];
            for input in states {
                let mixed = sign * stage.multipliers[output] * slopes[input.entry][self.lane];
                stage.hessian[variable * variables + input.variable] += mixed;
                stage.hessian[input.variable * variables + variable] += mixed;
            }
        }
    }

    fn add_curvatures(&self, stage: &mut Stage) {
        if self.found.hessian.is_empty() {
            return;
        }
        let (weight, variables) = (stage.modes[self.mode].weight(&stage.now.variables), stage.variables());
        let curvature = |a: &Input, b: &Input| {
            self.found.hessian[a.entry.max(b.entry) * self.entries + a.entry.min(b.entry)][self.lane]
        };
        // A position's step is the weight times its change.
        let factor = |input: &Input| match input.variable < stage.controls {
            true if weight < MAJORITY && curvature(input, input) < 0.0 => 0.0,
            true => input.unit / weight,
            false => 1.0,
        };
        for (k, first) in self.inputs.iter().enumerate() {
            let own = weight * factor(first);
            for second in &self.inputs[..k] {
                let entry = own * factor(second) * curvature(first, second);
                stage.hessian[first.variable * variables + second.variable] += entry;
                stage.hessian[second.variable * variables + first.variable] += entry;
            }
            stage.hessian[first.variable * (variables + 1)] += own * factor(first) * curvature(first, first);
        }
    }
}
