//! One stage of the program: the choice of the parameters, or a cell.
//!
//! A mode has a weight α, and for each of its free controls a position s from 0 to 1 within the range. Newton's method works on
//! α and α·s, in which a mixture of convex problems is convex (the perspective formulation). The step of a position's variable is
//! α times the change of s, which keeps the modes apart in the Hessian.

use super::pair::Pair;
use crate::{rows::Row, trajectory::Mode, vector::row};

/// A range below this fraction of its bounds' size is a single number.
const NARROWEST_RANGE: f64 = 1e-9;

/// Its variables are its controls and then its state. The controls are the modes' weights and positions.
pub(super) struct Stage<'a> {
    /// `None` for the first stage, whose one mode has the parameters as its controls.
    pub cell: Option<usize>,
    pub modes: Vec<ModeVariables>,
    pub controls: usize,
    pub rows: &'a [Row],
    pub bounds: Vec<Bound>,
    /// One for each bound, and then s⁻ and s⁺ of each row.
    pub pairs: Vec<Pair>,
    pub now: Point,
    pub trial: Point,
    /// The weight of each output in the Lagrangian: the costates, 1 for the cost, and the rows' multipliers.
    pub multipliers: Vec<f64>,
    /// For each output, its derivatives by the variables.
    pub jacobian: Vec<f64>,
    /// Of the Lagrangian.
    pub hessian: Vec<f64>,
    /// Newton's step for the variables, and the multipliers after a whole one.
    pub step: Vec<f64>,
    pub next_multipliers: Vec<f64>,
    /// How far each control may be expected to move: 1, but less in a range that is far wider than what is used of it.
    pub control_scales: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Point {
    pub variables: Vec<f64>,
    /// The next state, the cost and the rows' excesses, in the mean over the modes.
    pub outputs: Vec<f64>,
}

/// Where a mode is among its stage's variables.
pub(super) struct ModeVariables {
    pub value: u32,
    /// `None` if it is the only mode.
    pub weight: Option<usize>,
    pub controls: Vec<Control>,
}

#[derive(Clone, Copy)]
pub(super) struct Control {
    pub low: f64,
    pub high: f64,
    /// `None` if its range is a single number.
    pub position: Option<usize>,
}

/// α·s ≥ 0 for a `sign` of 1, α·(1 − s) ≥ 0 for −1, and α ≥ 0 where there is no position.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    weight: Option<usize>,
    position: Option<usize>,
    sign: f64,
}

impl ModeVariables {
    #[inline]
    pub fn weight(&self, variables: &[f64]) -> f64 {
        self.weight.map_or(1.0, |weight| variables[weight])
    }

    /// The value of each of its controls.
    #[inline]
    pub fn values(&self, variables: &[f64]) -> impl Iterator<Item = f64> {
        self.controls.iter().map(|&Control { low, high, position }| {
            position.map_or(low, |position| (low + variables[position] * (high - low)).clamp(low, high))
        })
    }

    /// Each control that has a position: its number, that variable, and the length of its range.
    #[inline]
    pub fn free(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let controls = self.controls.iter().enumerate();
        controls.filter_map(|(k, control)| Some((k, control.position?, control.high - control.low)))
    }
}

impl Bound {
    pub fn slack(&self, variables: &[f64]) -> f64 {
        let within =
            |position: usize| if self.sign > 0.0 { variables[position] } else { 1.0 - variables[position] };
        self.weight.map_or(1.0, |weight| variables[weight]) * self.position.map_or(1.0, within)
    }

    /// The variables that move it, each with its slope.
    #[inline]
    pub fn slopes(
        &self,
        slack: f64,
        variables: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let by_weight = self.weight.map(|weight| (weight, slack / variables[weight]));
        by_weight.into_iter().chain(self.position.map(|position| (position, self.sign)))
    }
}

impl<'a> Stage<'a> {
    /// A stage without outputs and duals. Each mode comes with the ranges of its controls.
    pub fn new<'b>(
        cell: Option<usize>,
        modes: impl ExactSizeIterator<Item = (&'b Mode, &'b [[f64; 2]])>,
        rows: &'a [Row],
        state: &[f64],
        costate: &[f64],
    ) -> Self {
        let (is_mixed, mut variables, mut bounds) = (modes.len() > 1, Vec::new(), Vec::new());
        let add_mode = |(mode, ranges): (&Mode, &[[f64; 2]])| {
            let weight = is_mixed.then_some(variables.len());
            variables.extend(weight.map(|_| mode.weight));
            bounds.extend(weight.map(|_| Bound { weight, position: None, sign: 0.0 }));
            let add_control = |(&[low, high], control): (&[f64; 2], &f64)| {
                let position =
                    (high - low > NARROWEST_RANGE * low.abs().max(high.abs())).then_some(variables.len());
                if position.is_some() {
                    variables.push((control - low) / (high - low));
                    bounds.extend([1.0, -1.0].map(|sign| Bound { weight, position, sign }));
                }
                Control { low, high, position }
            };
            ModeVariables {
                value: mode.value,
                weight,
                controls: ranges.iter().zip(&mode.controls).map(add_control).collect(),
            }
        };
        let (modes, controls) = (modes.map(add_mode).collect(), variables.len());
        variables.extend(state);
        let multipliers: Vec<f64> =
            costate.iter().copied().chain([1.0]).chain(rows.iter().map(|_| 0.0)).collect();
        let now = Point { variables, outputs: vec![0.0; multipliers.len()] };
        Self {
            cell,
            modes,
            controls,
            rows,
            pairs: vec![Pair::default(); bounds.len() + 2 * rows.len()],
            bounds,
            step: vec![0.0; now.variables.len()],
            trial: now.clone(),
            now,
            next_multipliers: multipliers.clone(),
            multipliers,
            jacobian: Vec::new(),
            hessian: Vec::new(),
            control_scales: vec![1.0; controls],
        }
    }

    #[inline]
    pub fn variables(&self) -> usize {
        self.step.len()
    }

    #[inline]
    pub fn state(&self) -> &[f64] {
        &self.now.variables[self.controls..]
    }

    /// The output that is the cost. The next state comes before it, and the rows follow it.
    #[inline]
    pub fn cost_output(&self) -> usize {
        self.multipliers.len() - self.rows.len() - 1
    }

    /// Each row with its output, and the position of its s⁻ among the pairs. Its s⁺ follows that.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = (&'a Row, usize, usize)> + use<'a> {
        let (first_output, first_pair) = (self.cost_output() + 1, self.bounds.len());
        self.rows.iter().enumerate().map(move |(k, row)| (row, first_output + k, first_pair + 2 * k))
    }

    /// An output's derivatives.
    #[inline]
    pub fn gradient(&self, output: usize) -> &[f64] {
        row(&self.jacobian, self.variables(), output)
    }

    /// The variables that are weights.
    #[inline]
    pub fn weights(&self) -> impl Iterator<Item = usize> {
        self.modes.iter().filter_map(|mode| mode.weight)
    }

    /// Moves the controls inside their bounds, by at least this fraction of their scales.
    pub fn push_inside(&mut self, margin: f64) {
        let total: f64 = self.weights().map(|weight| self.now.variables[weight].max(margin)).sum();
        let variables = &mut self.now.variables;
        for mode in &self.modes {
            mode.weight
                .into_iter()
                .for_each(|weight| variables[weight] = variables[weight].max(margin) / total);
            for (_, position, _) in mode.free() {
                let margin = (margin * self.control_scales[position]).max(f64::EPSILON);
                variables[position] = variables[position].clamp(margin, 1.0 - margin);
            }
        }
    }

    /// Puts the trial's variables this far along the step.
    pub fn place_trial(&mut self, length: f64) {
        let (now, step, trial) = (&self.now.variables, &self.step, &mut self.trial.variables);
        trial.iter_mut().zip(now).zip(step).for_each(|((trial, now), step)| *trial = now + length * step);
        for mode in self.modes.iter().filter(|mode| mode.weight.is_some()) {
            let weight = mode.weight(trial);
            mode.free().for_each(|(_, position, _)| {
                trial[position] = now[position] + length * step[position] / weight
            });
        }
    }

    pub fn to_modes(&self) -> Vec<Mode> {
        let variables = &self.now.variables;
        let to_mode = |mode: &ModeVariables| Mode {
            value: mode.value,
            weight: mode.weight(variables),
            controls: mode.values(variables).collect(),
        };
        self.modes.iter().map(to_mode).collect()
    }
}
