//! The sizes against which the method measures states, rows and the cost, so that no unit matters.

use super::{rules::ROUNDING, stage::Stage};
use crate::{discretisation::Discretisation, vector::spread};

/// No state's scale is below this fraction of its size. It is small, since a meter may start at a million times its use.
const LEAST_SPREAD: f64 = 1e-6;
/// The same where no derivative says how far a state can move. One that starts at rest would else be held there.
const LEAST_SPREAD_AT_REST: f64 = 1e-3;
/// An unknown's scale is its range, but at most this many times the largest value that it has, or else 1. People write
/// 1e9 for no bound.
const WIDEST_SPAN: f64 = 100.0;
/// The cost's scale is what its slopes say, but at most this many times its size. A penalty that is only there to deter
/// would else drown all other costs.
const MOST_OVER_THE_SIZE: f64 = 30.0;
/// A row's curvature is at most that of the cost's scale over its own squared scale, divided by this. Beyond that, the
/// Riccati recursion loses all digits.
const ROW_REGULARISATION: f64 = 1e-10;

pub(super) struct Scales {
    /// How far each state of the program moves, and each continuous control.
    pub states: Vec<f64>,
    pub controls: Vec<f64>,
    /// For each constraint, how far its excess moves.
    pub constraints: Vec<f64>,
    /// How far a cell's cost moves.
    pub cost: f64,
    /// How far it could, by its slopes. That bounds the multipliers.
    pub steepest_cost: f64,
}

fn or_one(size: f64) -> f64 {
    if size.is_normal() { size } else { 1.0 }
}

impl Scales {
    /// Those of the unknowns alone, which need no derivatives.
    pub fn new(discretisation: &Discretisation, stages: &mut [Stage]) -> Self {
        let (states, constraints) =
            (vec![1.0; stages[0].cost_output()], vec![1.0; discretisation.constraints]);
        let mut scales = Self { states, controls: Vec::new(), constraints, cost: 1.0, steepest_cost: 1.0 };
        scales.fit_unknowns(discretisation, stages);
        scales
    }

    /// Also sets the scales of the stages' controls.
    fn fit_unknowns(&mut self, discretisation: &Discretisation, stages: &mut [Stage]) {
        let (first, cells) = stages.split_at_mut(1);
        let fit = |unknowns: &[tvp::Unknown], stages: &mut [Stage]| -> Vec<f64> {
            let (mut largest, mut mean) = (vec![0.0f64; unknowns.len()], vec![0.0; unknowns.len()]);
            for Stage { modes, now, .. } in &*stages {
                for mode in modes {
                    let weight = mode.weight(&now.variables);
                    mean.iter_mut()
                        .zip(mode.values(&now.variables))
                        .for_each(|(mean, value)| *mean += weight * value);
                }
                largest
                    .iter_mut()
                    .zip(&mut mean)
                    .for_each(|(largest, mean)| *largest = largest.max(std::mem::take(mean).abs()));
            }
            let spans = unknowns
                .iter()
                .zip(largest)
                .map(|(range, largest)| (range.max() - range.min()).min((WIDEST_SPAN * largest).max(1.0)));
            let spans: Vec<f64> = spans.collect();
            for Stage { modes, control_scales, .. } in stages {
                let free = modes.iter().flat_map(|mode| mode.free());
                free.for_each(|(k, position, length)| {
                    control_scales[position] = (spans[k] / length).min(1.0)
                });
            }
            spans.into_iter().map(or_one).collect()
        };
        let parameters = fit(&discretisation.unknowns.parameters, first);
        self.states[discretisation.own_states..discretisation.states()].copy_from_slice(&parameters);
        self.controls = fit(&discretisation.unknowns.controls, cells);
    }

    /// From the points and the Jacobians.
    pub fn refit(&mut self, discretisation: &Discretisation, stages: &mut [Stage]) {
        self.fit_unknowns(discretisation, stages);
        let cells = &stages[1..];
        for k in 0..discretisation.own_states {
            let random_walk = stages.iter().map(|stage| by_controls(stage, k).powi(2)).sum::<f64>().sqrt();
            let values = cells.iter().map(|stage| stage.state()[k]);
            let size = values.clone().fold(0.0, |most: f64, value| most.max(value.abs()));
            let least = size * if random_walk > 0.0 { LEAST_SPREAD } else { LEAST_SPREAD_AT_REST };
            // A state at 0 that only rounding errors move, as those of cos(π/2), says nothing about its scale.
            let scale = spread(values).max(least) + random_walk;
            self.states[k] = if scale > ROUNDING { or_one(scale) } else { 1.0 };
        }
        let (mut constraints, mut slopes, mut size) = (vec![0.0f64; self.constraints.len()], 0.0, 0.0);
        for stage in cells {
            slopes += self.of_output(stage, stage.cost_output());
            size += stage.now.outputs[stage.cost_output()].abs();
            for (row, output, _) in stage.rows() {
                let (own, violation) =
                    (self.of_output(stage, output), row.violation(stage.now.outputs[output]));
                constraints[row.position] = constraints[row.position].max(own).max(violation);
                if let Some(penalty) = row.penalty.filter(|_| violation > 0.0) {
                    (slopes, size) = (slopes + penalty * own, size + penalty * violation);
                }
            }
        }
        self.constraints = constraints.into_iter().map(or_one).collect();
        if slopes.is_normal() {
            self.steepest_cost = slopes / cells.len() as f64;
            // The minimum may be 0.
            self.cost = (MOST_OVER_THE_SIZE * size).clamp(LEAST_SPREAD * slopes, slopes) / cells.len() as f64;
        }
    }

    /// How far an output of a stage moves.
    fn of_output(&self, stage: &Stage, output: usize) -> f64 {
        let by_states = stage.gradient(output)[stage.controls..].iter().zip(&self.states);
        by_controls(stage, output) + by_states.map(|(slope, scale)| slope.abs() * scale).sum::<f64>()
    }

    /// What is added to the inverse of the curvature of a constraint's rows.
    #[inline]
    pub fn regularisation(&self, constraint: usize) -> f64 {
        ROW_REGULARISATION * self.constraints[constraint].powi(2) / self.steepest_cost
    }
}

/// The most that one control of a stage moves an output.
fn by_controls(stage: &Stage, output: usize) -> f64 {
    let slopes = stage.gradient(output).iter().zip(&stage.control_scales);
    slopes.fold(0.0, |most: f64, (slope, scale)| most.max(slope.abs() * scale))
}
