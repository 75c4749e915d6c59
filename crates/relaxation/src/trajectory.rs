//! A relaxed control with its states, and the model that links them.

use tvp::{AdmissibleSet, CostError, Hamiltonian, MixedCell, Stepper};

use crate::{
    Error,
    vector::{row, row_mut},
};

/// A stepper with all that a cell's evaluation needs.
pub(crate) struct Model<'a> {
    pub stepper: Box<dyn Stepper + 'a>,
    pub set: &'a AdmissibleSet,
    pub cells: usize,
    pub states: usize,
    pub stop: &'a dyn Fn() -> bool,
}

/// Where a cell is evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub cell: usize,
    pub state: &'a [f64],
    pub shares: &'a [f64],
    pub smoothing: &'a [f64],
}

/// The derivatives of a cell's Hamiltonian.
#[derive(Clone)]
pub(crate) struct Slopes {
    pub by_state: Vec<f64>,
    pub by_share: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Trajectory {
    /// Cell after cell.
    pub shares: Vec<f64>,
    /// Border after border.
    pub states: Vec<f64>,
    /// Each cell's part of F.
    pub costs: Vec<f64>,
}

impl Model<'_> {
    pub fn values(&self) -> usize {
        self.set.count()
    }

    pub fn slopes(&self) -> Slopes {
        Slopes { by_state: vec![0.0; self.states], by_share: vec![0.0; self.values()] }
    }

    /// Fails once a stop is asked for. It asks only now and then, since a cell can take less time than that.
    pub fn check_stop(&self, cell: usize) -> Result<(), Error> {
        const CELLS_BETWEEN_POLLS: usize = 16;
        if cell.is_multiple_of(CELLS_BETWEEN_POLLS) && (self.stop)() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Writes the state after a cell, and returns the cell's cost. Fails unless both are finite.
    pub fn advance(&mut self, place: Place, next: &mut [f64]) -> Result<f64, CostError> {
        next.copy_from_slice(place.state);
        let mixed = MixedCell::new(place.cell, self.set, place.shares).with_smoothing(place.smoothing);
        let cost = self.stepper.advance_mixed(&mixed, next)?;
        CostError::check_finite(cost + next.iter().sum::<f64>()).map(|_| cost)
    }

    pub fn differentiate(
        &mut self,
        place: Place,
        costate: &[f64],
        cost_weight: f64,
        slopes: &mut Slopes,
    ) -> Result<(), CostError> {
        let mixed = MixedCell::new(place.cell, self.set, place.shares).with_smoothing(place.smoothing);
        let mut hamiltonian =
            Hamiltonian::new(costate, cost_weight, &mut slopes.by_state, &mut slopes.by_share);
        self.stepper.differentiate(&mixed, place.state, &mut hamiltonian)
    }

    pub fn simulate(&mut self, shares: Vec<f64>, smoothing: &[f64]) -> Result<Trajectory, Error> {
        let mut states = self.stepper.initial_state().to_vec();
        states.resize((self.cells + 1) * self.states, 0.0);
        let mut costs = Vec::with_capacity(self.cells);
        for (cell, shares) in shares.chunks_exact(self.values()).enumerate() {
            self.check_stop(cell)?;
            let (state, next) = states[cell * self.states..][..2 * self.states].split_at_mut(self.states);
            costs.push(self.advance(Place { cell, state, shares, smoothing }, next)?);
        }
        Ok(Trajectory { shares, states, costs })
    }

    /// Each cell's cost from the trajectory's own state, and how far it ends from the next one.
    pub fn reevaluate(
        &mut self,
        trajectory: &Trajectory,
        smoothing: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (mut costs, mut gaps) = (Vec::with_capacity(self.cells), vec![0.0; self.cells * self.states]);
        for cell in 0..self.cells {
            self.check_stop(cell)?;
            let gap = row_mut(&mut gaps, self.states, cell);
            costs.push(self.advance(trajectory.place(cell, smoothing), gap)?);
            gap.iter_mut().zip(trajectory.state(cell + 1)).for_each(|(gap, next)| *gap -= next);
        }
        Ok((costs, gaps))
    }
}

impl Trajectory {
    pub fn state(&self, border: usize) -> &[f64] {
        row(&self.states, self.states.len() / (self.costs.len() + 1), border)
    }

    pub fn place<'a>(&'a self, cell: usize, smoothing: &'a [f64]) -> Place<'a> {
        let shares = row(&self.shares, self.shares.len() / self.costs.len(), cell);
        Place { cell, state: self.state(cell), shares, smoothing }
    }
}
