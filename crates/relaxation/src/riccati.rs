//! A quadratic model of the least cost from a border on, carried back a cell at a time.
//!
//! The shares change along the cell's directions, which move the next state, and across them. The latter have only the
//! barrier's curvature, so their best change is known. The former are the controls of a stage of the Riccati recursion.

use tvp_shooting::shared::riccati::Quadratic;

use crate::{
    cell_model::{CellModel, inner, project},
    vector::{add_multiple, dot, row, row_mut},
};

/// The barrier alone gives a pivot of 1. Below this, a step would be too long to trust.
const LEAST_PIVOT: f64 = 0.05;

/// Matrices go row after row.
#[derive(Default)]
pub(crate) struct Riccati {
    /// The gradient p and the Hessian P of the least cost, by the state.
    pub costate: Vec<f64>,
    pub curvature: Vec<f64>,
    is_convex: bool,
    /// The cell's stage, and the cost-to-go after it.
    stage: Quadratic,
    next: Quadratic,
    /// The parts of the right-hand sides that lie along the directions: one row for each state, and then the gradient.
    along: Vec<f64>,
    /// Working memory.
    matrix: Vec<f64>,
    work: Vec<f64>,
}

impl Riccati {
    /// At the end of the horizon, where no cost remains.
    pub fn new(states: usize, is_convex: bool) -> Self {
        let (costate, curvature) = (vec![0.0; states], vec![0.0; states * states]);
        Self { costate, curvature, is_convex, along: vec![0.0; (states + 1) * states], ..Self::default() }
    }

    /// Moves the model to a state that lies `defect` away.
    pub fn shift(&mut self, defect: &[f64]) {
        for (k, costate) in self.costate.iter_mut().enumerate() {
            *costate += dot(row(&self.curvature, defect.len(), k), defect);
        }
    }

    /// Goes back over a cell, given the gradient by its shares. Writes how the shares should change: a row
    /// for a unit change of each state, and then one for no change. Returns the gain that this predicts,
    /// or `None` where the model has no minimum.
    pub fn retreat(&mut self, cell: &CellModel, gradient: &[f64], policy: &mut [f64]) -> Option<f64> {
        let (states, values, directions) = (self.costate.len(), gradient.len(), cell.directions);
        // Until the policy is written, its place holds the parts of the right-hand sides across the directions.
        policy[..states * values].copy_from_slice(&cell.by_state_and_share);
        policy[states * values..].copy_from_slice(gradient);
        for (side, across) in policy.chunks_exact_mut(values).enumerate() {
            project(
                &cell.mobility,
                &cell.basis,
                across,
                &mut row_mut(&mut self.along, states, side)[..directions],
            );
        }
        let across =
            |a: usize, b: usize| inner(&cell.mobility, row(policy, values, a), row(policy, values, b));
        self.set_up_stage(cell, across);
        let is_convex = self.is_convex;
        self.stage.eliminate(|_, pivot| match is_convex {
            // Only the error of the differences can take it below 1.
            true => Some(1.0 + (pivot - 1.0).abs()),
            false => (pivot > LEAST_PIVOT).then_some(pivot),
        })?;
        let gain = self.stage.substitute() + across(states, states) / 2.0;
        self.costate.copy_from_slice(&self.stage.gradient[directions..]);
        (0..states)
            .for_each(|k| row_mut(&mut self.curvature, states, k).copy_from_slice(self.stage.curvature(k)));
        if is_convex {
            self.remove_negative_curvature();
        }
        self.write_policy(cell, policy);
        (gain + self.curvature.iter().sum::<f64>()).is_finite().then_some(gain)
    }

    /// `across` gives the inner product of two right-hand sides across the directions.
    fn set_up_stage(&mut self, cell: &CellModel, across: impl Fn(usize, usize) -> f64) {
        let Self { stage, next, along, matrix, .. } = self;
        let (states, directions) = (self.costate.len(), cell.directions);
        let variables = directions + states;
        let symmetric =
            |matrix: &[f64], a: usize, b: usize| matrix[a * states + b].midpoint(matrix[b * states + a]);
        matrix.resize(variables * variables, 0.0);
        for (a, b) in (0..variables).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let entry = match (a.checked_sub(directions), b.checked_sub(directions)) {
                (Some(k), Some(l)) => symmetric(&cell.by_states, k, l) - across(k, l),
                (Some(k), None) => along[k * states + b],
                (None, _) => symmetric(&cell.by_directions, a, b) + f64::from(a == b),
            };
            (matrix[a * variables + b], matrix[b * variables + a]) = (entry, entry);
        }
        stage.reset(directions, states, matrix);
        // These slopes are the Hamiltonian's, so they hold the next costate already.
        stage.gradient[..directions].copy_from_slice(&row(along, states, states)[..directions]);
        (0..states)
            .for_each(|k| stage.gradient[directions + k] = cell.slopes.by_state[k] - across(k, states));
        matrix.clear();
        for k in 0..states {
            matrix.extend(&row(&cell.reach, states, k)[..directions]);
            matrix.extend(row(&cell.transition, states, k));
        }
        next.reset(0, states, &self.curvature);
        stage.add_curvature_of(next, matrix, &mut self.work);
    }

    /// At a sharp kink, the error of the differences can outweigh what is left of the curvature.
    fn remove_negative_curvature(&mut self) {
        let (states, curvature) = (self.costate.len(), &mut self.curvature);
        (0..states).for_each(|k| curvature[k * states + k] = curvature[k * states + k].abs());
        for (k, l) in (0..states).flat_map(|k| (0..states).map(move |l| (k, l))).filter(|(k, l)| k != l) {
            let most = (curvature[k * states + k] * curvature[l * states + l]).sqrt();
            curvature[k * states + l] = curvature[k * states + l].min(most).max(-most);
        }
    }

    fn write_policy(&mut self, cell: &CellModel, policy: &mut [f64]) {
        let (states, values, step) = (self.costate.len(), cell.mobility.len(), &mut self.work);
        for (side, change) in policy.chunks_exact_mut(values).enumerate() {
            step.clear();
            step.extend((0..cell.directions + states).map(|k| f64::from(k == cell.directions + side)));
            self.stage.complete(f64::from(side == states), step);
            for (length, basis) in step[..cell.directions].iter().zip(cell.basis.chunks_exact(values)) {
                add_multiple(change, -length, basis);
            }
            change.iter_mut().zip(&cell.mobility).for_each(|(change, mobility)| *change *= -mobility);
        }
    }
}
