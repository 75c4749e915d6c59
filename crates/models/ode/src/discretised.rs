//! An ODE with its grid and integrator, which follows any plan.

use std::sync::Arc;

use tvp::{CostError, Error, Grid, Mixture};

use crate::{
    Dynamics, Integrator, Method, Reset,
    adjoint::{CellCosts, Gradient, reals},
    cells::Cells,
    explicit::{Euler, Rk4},
    implicit::Radau,
    integration::Integration,
    plan::Plan,
    scheme::{Scheme, Sink},
};

pub(crate) const MAX_STORED_STATES: usize = 100_000_000;

pub(crate) struct Discretised<D> {
    pub dynamics: Arc<D>,
    pub integrator: Integrator,
    pub grid: Grid,
    /// The grid of the integration steps.
    pub steps: Grid,
}

impl<D: Dynamics> Discretised<D> {
    pub fn new(dynamics: Arc<D>, grid: &Grid, integrator: Integrator) -> Result<Self, Error> {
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
        let (found, limit) = (steps * dynamics.initial_state().len().max(1) as u128, MAX_STORED_STATES);
        if found > limit as u128 {
            return Err(Error::TooLarge { what: "integration steps times states", found, limit });
        }
        Ok(Self { dynamics, integrator, grid: grid.clone(), steps: grid.with_cells(steps as usize)? })
    }

    /// A model with resets is bound to its cells: it has no other grid, and no steps that are cut short.
    pub fn has_resets(&self) -> bool {
        [Reset::AtStart, Reset::AtEnd].into_iter().any(|reset| self.dynamics.has_reset(reset))
    }

    pub fn plan(&self, mixture: &Mixture) -> Result<Plan, Error> {
        Error::check_size("cells of the control", self.grid.cells(), mixture.cells())?;
        Error::check_size("components of the control", self.dynamics.dimension(), mixture.set().dimension())?;
        Ok(Plan::from_mixture(self.integrator.substeps, mixture, self.dynamics.structure().affine_in_control))
    }

    pub fn plan_reals(&self, control: &[f64]) -> Result<Plan, Error> {
        Error::check_size(
            "entries of the control",
            self.grid.cells() * self.dynamics.dimension(),
            control.len(),
        )?;
        Ok(Plan::from_reals(self.integrator.substeps, self.dynamics.dimension(), control))
    }

    pub fn value_of(&self, plan: &Plan) -> Result<f64, CostError> {
        Ok(self.integrate(plan, None::<&mut ()>, &[])?.0)
    }

    /// Returns F and the tape. With a sink, the tape holds every border and the adjoint follows: that
    /// of F plus the states at the borders times `weights`, unless those are empty.
    pub fn integrate(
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
        if self.has_resets() {
            return Cells::<D, S>::new(&self.dynamics, self.integrator, &self.steps)
                .follow(plan, sink, weights);
        }
        let integration = Integration::<D, S>::new(&self.dynamics, self.integrator, &self.steps, plan);
        let Some(sink) = sink else { return integration.forward::<false>() };
        let (value, tape) = integration.forward::<true>()?;
        if K::WANTS_NODES {
            integration.backward(&tape, sink, weights)?;
        }
        Ok((value, tape))
    }

    pub fn gradient_of(&self, plan: &Plan, weights: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        Error::check_size(
            "entries of the gradient",
            self.grid.cells() * self.dynamics.dimension(),
            gradient.len(),
        )?;
        let mut latest = vec![0.0; self.dynamics.dimension()];
        Ok(self
            .integrate(
                plan,
                Some(&mut Gradient::new(gradient, &mut latest, self.integrator.substeps)),
                weights,
            )?
            .0)
    }

    pub fn cell_costs_of(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<f64, CostError> {
        let (plan, set) = (self.plan(mixture)?, mixture.set());
        Error::check_size("cell costs", self.grid.cells() * set.count(), costs.len())?;
        if self.dynamics.structure().affine_in_control {
            let mut gradient = vec![0.0; self.grid.cells() * self.dynamics.dimension()];
            let value = self.gradient_of(&plan, weights, &mut gradient)?;
            set.price(&gradient, self.grid.step(), costs)?;
            return Ok(value);
        }
        costs.fill(0.0);
        let mut sink = CellCosts { costs, values: &reals(set), substeps: self.integrator.substeps };
        Ok(self.integrate(&plan, Some(&mut sink), weights)?.0)
    }

    pub fn write_states(&self, plan: &Plan, outputs: &mut [f64]) -> Result<f64, CostError> {
        let (states, cells) = (self.dynamics.initial_state().len(), self.grid.cells());
        Error::check_size("outputs", (cells + 1) * states, outputs.len())?;
        let (value, tape) = self.integrate(plan, Some(&mut ()), &[])?;
        let per_cell = (tape.len() - states) / cells;
        for border in 0..=cells {
            outputs[border * states..][..states].copy_from_slice(&tape[border * per_cell..][..states]);
        }
        Ok(value)
    }

    pub fn check_weights(&self, weights: &[f64]) -> Result<(), Error> {
        Error::check_size(
            "weights of the outputs",
            (self.grid.cells() + 1) * self.dynamics.initial_state().len(),
            weights.len(),
        )
    }
}
