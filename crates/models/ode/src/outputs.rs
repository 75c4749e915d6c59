//! The states as outputs, on which constraints can be put.

use tvp::{CostError, Error, Mixture, Outputs, Schedule};

use crate::{Dynamics, OdeCost, off_grid::OffGrid, plan::Plan};

impl<D: Dynamics> OdeCost<D> {
    fn write_states(&self, plan: &Plan, outputs: &mut [f64]) -> Result<f64, CostError> {
        let (states, cells) = (self.output_count(), self.grid.cells());
        Error::check_size("outputs", (cells + 1) * states, outputs.len())?;
        let (value, tape) = self.integrate(plan, Some(&mut ()), &[])?;
        let per_cell = (tape.len() - states) / cells;
        for border in 0..=cells {
            outputs[border * states..][..states].copy_from_slice(&tape[border * per_cell..][..states]);
        }
        Ok(value)
    }

    fn check_weights(&self, weights: &[f64]) -> Result<(), Error> {
        Error::check_size(
            "weights of the outputs",
            (self.grid.cells() + 1) * self.output_count(),
            weights.len(),
        )
    }
}

/// The outputs are the states.
impl<D: Dynamics> Outputs for OdeCost<D> {
    fn output_count(&self) -> usize {
        self.dynamics.initial_state().len()
    }

    fn outputs(&self, control: &[f64], outputs: &mut [f64]) -> Result<f64, CostError> {
        self.write_states(&self.plan_reals(control)?, outputs)
    }

    fn weighted_gradient(
        &self,
        control: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), CostError> {
        self.check_weights(weights)?;
        self.gradient_of(&self.plan_reals(control)?, weights, gradient).map(drop)
    }

    fn mixed_outputs(&self, mixture: &Mixture, outputs: &mut [f64]) -> Result<f64, CostError> {
        self.write_states(&self.plan(mixture)?, outputs)
    }

    fn weighted_cell_costs(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<(), CostError> {
        self.check_weights(weights)?;
        self.cell_costs_of(mixture, weights, costs).map(drop)
    }

    fn has_affine_outputs(&self) -> bool {
        self.dynamics.structure().convex
    }

    fn outputs_off_grid(&self, schedule: &Schedule) -> Option<Result<Vec<f64>, CostError>> {
        Some(OffGrid::new(self, 1)?.states(schedule))
    }
}
