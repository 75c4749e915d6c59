//! The cost for free switching times.

use tvp::{CostError, Error, Schedule, ScheduleCost};

use crate::{Dynamics, Integrator, Method, OdeCost, adjoint::SwitchingTimes, plan::Plan};

pub(crate) struct OffGrid<D>(OdeCost<D>);

impl<D: Dynamics> OffGrid<D> {
    /// With `refinement` times as many steps as `cost`.
    pub fn new(cost: &OdeCost<D>, refinement: usize) -> Option<Self> {
        let method =
            if cost.integrator.method == Method::Euler { Method::Rk4 } else { cost.integrator.method };
        let integrator = Integrator::new(method, cost.integrator.substeps * refinement);
        OdeCost::shared(cost.dynamics.clone(), &cost.grid, integrator).ok().map(Self)
    }

    fn plan(&self, schedule: &Schedule) -> Result<Plan, Error> {
        schedule.check_span(self.0.grid.start(), self.0.grid.end())?;
        Error::check_size(
            "components of the control",
            self.0.dynamics.dimension(),
            schedule.set().dimension(),
        )?;
        Ok(Plan::from_schedule(&self.0.steps, schedule))
    }
}

impl<D: Dynamics> ScheduleCost for OffGrid<D> {
    fn value(&self, schedule: &Schedule) -> Result<f64, CostError> {
        self.0.value_of(&self.plan(schedule)?)
    }

    fn gradient(&self, schedule: &Schedule, gradient: &mut [f64]) -> Result<f64, CostError> {
        Error::check_size("entries of the gradient", schedule.switching_times().len(), gradient.len())?;
        gradient.fill(0.0);
        let mut sink = SwitchingTimes { gradient, step: self.0.steps.step() };
        Ok(self.0.integrate(&self.plan(schedule)?, Some(&mut sink))?.0)
    }

    fn rediscretised(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        Some(Box::new(Self::new(&self.0, 2)?))
    }
}
