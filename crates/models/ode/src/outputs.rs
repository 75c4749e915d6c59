//! The states as outputs, on which constraints can be put.

use tvp::{CostError, Mixture, Outputs, Schedule};

use crate::{Dynamics, OdeCost, off_grid::OffGrid};

/// The outputs are the states.
impl<D: Dynamics> Outputs for OdeCost<D> {
    fn output_count(&self) -> usize {
        self.0.dynamics.initial_state().len()
    }

    fn outputs(&self, control: &[f64], outputs: &mut [f64]) -> Result<f64, CostError> {
        self.0.write_states(&self.0.plan_reals(control)?, outputs)
    }

    fn weighted_gradient(
        &self,
        control: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), CostError> {
        self.0.check_weights(weights)?;
        self.0.gradient_of(&self.0.plan_reals(control)?, weights, gradient).map(drop)
    }

    fn mixed_outputs(&self, mixture: &Mixture, outputs: &mut [f64]) -> Result<f64, CostError> {
        self.0.write_states(&self.0.plan(mixture)?, outputs)
    }

    fn weighted_cell_costs(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<(), CostError> {
        self.0.check_weights(weights)?;
        self.0.cell_costs_of(mixture, weights, costs).map(drop)
    }

    fn has_affine_outputs(&self) -> bool {
        self.0.dynamics.structure().convex
    }

    fn outputs_off_grid(&self, schedule: &Schedule) -> Option<Result<Vec<f64>, CostError>> {
        Some(OffGrid::new(&self.0, 1)?.states(schedule))
    }
}
