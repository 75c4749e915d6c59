//! The cost for free switching times, where a model is bound to its cells. A cell with a switch inside is the mixture of
//! its values, each for the time that it has there. So it agrees with the cost on the grid, and has kinks at the borders.

use tvp::{CostError, Error, Mixture, Schedule, ScheduleCost};

use crate::{Dynamics, discretised::Discretised};

pub(crate) struct Overlaps<'a, D>(pub &'a Discretised<D>);

impl<D: Dynamics> Overlaps<'_, D> {
    fn mixture(&self, schedule: &Schedule) -> Result<Mixture, Error> {
        schedule.check_span(self.0.grid.start(), self.0.grid.end())?;
        tvp::shared::overlaps(&self.0.grid, schedule)
    }
}

impl<D: Dynamics> ScheduleCost for Overlaps<'_, D> {
    fn value(&self, schedule: &Schedule) -> Result<f64, CostError> {
        self.0.value_of(&self.0.plan(&self.mixture(schedule)?)?)
    }

    fn gradient(&self, schedule: &Schedule, gradient: &mut [f64]) -> Result<f64, CostError> {
        Error::check_size("entries of the gradient", schedule.switching_times().len(), gradient.len())?;
        let (grid, values) = (&self.0.grid, schedule.set().count());
        let mut costs = vec![0.0; grid.cells() * values];
        let value = self.0.cell_costs_of(&self.mixture(schedule)?, &[], &mut costs)?;
        for ((slope, time), arcs) in
            gradient.iter_mut().zip(schedule.switching_times()).zip(schedule.indices().windows(2))
        {
            let cell = (((time - grid.start()) / grid.step()) as usize).min(grid.cells() - 1);
            let [before, after] = [arcs[0], arcs[1]].map(|index| costs[cell * values + index as usize]);
            *slope = (before - after) / grid.step();
        }
        Ok(value)
    }
}
