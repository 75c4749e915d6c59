//! The sizes against which a program measures its states, rows and cost.

use super::{columns::Columns, stage::Stage};
use crate::{
    continuous::Frame,
    vector::{add_multiple, spread},
};

/// A difference's step as a share of its entry's scale. It balances the errors of first and second derivatives.
const NUDGE: f64 = 3e-5;
/// A state that is more than this many times its scale has lost digits, and the steps grow to make up for that.
const USUAL_SIZE: f64 = 100.0;
/// A step is at least this share of the entry.
const LEAST_NUDGE: f64 = 1e-9;
/// No state's scale is below this share of its size. It is small, since a meter may start at a million times its use.
const LEAST_SPREAD: f64 = 1e-6;
/// The same where no derivative says how far a state can move. One that starts at rest would else be held there.
const LEAST_SPREAD_AT_REST: f64 = 1e-3;

/// An unknown's scale is its range, but at most this many times the largest value that it has, or else 1. People write
/// 1e9 for no bound.
const WIDEST_SPAN: f64 = 100.0;
/// The cost's scale is what its slopes say, but at most this many times its size. A price that is only there to deter
/// would else drown all others. It stays above this share of what they say, since the minimum may be 0.
const MOST_OVER_THE_SIZE: f64 = 30.0;
const LEAST_UNDER_THE_SLOPES: f64 = 1e-6;

pub(super) struct Scales {
    /// For each entry of a point: how far it moves, and where it is defined.
    pub entries: Vec<f64>,
    pub domains: Vec<[f64; 2]>,
    /// For each constraint, how far its excess moves.
    pub constraints: Vec<f64>,
    /// How far a cell's cost moves.
    pub cost: f64,
    /// How far it could, by its slopes. That bounds the multipliers.
    pub steepest_cost: f64,
    /// A difference's step as a share of its entry's scale.
    nudge: f64,
}

fn or_one(size: f64) -> f64 {
    if size.is_normal() { size } else { 1.0 }
}

impl Scales {
    /// From the points alone.
    pub fn new(frame: &Frame, stages: &mut [Stage]) -> Self {
        let unknowns = frame.unknowns.parameters.iter().chain(&frame.unknowns.controls);
        let mut domains = vec![[f64::NEG_INFINITY, f64::INFINITY]; frame.own_states];
        domains.extend(unknowns.map(|unknown| [unknown.min(), unknown.max()]));
        let entries = (0..domains.len())
            .map(|k| if k < frame.own_states { scale_of_state(stages, k, 0.0) } else { 1.0 })
            .collect();
        let constraints =
            vec![1.0; frame.open.constraints().map_or(0, |constraints| constraints.list().len())];
        let mut scales = Self { entries, domains, constraints, cost: 1.0, steepest_cost: 1.0, nudge: NUDGE };
        scales.fit_unknowns(frame, stages);
        scales
    }

    /// Also sets the stages' widths.
    fn fit_unknowns(&mut self, frame: &Frame, stages: &mut [Stage]) {
        let mut largest = vec![0.0f64; self.entries.len()];
        for stage in &*stages {
            let (mut mean, first) =
                (vec![0.0; stage.columns.offers[0].ranges.len()], stage.first_control(frame));
            stage
                .columns
                .choices(&stage.now.entries)
                .iter()
                .for_each(|choice| add_multiple(&mut mean, choice.share, &choice.controls));
            largest[first..]
                .iter_mut()
                .zip(mean)
                .for_each(|(largest, mean)| *largest = largest.max(mean.abs()));
        }
        for (k, &[low, high]) in self.domains.iter().enumerate().skip(frame.own_states) {
            self.entries[k] = or_one(if low < high {
                (high - low).min((WIDEST_SPAN * largest[k]).max(1.0))
            } else {
                low.abs()
            });
        }
        for stage in stages {
            stage.columns.fit_widths(&self.entries[stage.first_control(frame)..]);
        }
    }

    /// From the points and the derivatives.
    pub fn refit(&mut self, frame: &Frame, stages: &mut [Stage]) {
        self.fit_unknowns(frame, stages);
        let (cells, mut size) = (&stages[1..], USUAL_SIZE);
        for k in 0..frame.own_states {
            let random_walk =
                stages.iter().map(|stage| stage.columns.reach(stage.gradient(k)).powi(2)).sum::<f64>().sqrt();
            self.entries[k] = scale_of_state(stages, k, random_walk);
            if random_walk > 0.0 {
                size = size.max(size_of_state(stages, k) / self.entries[k]);
            }
        }
        self.nudge = NUDGE * (size / USUAL_SIZE).sqrt();
        let (mut constraints, mut cost) = (vec![0.0f64; self.constraints.len()], 0.0);
        for stage in cells {
            let moves = |output: usize| self.reach(stage.gradient(output), &stage.columns);
            cost += moves(stage.cost_output()) / cells.len() as f64;
            for (row, output) in stage.rows.iter().zip(stage.cost_output() + 1..) {
                let size = moves(output);
                constraints[row.position] =
                    constraints[row.position].max(size).max(row.violation(stage.now.outputs[output]));
                if row.violation(stage.now.outputs[output]) > 0.0 {
                    cost += row.penalty.unwrap_or(0.0) * size / cells.len() as f64;
                }
            }
        }
        self.constraints = constraints.into_iter().map(or_one).collect();
        if cost.is_normal() {
            let size = |stage: &Stage| {
                let penalties =
                    stage.excesses().map(|(row, excess)| row.penalty.unwrap_or(0.0) * row.violation(excess));
                stage.now.outputs[stage.cost_output()].abs() + penalties.sum::<f64>()
            };
            let size = cells.iter().map(size).sum::<f64>() / cells.len() as f64;
            (self.cost, self.steepest_cost) =
                ((MOST_OVER_THE_SIZE * size).clamp(LEAST_UNDER_THE_SLOPES * cost, cost), cost);
        }
    }

    /// How far something with this gradient by a stage's variables moves.
    pub fn reach(&self, gradient: &[f64], columns: &Columns) -> f64 {
        let by_state =
            gradient[columns.count..].iter().zip(&self.entries).map(|(slope, scale)| slope.abs() * scale);
        columns.reach(gradient) + by_state.sum::<f64>()
    }

    /// The inverse of the most curvature of a row with this scale. Beyond that, the Riccati recursion loses all digits.
    pub fn give(&self, scale: f64) -> f64 {
        const LEAST_GIVE: f64 = 1e-10;
        LEAST_GIVE * scale * scale / self.steepest_cost
    }

    #[inline]
    pub fn nudge(&self, entry: usize, value: f64) -> f64 {
        (self.nudge * self.entries[entry]).max(LEAST_NUDGE * value.abs())
    }
}

/// `random_walk` is how far the cells' own variables can move it.
fn scale_of_state(stages: &[Stage], k: usize, random_walk: f64) -> f64 {
    let least =
        if random_walk > 0.0 { LEAST_SPREAD } else { LEAST_SPREAD_AT_REST } * size_of_state(stages, k);
    or_one(spread(stages[1..].iter().map(|stage| stage.now.state[k])).max(least) + random_walk)
}

fn size_of_state(stages: &[Stage], k: usize) -> f64 {
    stages[1..].iter().fold(0.0, |most: f64, stage| most.max(stage.now.state[k].abs()))
}
