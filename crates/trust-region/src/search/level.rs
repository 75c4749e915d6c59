//! The problem on one grid.

use std::sync::{Mutex, OnceLock, PoisonError};

use tvp::{Constraints, Cost, GridControl, Mixture, Problem, Schedule};
use tvp_bellman::Solver;
use tvp_relaxation::{Augmented, Duals};

use super::{
    Ingredient,
    metered::Metered,
    tuning::{BYTES_PER_SHARE, CELLS_PER_SWITCH, VALUE_PER_GRADIENT, WORK_PER_CALL, WORK_PER_MOVE},
};
use crate::{Error, error::if_finite, run::Run, step::Iterate};

pub(super) struct Level<'a> {
    pub run: &'a Run<'a>,
    pub problem: Problem,
    /// The whole problem with its limits in whole cells of its own grid. Free switching times keep to these.
    pub exact: Problem,
    pub cost: Metered<'a>,
    /// Where the local steps start their augmented cost from.
    pub duals: OnceLock<Duals>,
    /// A subproblem solver to clone. Its tables can take a second to build, so that waits until one is needed.
    solver: OnceLock<Result<Solver, tvp_bellman::Error>>,
    /// Clones that no thread is using.
    idle_solvers: Mutex<Vec<Solver>>,
}

impl<'a> Level<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a dyn Cost) -> Result<Self, Error> {
        let whole = run.given.problem;
        Ok(Self {
            run,
            problem: whole.with_grid(cost.grid()),
            exact: whole.with_limits(whole.limits().rounded(whole.grid()))?,
            cost: Metered::new(run, cost),
            duals: OnceLock::new(),
            solver: OnceLock::new(),
            idle_solvers: Mutex::new(Vec::new()),
        })
    }

    pub fn cells(&self) -> usize {
        self.problem.grid().cells()
    }

    pub fn is_finest(&self) -> bool {
        self.cells() == self.exact.grid().cells()
    }

    /// Whether it has enough cells for a control with this many switches.
    pub fn resolves(&self, switches: usize) -> bool {
        CELLS_PER_SWITCH * switches <= self.cells()
    }

    /// Whether the tables of the relaxed problem fit the memory.
    pub fn has_room_for_shares(&self) -> bool {
        self.has_room_for(BYTES_PER_SHARE * self.problem.set().count())
    }

    /// The number of states, if the forward search can be used.
    pub fn steppable_states(&self) -> Option<usize> {
        let states =
            self.cost.stepper().filter(|_| self.run.uses(Ingredient::ForwardSearch))?.initial_state().len();
        // The relaxed problem's feedback has a number for each value and state.
        let values = self.problem.set().count();
        self.has_room_for(BYTES_PER_SHARE * (values + states) + size_of::<f64>() * values * states)
            .then_some(states)
    }

    fn has_room_for(&self, bytes_per_cell: usize) -> bool {
        self.cells().saturating_mul(bytes_per_cell) <= self.run.given.settings.subproblem.memory_limit
    }

    /// How often something that takes `each` can be done within an allowance.
    pub fn affordable(&self, allowance: f64, each: f64) -> usize {
        (self.run.effort() * allowance / each) as usize
    }

    fn solver(&self) -> Result<&Solver, Error> {
        let built = self.solver.get_or_init(|| {
            Solver::with_settings_until(&self.problem, &self.run.given.settings.subproblem, &|| {
                self.run.should_stop()
            })
        });
        Ok(built.as_ref().map_err(Clone::clone)?)
    }

    /// The operations of one subproblem.
    pub fn subproblem_work(&self) -> Result<f64, Error> {
        Ok(WORK_PER_CALL + WORK_PER_MOVE * self.solver()?.size() as f64)
    }

    /// Lends a subproblem solver to a task, and charges for one subproblem.
    pub fn with_solver<T>(&self, task: impl FnOnce(&mut Solver) -> Result<T, Error>) -> Result<T, Error> {
        self.run.charge(self.subproblem_work()?);
        let idle = || self.idle_solvers.lock().unwrap_or_else(PoisonError::into_inner);
        let found = idle().pop();
        let mut solver = found.map_or_else(|| self.solver().cloned(), Ok)?;
        let result = task(&mut solver);
        idle().push(solver);
        result
    }

    pub fn keeps_limits(&self, control: &GridControl) -> Result<bool, Error> {
        Ok(self.problem.breaches(control)?.is_empty())
    }

    /// The control on this grid that keeps the limits, and is nearest to a schedule.
    pub fn nearest(&self, schedule: &Schedule) -> Result<GridControl, Error> {
        let control = schedule.to_grid(self.problem.grid())?;
        if self.keeps_limits(&control)? {
            return Ok(control);
        }
        self.with_solver(|solver| Ok(solver.repair_until(&control, &|| self.run.should_stop())?))
    }

    /// A control that keeps the limits, with its objective and its violation.
    pub fn assess(&self, control: GridControl) -> Result<Iterate, tvp::Error> {
        let Some(constraints) = self.cost.constraints() else {
            return self
                .problem
                .evaluate(&self.cost, &control)
                .map(|evaluation| Iterate::new(control, evaluation));
        };
        let (cost, violation) = self.cost.measured(VALUE_PER_GRADIENT, || constraints.assess(&control))?;
        let evaluation = self.problem.evaluation(&control.to_schedule(), cost);
        Ok(Iterate { violation, ..Iterate::new(control, evaluation) })
    }

    /// Like [`Level::assess`], with `None` if the cost is not finite.
    pub fn evaluate(&self, control: GridControl) -> Result<Option<Iterate>, Error> {
        if_finite(self.assess(control))
    }

    /// Offers a control to the run, if it keeps the limits and is finite.
    pub fn offer(&self, control: GridControl) -> Result<(), Error> {
        if self.keeps_limits(&control)? {
            self.evaluate(control)?.inspect(|iterate| self.run.offer(iterate));
        }
        Ok(())
    }

    /// F with smooth terms for these constraints.
    pub fn augmented<'b>(&'b self, constraints: Constraints<'b>) -> Result<Augmented<'b>, Error> {
        if let Some(duals) = self.duals.get() {
            return Ok(Augmented::with_duals(&self.cost, constraints, duals.clone()));
        }
        let augmented = Augmented::new(&self.problem, &self.cost, constraints)?;
        self.duals.get_or_init(|| augmented.duals.clone());
        Ok(augmented)
    }
}

pub(super) fn cell_costs(cost: &dyn Cost, control: &GridControl) -> Result<Vec<f64>, Error> {
    let mut costs = vec![0.0; control.indices().len() * control.set().count()];
    cost.cell_costs(&Mixture::from(control), &mut costs)?;
    Ok(costs)
}
