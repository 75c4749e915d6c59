//! One trust-region step, for both strategies.

use std::sync::Arc;

use tvp::{Evaluation, GridControl, Limit, Problem, shared::Standing};
use tvp_bellman::{Scope, Solver, Subproblem};
use tvp_shooting::shared::Trajectory;

use crate::{Error, error::if_finite};

/// A control that keeps the limits, and its objective.
#[derive(Clone)]
pub(crate) struct Iterate {
    pub control: GridControl,
    pub evaluation: Evaluation,
    /// The sum of the hard constraints' violations; 0 if it keeps them.
    pub violation: f64,
    /// For a cost with unknowns: their values, and the states and multipliers that go with those.
    pub trajectory: Option<Arc<Trajectory>>,
}

impl Iterate {
    /// For a cost whose constraints are among the limits, or among its terms.
    pub fn new(control: GridControl, evaluation: Evaluation) -> Self {
        Self { control, evaluation, violation: 0.0, trajectory: None }
    }

    pub fn standing(&self) -> Standing {
        Standing::new(self.violation, self.objective())
    }

    pub fn objective(&self) -> f64 {
        self.evaluation.objective
    }
}

pub(crate) struct Step<'a> {
    pub from: &'a Iterate,
    /// The cell costs there.
    pub costs: &'a [f64],
    /// The first budget to try.
    pub budget: u64,
    /// The share of the predicted reduction that a step must achieve.
    pub acceptance: f64,
    pub evaluate: &'a dyn Fn(&GridControl) -> Result<Evaluation, tvp::Error>,
    pub stop: &'a dyn Fn() -> bool,
}

pub(crate) struct Outcome {
    /// `None` where no budget predicts a reduction that is achieved.
    pub accepted: Option<Iterate>,
    /// The budget that the last subproblem's solution used.
    pub distance: u64,
    pub subproblems: usize,
    pub scope: Scope,
}

impl Step<'_> {
    /// Solves subproblems until one is accepted. `shrink` gives the next budget from the rejected distance.
    pub fn take(&self, solver: &mut Solver, mut shrink: impl FnMut(u64) -> u64) -> Result<Outcome, Error> {
        let mut table = solver.table(
            Subproblem::from_costs(&self.from.control, self.costs, self.budget).with_stop(self.stop),
        )?;
        let (mut budget, mut rejected_distance, mut subproblems) = (self.budget, None, 0);
        loop {
            let solution = table.solve(budget)?;
            subproblems += 1;
            let outcome = |accepted| Outcome {
                accepted,
                distance: solution.distance,
                subproblems,
                scope: solution.scope,
            };
            if solution.decrease <= 0.0 {
                return Ok(outcome(None));
            }
            // A smaller budget that still holds the rejected step gives it again.
            if rejected_distance != Some(solution.distance) {
                let gains = |trial: &Evaluation| {
                    self.from.objective() - trial.objective >= self.acceptance * solution.decrease
                };
                if let Some(evaluation) = if_finite((self.evaluate)(solution.control))?.filter(gains) {
                    return Ok(outcome(Some(Iterate::new(solution.control.clone(), evaluation))));
                }
                rejected_distance = Some(solution.distance);
                if (self.stop)() {
                    return Err(Error::Stopped);
                }
            }
            budget = shrink(solution.distance);
        }
    }
}

/// A budget that is enough to insert the longest minimum run with any value.
pub(crate) fn whole_run_budget(problem: &Problem) -> u64 {
    let (grid, set) = (problem.grid(), problem.set());
    let runs = problem.limits().rules().iter().filter_map(|rule| match rule.limit {
        Limit::MinUp(time) | Limit::MinDown(time) | Limit::MinHold(time) => {
            Some(grid.cells_covering(time).min(grid.cells() as u64))
        }
        _ => None,
    });
    let range = |k: usize| {
        let levels = set.values().map(|value| value[k]);
        levels.clone().max().zip(levels.min()).map_or(0, |(most, least)| u64::from(most.abs_diff(least)))
    };
    runs.max().map_or(0, |cells| cells.saturating_mul((0..set.dimension()).map(range).sum()))
}
