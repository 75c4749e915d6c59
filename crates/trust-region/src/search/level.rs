//! The problem on one grid.

use std::sync::{Mutex, PoisonError, atomic::AtomicU64};

use tvp::{Cost, Evaluation, GridControl, Problem, Schedule};
use tvp_bellman::Solver;

use super::{Ingredient, metered::Metered};
use crate::{Error, error::if_finite, run::Run};

pub(super) struct Level<'a> {
    pub run: &'a Run<'a>,
    pub problem: Problem,
    /// The whole problem with its limits in whole cells of its own grid. Free switching times keep to these.
    pub exact: Problem,
    pub cost: Metered<'a>,
    /// The operations of one subproblem.
    pub subproblem_work: f64,
    /// Solvers that no thread is using, and a fresh one to clone.
    solvers: Mutex<Vec<Solver>>,
    fresh: Solver,
}

/// A feasible control and its objective. On a coarse level its switches may lie off the grid.
#[derive(Clone)]
pub(super) struct Candidate {
    pub schedule: Schedule,
    pub evaluation: Evaluation,
}

impl<'a> Level<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a dyn Cost, work: &'a AtomicU64) -> Result<Self, Error> {
        let whole = run.solver.problem;
        let problem = whole.with_grid(cost.grid());
        let fresh = Solver::with_settings(&problem, &run.solver.settings.subproblem)?;
        Ok(Self {
            run,
            problem,
            exact: whole.with_limits(whole.limits().rounded(whole.grid()))?,
            cost: Metered::new(run, cost, work),
            subproblem_work: 5000.0 + 12.0 * fresh.size() as f64,
            solvers: Mutex::new(Vec::new()),
            fresh,
        })
    }

    pub fn cells(&self) -> usize {
        self.problem.grid().cells()
    }

    pub fn is_finest(&self) -> bool {
        self.cells() == self.exact.grid().cells()
    }

    /// How often something can be done within an allowance. The effort scales all but the least count.
    pub fn affordable(&self, allowance: f64, operations: f64, counts: std::ops::Range<usize>) -> usize {
        ((self.run.solver.settings.effort * (allowance / operations).min(counts.end as f64)) as usize)
            .max(counts.start)
    }

    pub fn uses(&self, ingredient: Ingredient) -> bool {
        self.run.solver.without != Some(ingredient)
    }

    pub fn with_solver<T>(&self, task: impl FnOnce(&mut Solver) -> T) -> T {
        let idle = || self.solvers.lock().unwrap_or_else(PoisonError::into_inner);
        let found = idle().pop();
        let mut solver = found.unwrap_or_else(|| self.fresh.clone());
        let result = task(&mut solver);
        idle().push(solver);
        result
    }

    /// The feasible control on this grid that is nearest to a schedule.
    pub fn nearest(&self, schedule: &Schedule) -> Result<GridControl, Error> {
        let control = schedule.to_grid(self.problem.grid())?;
        if self.problem.breaches(&control)?.is_empty() {
            return Ok(control);
        }
        self.cost.charge(self.subproblem_work);
        Ok(self.with_solver(|solver| solver.repair_until(&control, &|| self.run.should_stop()))?)
    }

    /// Returns `None` if the cost is not finite.
    pub fn evaluate(&self, control: &GridControl) -> Result<Option<Evaluation>, Error> {
        if_finite(self.problem.evaluate(&self.cost, control))
    }
}
