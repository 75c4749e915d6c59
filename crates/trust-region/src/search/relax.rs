//! The relaxed problem on a level, from coarse grids to fine.

use tvp::Schedule;

use super::level::Level;
use crate::{
    Error,
    relaxed::{Shares, minimise},
};

impl Level<'_> {
    /// Solves from the first start that has a finite cost: a coarse solution, even shares, or a control.
    pub fn relax(&self, coarse: Option<Shares>, fallback: &Schedule) -> Result<Option<(Shares, f64)>, Error> {
        const MOST_SHARES: usize = 10_000_000;
        let (set, cells) = (self.problem.set(), self.cells());
        if cells * set.count() > MOST_SHARES {
            return Ok(None);
        }
        let coarse = coarse.map(|shares| self.carry_up(shares)).transpose()?;
        let starts: [&dyn Fn() -> Option<Shares>; 3] = [
            &|| coarse.as_ref().map(|coarse| coarse.resampled(cells)),
            &|| Some(Shares::even(set, cells)),
            &|| Some(Shares::from_control(&fallback.to_grid(self.problem.grid()).ok()?)),
        ];
        for mut shares in starts.into_iter().filter_map(|start| start()) {
            if let Some(value) = minimise(self.run, &self.cost, &mut shares, self.relaxed_evaluations(cells))?
            {
                return Ok(Some((shares, value)));
            }
        }
        Ok(None)
    }

    /// Improves a coarse solution on the grids in between, where its slow modes are cheap to settle.
    fn carry_up(&self, mut shares: Shares) -> Result<Shares, Error> {
        const FACTOR: usize = 4;
        let sizes = std::iter::successors(Some(FACTOR * shares.cells().len()), |cells| Some(FACTOR * cells));
        for cells in sizes.take_while(|cells| 2 * cells <= self.cells()) {
            let Some(cost) = self.run.solver.cost.coarsened(cells) else { break };
            shares = shares.resampled(cost.grid().cells());
            minimise(self.run, &*cost, &mut shares, self.relaxed_evaluations(cells))?;
        }
        Ok(shares)
    }

    fn relaxed_evaluations(&self, cells: usize) -> usize {
        let per_cell =
            self.cost.gradient_work / self.cells() as f64 + 60.0 * self.problem.set().count() as f64;
        // A lower bound is only as good as the relaxed solution.
        let is_for_bound = cells == self.exact.grid().cells() && self.run.solver.cost.is_convex();
        // Where subproblems are dear, so is the search, and a better guide for it is worth more.
        let allowance = (if is_for_bound { 4e8 } else { 1.5e7_f64 }).max(10.0 * self.subproblem_work);
        // A very fine grid adds little to the solution from the grid before.
        let least = if cells < 50_000 { 15 } else { 6 };
        self.affordable(allowance, per_cell * cells as f64, least..if cells < 400 { 1000 } else { 250 })
    }
}
