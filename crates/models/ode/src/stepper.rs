//! An ODE's cost, one cell at a time.

use tvp::{AdmissibleSet, Batch, CostError, Error, Grid, Hamiltonian, MixedCell, Stepper};

use crate::{
    Dynamics, Integrator,
    adjoint::{CellCosts, Gradient, reals},
    cells::{Cells, Pass},
    scheme::Scheme,
};

pub(crate) struct OdeStepper<'a, D: Dynamics, S> {
    cells: Cells<'a, D, S>,
    /// Working memory for a batch, or for the derivatives by the control.
    room: Vec<f64>,
    /// The latest admissible set, with its values as real numbers.
    values: Option<(AdmissibleSet, Vec<Vec<f64>>)>,
}

impl<'a, D: Dynamics, S: Scheme> OdeStepper<'a, D, S> {
    /// `steps` is the grid of the integration steps.
    pub fn new(dynamics: &'a D, integrator: Integrator, steps: &'a Grid) -> Self {
        Self { cells: Cells::new(dynamics, integrator, steps), room: Vec::new(), values: None }
    }
}

impl<D: Dynamics, S: Scheme> Stepper for OdeStepper<'_, D, S> {
    fn initial_state(&self) -> &[f64] {
        self.cells.model.dynamics.initial_state()
    }

    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        self.cells.advance(cell, batch, &mut self.room)
    }

    fn advance_mixed(&mut self, mixed: &MixedCell, state: &mut [f64]) -> Result<f64, CostError> {
        let cost =
            self.cells.forward(mixed, state)? + self.cells.terminal(mixed.cell, mixed.smoothing, &mut []);
        state.copy_from_slice(self.cells.end_state());
        Ok(cost)
    }

    fn differentiate(
        &mut self,
        mixed: &MixedCell,
        state: &[f64],
        hamiltonian: &mut Hamiltonian,
    ) -> Result<(), CostError> {
        let Hamiltonian { costate, cost_weight, by_state: ref mut adjoint, ref mut by_share, .. } =
            *hamiltonian;
        let (cells, set) = (&mut self.cells, mixed.set);
        Error::check_size("costates", state.len(), costate.len())?;
        Error::check_size("derivatives by the state", state.len(), adjoint.len())?;
        Error::check_size("derivatives by the shares", set.count(), by_share.len())?;
        cells.forward(mixed, state)?;
        adjoint.fill(0.0);
        cells.terminal(mixed.cell, mixed.smoothing, adjoint);
        adjoint
            .iter_mut()
            .zip(costate)
            .for_each(|(adjoint, costate)| *adjoint = costate + cost_weight * *adjoint);
        let pass = Pass { cell: mixed.cell, smoothing: mixed.smoothing, cost_weight, first_index: 0 };
        let substeps = cells.steps.integrator.substeps;
        if cells.model.dynamics.structure().affine_in_control {
            self.room.resize(2 * set.dimension(), 0.0);
            let (gradient, latest) = self.room.split_at_mut(set.dimension());
            cells.backward(pass, adjoint, &mut Gradient::new(gradient, latest, substeps));
            set.price(gradient, cells.steps.grid.step() * substeps as f64, by_share)?;
        } else {
            self.values.take_if(|known| known.0 != *set);
            let values = &self.values.get_or_insert_with(|| (set.clone(), reals(set))).1;
            by_share.fill(0.0);
            cells.backward(pass, adjoint, &mut CellCosts { costs: by_share, values, substeps });
        }
        Ok(())
    }

    fn is_convex(&self) -> bool {
        self.cells.model.dynamics.structure().convex
    }
}
