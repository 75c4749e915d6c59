//! The Riccati recursion: a quadratic model of the least cost from a border on, carried back a cell at a time.

use crate::{
    cell_model::{CellModel, inner, project},
    vector::{add_multiple, dot, row, row_mut},
};

/// The barrier alone gives a pivot of 1. Below this, a step would be too long to trust.
const LEAST_PIVOT: f64 = 0.05;

/// Matrices go row after row, with one entry per state in each.
pub(crate) struct Riccati {
    /// The gradient p and the Hessian P of the least cost, by the state.
    pub costate: Vec<f64>,
    pub curvature: Vec<f64>,
    is_convex: bool,
    /// P times the transition and times the reach, transposed.
    bent_transition: Vec<f64>,
    bent_reach: Vec<f64>,
    /// The Cholesky factor of the curvature along the directions.
    factor: Vec<f64>,
    /// The right-hand sides, one per state and then the gradient: along the directions, and the rest.
    along: Vec<f64>,
    across: Vec<f64>,
}

impl Riccati {
    /// At the end of the horizon, where no cost remains.
    pub fn new(states: usize, values: usize, is_convex: bool) -> Self {
        let square = vec![0.0; states * states];
        Self {
            costate: vec![0.0; states],
            curvature: square.clone(),
            is_convex,
            bent_transition: square.clone(),
            bent_reach: square.clone(),
            factor: square,
            along: vec![0.0; (states + 1) * states],
            across: vec![0.0; (states + 1) * values],
        }
    }

    /// Moves the model to a state that lies `gap` away.
    pub fn shift(&mut self, gap: &[f64]) {
        for (k, costate) in self.costate.iter_mut().enumerate() {
            *costate += dot(row(&self.curvature, gap.len(), k), gap);
        }
    }

    /// Goes back over a cell, given the gradient by its shares. Writes how the shares should change: a row
    /// for a unit change of each state, and then one for no change. Returns the gain that this predicts,
    /// or `None` where the model has no minimum.
    pub fn retreat(&mut self, cell: &CellModel, gradient: &[f64], policy: &mut [f64]) -> Option<f64> {
        let (states, values, directions) = (self.costate.len(), gradient.len(), cell.directions);
        bend(&self.curvature, &cell.transition, &mut self.bent_transition, states);
        bend(&self.curvature, &cell.reach, &mut self.bent_reach, states);
        self.factorise(cell)?;
        self.across[..states * values].copy_from_slice(&cell.by_state_and_share);
        self.across[states * values..].copy_from_slice(gradient);
        for side in 0..=states {
            let along = &mut row_mut(&mut self.along, states, side)[..directions];
            project(&cell.mobility, &cell.basis, row_mut(&mut self.across, values, side), along);
            for direction in 0..directions {
                if side < states {
                    along[direction] +=
                        column_dot(&cell.reach, direction, row(&self.bent_transition, states, side));
                }
                let factor = row(&self.factor, states, direction);
                along[direction] =
                    (along[direction] - dot(&factor[..direction], &along[..direction])) / factor[direction];
            }
        }
        let product = |a: usize, b: usize| {
            dot(&row(&self.along, states, a)[..directions], &row(&self.along, states, b)[..directions])
                + inner(&cell.mobility, row(&self.across, values, a), row(&self.across, values, b))
        };
        for k in 0..states {
            self.costate[k] = cell.slopes.by_state[k] - product(k, states);
            for l in 0..=k {
                let own = (cell.by_states[k * states + l] + cell.by_states[l * states + k]) / 2.0;
                let entry = own + column_dot(&cell.transition, k, row(&self.bent_transition, states, l))
                    - product(k, l);
                (self.curvature[k * states + l], self.curvature[l * states + k]) = (entry, entry);
            }
        }
        let gain = product(states, states) / 2.0;
        if self.is_convex {
            self.remove_negative_curvature();
        }
        self.write_policy(cell, policy);
        (gain + self.curvature.iter().sum::<f64>()).is_finite().then_some(gain)
    }

    fn factorise(&mut self, cell: &CellModel) -> Option<()> {
        let states = self.costate.len();
        for a in 0..cell.directions {
            for b in 0..=a {
                let own = (cell.by_directions[a * states + b] + cell.by_directions[b * states + a]) / 2.0;
                let entry = own + column_dot(&cell.reach, a, row(&self.bent_reach, states, b))
                    - dot(&row(&self.factor, states, a)[..b], &row(&self.factor, states, b)[..b]);
                self.factor[a * states + b] = if a != b {
                    entry / self.factor[b * states + b]
                } else if self.is_convex {
                    // Only the error of the differences can make it negative.
                    (1.0 + entry.abs()).sqrt()
                } else {
                    Some(1.0 + entry).filter(|&pivot| pivot > LEAST_PIVOT)?.sqrt()
                };
            }
        }
        Some(())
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
        let (states, values) = (self.costate.len(), cell.mobility.len());
        policy.copy_from_slice(&self.across);
        for (side, change) in policy.chunks_exact_mut(values).enumerate() {
            let along = row_mut(&mut self.along, states, side);
            for direction in (0..cell.directions).rev() {
                let later = (direction + 1..cell.directions)
                    .map(|other| self.factor[other * states + direction] * along[other]);
                along[direction] =
                    (along[direction] - later.sum::<f64>()) / self.factor[direction * states + direction];
                add_multiple(change, along[direction], row(&cell.basis, values, direction));
            }
            change.iter_mut().zip(&cell.mobility).for_each(|(change, mobility)| *change *= -mobility);
        }
    }
}

/// Writes P times each column of a matrix as a row.
fn bend(curvature: &[f64], matrix: &[f64], bent: &mut [f64], states: usize) {
    for column in 0..states {
        for k in 0..states {
            bent[column * states + k] = column_dot(matrix, column, row(curvature, states, k));
        }
    }
}

#[inline]
fn column_dot(matrix: &[f64], column: usize, vector: &[f64]) -> f64 {
    vector.iter().enumerate().map(|(k, entry)| matrix[k * vector.len() + column] * entry).sum()
}
