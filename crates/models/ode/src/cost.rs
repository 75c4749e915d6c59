use std::sync::Arc;

use tvp::{Cost, CostError, Error, Grid, GridControl, Mixture, Outputs, ScheduleCost, Stepper};

use crate::{
    Dynamics, Integrator, Method,
    discretised::{Discretised, MAX_STORED_STATES},
    explicit::{Euler, Rk4},
    implicit::Radau,
    off_grid::OffGrid,
    overlaps::Overlaps,
    stepper::OdeStepper,
};

/// The cost of an ODE on a grid. Its gradient is the exact derivative of the discrete cost.
///
/// For free switching times it cuts the steps at the switches. That is only smooth at a high order,
/// so there RK4 replaces Euler, and the integrator replaces the trapezoidal rule.
pub struct OdeCost<D>(pub(crate) Discretised<D>);

impl<D: Dynamics> OdeCost<D> {
    /// The most that the number of integration steps times the number of states may be.
    pub const MAX_STORED_STATES: usize = MAX_STORED_STATES;

    /// The cost of a model on a grid.
    pub fn new(dynamics: D, grid: &Grid, integrator: Integrator) -> Result<Self, Error> {
        Discretised::new(Arc::new(dynamics), grid, integrator).map(Self)
    }

    /// The model.
    pub fn dynamics(&self) -> &D {
        &self.0.dynamics
    }

    /// The state at each cell border, border after border.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, Error> {
        self.0.grid.check_same(control.grid())?;
        let mut states = vec![0.0; (self.0.grid.cells() + 1) * self.output_count()];
        self.mixed_outputs(&Mixture::from(control), &mut states)?;
        Ok(states)
    }
}

impl<D: Dynamics> Cost for OdeCost<D> {
    fn grid(&self) -> &Grid {
        &self.0.grid
    }

    fn dimension(&self) -> usize {
        self.0.dynamics.dimension()
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.0.value_of(&self.0.plan_reals(control)?)
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.0.gradient_of(&self.0.plan_reals(control)?, &[], gradient)
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.0.value_of(&self.0.plan(mixture)?)
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        self.0.cell_costs_of(mixture, &[], costs)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        let (dynamics, integrator, steps) = (&*self.0.dynamics, self.0.integrator, &self.0.steps);
        Some(match integrator.method {
            Method::Euler => Box::new(OdeStepper::<D, Euler>::new(dynamics, integrator, steps)),
            Method::Rk4 => Box::new(OdeStepper::<D, Rk4>::new(dynamics, integrator, steps)),
            Method::Radau => Box::new(OdeStepper::<D, Radau>::new(dynamics, integrator, steps)),
        })
    }

    fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + '_>> {
        /// With longer steps, Euler's error would rank the controls differently.
        const MOST_EULER_STEPS_PER_CELL: usize = 8;
        if self.0.has_resets() {
            return None;
        }
        let (grid, mut integrator) = (self.0.grid.with_cells(cells).ok()?, self.0.integrator);
        if integrator.method == Method::Euler {
            let steps_per_cell = (self.0.steps.cells() / cells).min(MOST_EULER_STEPS_PER_CELL);
            integrator.substeps = integrator.substeps.max(steps_per_cell);
        }
        Some(Box::new(Self(Discretised::new(self.0.dynamics.clone(), &grid, integrator).ok()?)))
    }

    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        if self.0.has_resets() {
            return Some(Box::new(Overlaps(&self.0)));
        }
        Some(Box::new(OffGrid::new(&self.0, 1)?))
    }

    fn operations_per_cell(&self) -> f64 {
        let states = self.0.dynamics.initial_state().len() as f64;
        let evaluations = match self.0.integrator.method {
            Method::Euler => 1.0,
            Method::Rk4 => 4.0,
            // Newton's method with its small matrices, which no batch vectorises.
            Method::Radau => 96.0 + 32.0 * states,
        };
        evaluations
            * self.0.integrator.substeps as f64
            * (20.0 * (states + 1.0) + self.0.dynamics.extra_operations())
    }

    fn is_convex(&self) -> bool {
        self.0.dynamics.structure().convex
    }
}
