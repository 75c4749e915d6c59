//! A point of the program.

use tvp::{Continuous, ContinuousCost};

use crate::{discretisation::Discretisation, error::Error, simulator::Simulator, vector::add_multiple};

/// One of the admissible values that a cell may take, with the continuous controls that go with it.
#[derive(Debug, Clone, PartialEq)]
pub struct Mode {
    /// Its index in the admissible set.
    pub value: u32,
    /// The cell's outputs are the mean of its modes', with these weights.
    pub weight: f64,
    pub controls: Vec<f64>,
}

/// Modes and states, which need not fit together, and the multipliers that go with them.
#[derive(Debug, Clone, PartialEq)]
pub struct Trajectory {
    /// The modes of each cell.
    pub cells: Vec<Vec<Mode>>,
    /// The unknown parameters.
    pub parameters: Vec<f64>,
    /// Border after border, each with the parameters last.
    pub states: Vec<f64>,
    /// Likewise. They leave out the rows of the cell that ends there.
    pub costates: Vec<f64>,
    /// For each cell and row. A list of another length stands for zeros.
    pub multipliers: Vec<Vec<f64>>,
    /// The [relative barrier](crate::shared::Options) under which it was found; 0 if it is no solution.
    pub barrier: f64,
}

impl Trajectory {
    /// One that stays at the initial state.
    pub fn at_rest(cost: &ContinuousCost, parameters: &[f64], cells: Vec<Vec<Mode>>) -> Self {
        let states = [&cost.family().initial_state(parameters), parameters].concat().repeat(cells.len() + 1);
        let (costates, multipliers) = (vec![0.0; states.len()], vec![Vec::new(); cells.len()]);
        Self { cells, parameters: parameters.to_vec(), states, costates, multipliers, barrier: 0.0 }
    }

    /// One at rest with these values, and with the continuous controls that a cost holds.
    pub fn holding(cost: &ContinuousCost, values: &[u32], parameters: &[f64]) -> Self {
        let mode = |(cell, &value): (usize, &u32)| {
            vec![Mode {
                value,
                weight: 1.0,
                controls: cost.values().controls.iter().map(|held| held[cell]).collect(),
            }]
        };
        Self::at_rest(cost, parameters, values.iter().enumerate().map(mode).collect())
    }

    /// The same with each mode's controls within their ranges.
    pub fn clamped(mut self, discretisation: &Discretisation) -> Self {
        for (cell, modes) in self.cells.iter_mut().enumerate() {
            modes
                .iter_mut()
                .for_each(|mode| mode.controls = discretisation.clamped(cell, mode.value, &mode.controls));
        }
        self
    }

    /// The same with the states that its modes lead to, unless those diverge.
    pub fn simulated(self, discretisation: &Discretisation) -> Result<Self, Error> {
        let (mut simulator, mut states) =
            (Simulator::new(discretisation)?, discretisation.initial_state(&self.parameters));
        for (cell, modes) in self.cells.iter().enumerate() {
            simulator.clear();
            for Mode { value, controls, .. } in modes {
                let state = &states[cell * discretisation.states()..];
                simulator.push(*value, state, &discretisation.clamped(cell, *value, controls));
            }
            simulator.run(cell);
            let mut outputs = vec![0.0; simulator.output(0).len()];
            modes
                .iter()
                .enumerate()
                .for_each(|(lane, mode)| add_multiple(&mut outputs, mode.weight, simulator.output(lane)));
            if !outputs.iter().sum::<f64>().is_finite() {
                return Ok(self);
            }
            states.extend(outputs[..discretisation.own_states].iter().chain(&self.parameters));
        }
        Ok(Self { states, ..self })
    }

    /// The point that lies this fraction of the way to another with the same modes.
    pub(crate) fn towards(&self, other: &Self, fraction: f64) -> Self {
        let blend = |own: &mut [f64], others: &[f64]| {
            own.iter_mut().zip(others).for_each(|(own, other)| *own += fraction * (other - *own))
        };
        let mut between = self.clone();
        for (mode, other) in between.cells.iter_mut().flatten().zip(other.cells.iter().flatten()) {
            mode.weight += fraction * (other.weight - mode.weight);
            blend(&mut mode.controls, &other.controls);
        }
        between.multipliers.iter_mut().zip(&other.multipliers).for_each(|(own, others)| blend(own, others));
        blend(&mut between.parameters, &other.parameters);
        blend(&mut between.states, &other.states);
        blend(&mut between.costates, &other.costates);
        Self { barrier: self.barrier + fraction * (other.barrier - self.barrier), ..between }
    }

    /// The same with one value in each cell. One that is new to its cell takes the controls that it has in
    /// a neighbour, or else the cell's mean ones.
    pub fn with_values(&self, values: &[u32]) -> Self {
        let mode = |(cell, &value): (usize, &u32)| {
            let nearby = [cell, cell.saturating_sub(1), (cell + 1).min(values.len() - 1)];
            let known = nearby.into_iter().find_map(|cell| self.mode(cell, value));
            let controls = known.map_or_else(|| self.mean_controls(cell), |known| known.controls.clone());
            vec![Mode { value, weight: 1.0, controls }]
        };
        self.with_cells(values.iter().enumerate().map(mode).collect())
    }

    /// The same with other modes.
    pub fn with_cells(&self, cells: Vec<Vec<Mode>>) -> Self {
        let Self { parameters, states, costates, multipliers, barrier, .. } = self;
        let (parameters, states, costates) = (parameters.clone(), states.clone(), costates.clone());
        Self { cells, parameters, states, costates, multipliers: multipliers.clone(), barrier: *barrier }
    }

    /// The same with other parameters.
    pub fn with_parameters(mut self, parameters: &[f64]) -> Self {
        let states = self.states.len() / (self.cells.len() + 1);
        for state in self.states.chunks_exact_mut(states.max(1)) {
            state[states - parameters.len()..].copy_from_slice(parameters);
        }
        Self { parameters: parameters.to_vec(), ..self }
    }

    pub fn mode(&self, cell: usize, value: u32) -> Option<&Mode> {
        self.cells[cell].iter().find(|mode| mode.value == value)
    }

    /// A cell's continuous controls, in the mean over its modes.
    pub fn mean_controls(&self, cell: usize) -> Vec<f64> {
        let mut mean = vec![0.0; self.cells[cell][0].controls.len()];
        self.cells[cell].iter().for_each(|mode| add_multiple(&mut mean, mode.weight, &mode.controls));
        mean
    }

    /// The value of each cell's first mode.
    pub fn values(&self) -> Vec<u32> {
        self.cells.iter().map(|modes| modes[0].value).collect()
    }

    /// The values of the unknowns, where each cell has one mode.
    pub fn continuous(&self) -> Continuous {
        let control = |k: usize| self.cells.iter().map(|modes| modes[0].controls[k]).collect();
        Continuous::new((0..self.cells[0][0].controls.len()).map(control).collect(), self.parameters.clone())
    }

    /// Cell after cell, the weight of each of this many admissible values.
    pub fn weights(&self, values: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.cells.len() * values];
        for (weights, modes) in all.chunks_exact_mut(values).zip(&self.cells) {
            modes.iter().for_each(|mode| weights[mode.value as usize] = mode.weight);
        }
        all
    }
}
