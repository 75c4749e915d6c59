//! A quadratic model of one cell, from differences of its exact first derivatives.
//!
//! The shares matter to the rest of the horizon only through the next state. So however many values there
//! are, at most one direction of the shares per state needs curvature beyond the barrier's.

use tvp::CostError;

use crate::{
    trajectory::{Model, Place, Slopes},
    vector::{add_multiple, row, row_mut, spread},
};

/// A direction with less than this share of its length left depends on the earlier ones.
const INDEPENDENCE: f64 = 1e-9;

/// Matrices go row after row. Those with a column per direction have room for one per state.
pub(crate) struct CellModel {
    /// How readily each share moves: the inverse of the barrier's curvature. It weights all inner
    /// products of vectors with one entry per value.
    pub mobility: Vec<f64>,
    /// The Hamiltonian's first derivatives.
    pub slopes: Slopes,
    /// The derivative of the next state by the state.
    pub transition: Vec<f64>,
    /// The most that the choice of a value changes each next state.
    pub moves: Vec<f64>,
    /// Orthonormal rows c, one per direction. A direction moves the shares by `mobility`·c.
    pub basis: Vec<f64>,
    pub directions: usize,
    /// The derivative of the next state along each direction.
    pub reach: Vec<f64>,
    /// The Hamiltonian's second derivatives: by two states, by a state and a share, and by two directions.
    pub by_states: Vec<f64>,
    pub by_state_and_share: Vec<f64>,
    pub by_directions: Vec<f64>,
    base: Slopes,
    moved: Slopes,
    moved_state: Vec<f64>,
    moved_shares: Vec<f64>,
}

impl CellModel {
    pub fn new(model: &Model) -> Self {
        let (square, wide) = (vec![0.0; model.states.pow(2)], vec![0.0; model.states * model.values()]);
        Self {
            mobility: vec![0.0; model.values()],
            slopes: model.slopes(),
            transition: square.clone(),
            moves: vec![0.0; model.states],
            basis: wide.clone(),
            directions: 0,
            reach: square.clone(),
            by_states: square.clone(),
            by_state_and_share: wide,
            by_directions: square,
            base: model.slopes(),
            moved: model.slopes(),
            moved_state: vec![0.0; model.states],
            moved_shares: vec![0.0; model.values()],
        }
    }

    /// Takes the first derivatives. The mobility must be set.
    pub fn linearise(&mut self, model: &mut Model, place: Place, costate: &[f64]) -> Result<(), CostError> {
        let (states, values) = (model.states, model.values());
        differentiate(model, place, costate, 1.0, &mut self.slopes)?;
        self.directions = 0;
        self.reach.fill(0.0);
        for k in 0..states {
            self.moved_state.fill(0.0);
            self.moved_state[k] = 1.0;
            differentiate(model, place, &self.moved_state, 0.0, &mut self.moved)?;
            row_mut(&mut self.transition, states, k).copy_from_slice(&self.moved.by_state);
            self.moves[k] = spread(self.moved.by_share.iter().copied());
            let (rest, reach) = (&mut self.moved.by_share, row_mut(&mut self.reach, states, k));
            let size = inner(&self.mobility, rest, rest).sqrt();
            project(&self.mobility, &self.basis, rest, &mut reach[..self.directions]);
            let length = inner(&self.mobility, rest, rest).sqrt();
            if length > INDEPENDENCE * size {
                rest.iter_mut().for_each(|entry| *entry /= length);
                row_mut(&mut self.basis, values, self.directions).copy_from_slice(rest);
                reach[self.directions] = length;
                self.directions += 1;
            }
        }
        Ok(())
    }

    /// Takes the second derivatives, after the first. No difference moves a state by more than its nudge.
    /// With `is_same_place`, the place is that of the first derivatives.
    pub fn curve(
        &mut self,
        model: &mut Model,
        place: Place,
        is_same_place: bool,
        costate: &[f64],
        nudges: &[f64],
    ) -> Result<(), CostError> {
        let (states, values) = (model.states, model.values());
        if is_same_place {
            self.base.by_state.copy_from_slice(&self.slopes.by_state);
            self.base.by_share.copy_from_slice(&self.slopes.by_share);
        } else {
            differentiate(model, place, costate, 1.0, &mut self.base)?;
        }
        for (k, nudge) in nudges.iter().enumerate() {
            self.moved_state.copy_from_slice(place.state);
            self.moved_state[k] += nudge;
            differentiate(model, Place { state: &self.moved_state, ..place }, costate, 1.0, &mut self.moved)?;
            let step = self.moved_state[k] - place.state[k];
            quotient(
                &self.moved.by_state,
                &self.base.by_state,
                step,
                row_mut(&mut self.by_states, states, k),
            );
            quotient(
                &self.moved.by_share,
                &self.base.by_share,
                step,
                row_mut(&mut self.by_state_and_share, values, k),
            );
        }
        for direction in 0..self.directions {
            let basis = row(&self.basis, values, direction);
            let for_states = (0..states).map(|k| nudges[k] / self.reach[k * states + direction].abs());
            // No share may lose more than half.
            let for_shares = (0..values).map(|l| 0.5 * place.shares[l] / (self.mobility[l] * basis[l]).abs());
            let step = for_states.chain(for_shares).fold(f64::INFINITY, f64::min);
            for (l, share) in self.moved_shares.iter_mut().enumerate() {
                *share = place.shares[l] + step * self.mobility[l] * basis[l];
            }
            differentiate(
                model,
                Place { shares: &self.moved_shares, ..place },
                costate,
                1.0,
                &mut self.moved,
            )?;
            quotient(&self.moved.by_share, &self.base.by_share, step, &mut self.moved_shares);
            let curvatures = &mut row_mut(&mut self.by_directions, states, direction)[..self.directions];
            project(&self.mobility, &self.basis, &mut self.moved_shares, curvatures);
        }
        Ok(())
    }
}

/// Like [`Model::differentiate`] within the cell, with 0 for the values without a share, which stay out.
fn differentiate(
    model: &mut Model,
    place: Place,
    costate: &[f64],
    cost_weight: f64,
    slopes: &mut Slopes,
) -> Result<(), CostError> {
    model.differentiate(place, slopes.of(costate, cost_weight), false)?;
    for (slope, &share) in slopes.by_share.iter_mut().zip(place.shares) {
        *slope = if share > 0.0 { *slope } else { 0.0 };
    }
    // Nothing depends on the derivative by the initial state, which a root of 0 may make infinite.
    if place.cell == 0 {
        slopes.by_state.fill(0.0);
    }
    Ok(())
}

fn quotient(moved: &[f64], base: &[f64], step: f64, quotients: &mut [f64]) {
    for ((quotient, moved), base) in quotients.iter_mut().zip(moved).zip(base) {
        *quotient = (moved - base) / step;
    }
}

#[inline]
pub(crate) fn inner(mobility: &[f64], a: &[f64], b: &[f64]) -> f64 {
    mobility.iter().zip(a).zip(b).map(|((mobility, a), b)| mobility * a * b).sum()
}

/// Takes from a vector its mean, since shares add up to 1, and its parts along the first rows of the basis.
/// Writes their coefficients.
pub(crate) fn project(mobility: &[f64], basis: &[f64], vector: &mut [f64], coefficients: &mut [f64]) {
    let total: f64 = mobility.iter().sum();
    // The second round removes what rounding left of a large mean.
    for _ in 0..2 {
        let mean =
            mobility.iter().zip(&*vector).map(|(mobility, entry)| mobility * entry).sum::<f64>() / total;
        vector.iter_mut().for_each(|entry| *entry -= mean);
    }
    for (coefficient, basis) in coefficients.iter_mut().zip(basis.chunks_exact(vector.len())) {
        *coefficient = inner(mobility, basis, vector);
        add_multiple(vector, -*coefficient, basis);
    }
}
