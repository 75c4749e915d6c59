//! The cost for free switching times.

use tvp::{CostError, Error, Schedule, ScheduleCost};

use crate::{Dynamics, Integrator, Method, adjoint::SwitchingTimes, discretised::Discretised, plan::Plan};

pub(crate) struct OffGrid<D>(Discretised<D>);

impl<D: Dynamics> OffGrid<D> {
    /// With `refinement` times as many steps as `ode`.
    pub fn new(ode: &Discretised<D>, refinement: usize) -> Option<Self> {
        if ode.has_resets() {
            return None;
        }
        let method = if ode.integrator.method == Method::Euler { Method::Rk4 } else { ode.integrator.method };
        let integrator = Integrator::new(method, ode.integrator.substeps * refinement);
        Discretised::new(ode.dynamics.clone(), &ode.grid, integrator).ok().map(Self)
    }

    /// The state at each border, and then at each switch.
    pub fn states(&self, schedule: &Schedule) -> Result<Vec<f64>, CostError> {
        let (plan, grid, states) =
            (self.plan(schedule)?, &self.0.grid, self.0.dynamics.initial_state().len());
        let tape = self.0.integrate(&plan, Some(&mut ()), &[])?.1;
        let (mut starts, per_step) = (plan.starts(&self.0.steps), (tape.len() - states) / plan.steps());
        starts.push(grid.end());
        let at = |time: f64| {
            let later = starts.partition_point(|&start| start < time).min(starts.len() - 1);
            let step =
                if later > 0 && time - starts[later - 1] < starts[later] - time { later - 1 } else { later };
            &tape[step * per_step..][..states]
        };
        let times = (0..=grid.cells())
            .map(|border| grid.border(border))
            .chain(schedule.switching_times().iter().copied());
        Ok(times.flat_map(at).copied().collect())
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
        Ok(self.0.integrate(&self.plan(schedule)?, Some(&mut sink), &[])?.0)
    }

    fn rediscretised(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        Some(Box::new(Self::new(&self.0, 2)?))
    }
}
