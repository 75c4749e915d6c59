//! A relaxed control with its states, and the model that links them.

use tvp::{
    AdmissibleSet, CostError, Hamiltonian, MixedCell, Stepper,
    shared::{Spot, Term, Test},
};

use crate::{
    Error,
    elastic::{Elastic, is_of_next_state},
    pricing::{Pricing, Terms},
    vector::{row, row_mut},
};

/// A stepper with all that a cell's evaluation needs.
pub(crate) struct Model<'a> {
    pub stepper: Box<dyn Stepper + 'a>,
    pub set: &'a AdmissibleSet,
    pub cells: usize,
    pub states: usize,
    pub stop: &'a dyn Fn() -> bool,
    /// What the hard constraints add to each cell.
    pub pricing: Option<Pricing<'a>>,
}

/// Where a cell is evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub cell: usize,
    pub state: &'a [f64],
    pub shares: &'a [f64],
    pub smoothing: &'a [f64],
}

impl<'a> Place<'a> {
    fn mixed(self, set: &'a AdmissibleSet) -> MixedCell<'a> {
        MixedCell::new(self.cell, set, self.shares).with_smoothing(self.smoothing)
    }
}

/// The derivatives of a cell's Hamiltonian.
#[derive(Clone)]
pub(crate) struct Slopes {
    pub by_state: Vec<f64>,
    pub by_share: Vec<f64>,
}

impl Slopes {
    /// The Hamiltonian whose derivatives go here.
    pub fn of<'a>(&'a mut self, costate: &'a [f64], cost_weight: f64) -> Hamiltonian<'a> {
        Hamiltonian::new(costate, cost_weight, &mut self.by_state, &mut self.by_share)
    }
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

    pub fn is_convex(&self) -> bool {
        self.stepper.is_convex() && self.pricing.as_ref().is_none_or(|pricing| pricing.is_convex)
    }

    pub fn elastic(&mut self) -> Option<&mut Elastic> {
        match &mut self.pricing {
            Some(Pricing { terms: Terms::Elastic(elastic), .. }) => Some(elastic),
            _ => None,
        }
    }

    /// Fits the constraints' terms to a trajectory, which a step of this length has reached.
    pub fn fit_constraints(&mut self, trajectory: &Trajectory, length: f64) -> Result<(), CostError> {
        let Some(Pricing { tester, terms: Terms::Elastic(elastic), .. }) = &mut self.pricing else {
            return Ok(());
        };
        for spot in (0..self.cells).flat_map(Spot::of) {
            let mixed = trajectory.place(spot.cell, &[]).mixed(self.set);
            tester.visit(&mixed, spot.is_end, trajectory.state(spot.border()), |test| {
                if test.constraint.is_hard_on_outputs() {
                    elastic.fit(test, length);
                }
            })?;
        }
        Ok(())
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
        let mixed = place.mixed(self.set);
        let cost = match &mut self.pricing {
            Some(Pricing { tester, terms, .. }) => {
                tester.advance_mixed(&mut *self.stepper, &mixed, next, &mut |test| terms.value(test))?
            }
            None => self.stepper.advance_mixed(&mixed, next)?,
        };
        CostError::check_finite(cost + next.iter().sum::<f64>()).map(|_| cost)
    }

    /// Without `of_next_state`, it leaves out the constraints' terms that depend on the next state alone, which must then
    /// be part of the costate.
    pub fn differentiate(
        &mut self,
        place: Place,
        mut hamiltonian: Hamiltonian,
        of_next_state: bool,
    ) -> Result<(), CostError> {
        let mixed = place.mixed(self.set);
        let Some(Pricing { tester, terms, .. }) = &mut self.pricing else {
            return self.stepper.differentiate(&mixed, place.state, &mut hamiltonian);
        };
        let at_the_end = of_next_state
            || tester
                .constraints()
                .iter()
                .any(|constraint| constraint.is_hard_on_outputs() && constraint.uses_controls);
        let term = &mut |test: &Test| match of_next_state || !is_of_next_state(test.constraint, test.spot) {
            true => terms.slope(test),
            false => Term::default(),
        };
        tester.differentiate(&mut *self.stepper, &mixed, place.state, &mut hamiltonian, at_the_end, term)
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
