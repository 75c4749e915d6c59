use std::sync::Arc;

use tvp::{Cost, CostError, Error, Grid, GridControl, Mixture, Outputs, ScheduleCost, Stepper};

use crate::{
    Dynamics, Integrator, Method,
    adjoint::{CellCosts, Gradient, reals},
    explicit::{Euler, Rk4},
    implicit::Radau,
    integration::Integration,
    off_grid::OffGrid,
    plan::Plan,
    scheme::{Scheme, Sink},
    stepper::OdeStepper,
};

/// The cost of an ODE on a grid. Its gradient is the exact derivative of the discrete cost.
///
/// For free switching times it cuts the steps at the switches. That is only smooth at a high order,
/// so there RK4 replaces Euler, and the integrator replaces the trapezoidal rule.
pub struct OdeCost<D> {
    pub(crate) dynamics: Arc<D>,
    pub(crate) integrator: Integrator,
    pub(crate) grid: Grid,
    /// The grid of the integration steps.
    pub(crate) steps: Grid,
}

impl<D: Dynamics> OdeCost<D> {
    /// The most that the number of integration steps times the number of states may be.
    pub const MAX_STORED_STATES: usize = 100_000_000;

    /// The cost of a model on a grid.
    pub fn new(dynamics: D, grid: &Grid, integrator: Integrator) -> Result<Self, Error> {
        Self::shared(Arc::new(dynamics), grid, integrator)
    }

    pub(crate) fn shared(dynamics: Arc<D>, grid: &Grid, integrator: Integrator) -> Result<Self, Error> {
        for (what, count) in
            [("substeps", integrator.substeps), ("the number of controls", dynamics.dimension())]
        {
            if count == 0 {
                return Err(Error::OutOfRange { what, expected: "at least 1", found: 0.0 });
            }
        }
        if let Some(&found) = dynamics.initial_state().iter().find(|state| !state.is_finite()) {
            return Err(Error::OutOfRange { what: "the initial state", expected: "finite", found });
        }
        let steps = grid.cells() as u128 * integrator.substeps as u128;
        let (found, limit) = (steps * dynamics.initial_state().len().max(1) as u128, Self::MAX_STORED_STATES);
        if found > limit as u128 {
            return Err(Error::TooLarge { what: "integration steps times states", found, limit });
        }
        Ok(Self { dynamics, integrator, grid: grid.clone(), steps: grid.with_cells(steps as usize)? })
    }

    /// The model.
    pub fn dynamics(&self) -> &D {
        &self.dynamics
    }

    /// The state at each cell border, border after border.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, Error> {
        self.grid.check_same(control.grid())?;
        let mut states = vec![0.0; (self.grid.cells() + 1) * self.output_count()];
        self.mixed_outputs(&Mixture::from(control), &mut states)?;
        Ok(states)
    }

    pub(crate) fn plan(&self, mixture: &Mixture) -> Result<Plan, Error> {
        Error::check_size("cells of the control", self.grid.cells(), mixture.cells())?;
        Error::check_size("components of the control", self.dimension(), mixture.set().dimension())?;
        Ok(Plan::from_mixture(self.integrator.substeps, mixture, self.dynamics.structure().affine_in_control))
    }

    pub(crate) fn plan_reals(&self, control: &[f64]) -> Result<Plan, Error> {
        Error::check_size("entries of the control", self.grid.cells() * self.dimension(), control.len())?;
        Ok(Plan::from_reals(self.integrator.substeps, self.dimension(), control))
    }

    pub(crate) fn value_of(&self, plan: &Plan) -> Result<f64, CostError> {
        Ok(self.integrate(plan, None::<&mut ()>, &[])?.0)
    }

    /// Returns F and the tape. With a sink, the tape holds every step and the adjoint follows: that
    /// of F plus the states at the borders times `weights`, unless those are empty.
    pub(crate) fn integrate(
        &self,
        plan: &Plan,
        sink: Option<&mut impl Sink>,
        weights: &[f64],
    ) -> Result<(f64, Vec<f64>), CostError> {
        match self.integrator.method {
            Method::Euler => self.integrate_by::<Euler, _>(plan, sink, weights),
            Method::Rk4 => self.integrate_by::<Rk4, _>(plan, sink, weights),
            Method::Radau => self.integrate_by::<Radau, _>(plan, sink, weights),
        }
    }

    fn integrate_by<S: Scheme, K: Sink>(
        &self,
        plan: &Plan,
        sink: Option<&mut K>,
        weights: &[f64],
    ) -> Result<(f64, Vec<f64>), CostError> {
        let integration = Integration::<D, S>::new(&self.dynamics, self.integrator, &self.steps, plan);
        let Some(sink) = sink else { return integration.forward::<false>() };
        let (value, tape) = integration.forward::<true>()?;
        if K::WANTS_NODES {
            integration.backward(&tape, sink, weights)?;
        }
        Ok((value, tape))
    }

    pub(crate) fn gradient_of(
        &self,
        plan: &Plan,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, CostError> {
        Error::check_size("entries of the gradient", self.grid.cells() * self.dimension(), gradient.len())?;
        let mut latest = vec![0.0; self.dimension()];
        Ok(self
            .integrate(
                plan,
                Some(&mut Gradient::new(gradient, &mut latest, self.integrator.substeps)),
                weights,
            )?
            .0)
    }

    pub(crate) fn cell_costs_of(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<f64, CostError> {
        let (plan, set) = (self.plan(mixture)?, mixture.set());
        Error::check_size("cell costs", self.grid.cells() * set.count(), costs.len())?;
        if self.dynamics.structure().affine_in_control {
            let mut gradient = vec![0.0; self.grid.cells() * self.dimension()];
            let value = self.gradient_of(&plan, weights, &mut gradient)?;
            set.price(&gradient, self.grid.step(), costs)?;
            return Ok(value);
        }
        costs.fill(0.0);
        let mut sink = CellCosts { costs, values: &reals(set), substeps: self.integrator.substeps };
        Ok(self.integrate(&plan, Some(&mut sink), weights)?.0)
    }
}

impl<D: Dynamics> Cost for OdeCost<D> {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        self.dynamics.dimension()
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.value_of(&self.plan_reals(control)?)
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.gradient_of(&self.plan_reals(control)?, &[], gradient)
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.value_of(&self.plan(mixture)?)
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        self.cell_costs_of(mixture, &[], costs)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        let (dynamics, integrator, steps) = (&*self.dynamics, self.integrator, &self.steps);
        Some(match integrator.method {
            Method::Euler => Box::new(OdeStepper::<D, Euler>::new(dynamics, integrator, steps)),
            Method::Rk4 => Box::new(OdeStepper::<D, Rk4>::new(dynamics, integrator, steps)),
            Method::Radau => Box::new(OdeStepper::<D, Radau>::new(dynamics, integrator, steps)),
        })
    }

    fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + '_>> {
        /// With longer steps, Euler's error would rank the controls differently.
        const MOST_EULER_STEPS_PER_CELL: usize = 8;
        let (grid, mut integrator) = (self.grid.with_cells(cells).ok()?, self.integrator);
        if integrator.method == Method::Euler {
            let steps_per_cell = (self.steps.cells() / cells).min(MOST_EULER_STEPS_PER_CELL);
            integrator.substeps = integrator.substeps.max(steps_per_cell);
        }
        Some(Box::new(Self::shared(self.dynamics.clone(), &grid, integrator).ok()?))
    }

    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        Some(Box::new(OffGrid::new(self, 1)?))
    }

    fn operations_per_cell(&self) -> f64 {
        let states = self.dynamics.initial_state().len() as f64;
        let evaluations = match self.integrator.method {
            Method::Euler => 1.0,
            Method::Rk4 => 4.0,
            // Newton's method with its small matrices, which no batch vectorises.
            Method::Radau => 96.0 + 32.0 * states,
        };
        evaluations * self.integrator.substeps as f64 * 20.0 * (states + 1.0)
    }

    fn is_convex(&self) -> bool {
        self.dynamics.structure().convex
    }
}
