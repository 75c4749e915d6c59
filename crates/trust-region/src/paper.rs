//! The trust-region loop as published.

use tvp::{GridControl, Mixture};

use crate::{
    Error, Solver,
    run::Run,
    step::{Iterate, Step, whole_run_budget},
};

pub(crate) fn solve(run: &Run) -> Result<(), Error> {
    let Solver { problem, cost, ref settings, start, .. } = *run.solver;
    let (grid, stop) = (problem.grid(), || run.should_stop());
    let mut solver = tvp_bellman::Solver::with_settings(problem, &settings.subproblem)?;
    let start =
        start.cloned().unwrap_or_else(|| GridControl::random(grid, problem.set(), settings.seed, run.sample));
    let control = solver.repair_until(&start, &stop)?;
    let mut current = Iterate { evaluation: run.timed(|| problem.evaluate(cost, &control))?, control };
    run.offer(&current);
    let initial_radius = settings.radius.max(whole_run_budget(problem) as f64 * grid.step());
    let mut costs = vec![0.0; grid.cells() * problem.set().count()];
    loop {
        run.check_stop()?;
        run.timed(|| cost.cell_costs(&Mixture::from(&current.control), &mut costs))?;
        let mut radius = initial_radius;
        let step = Step {
            from: &current,
            costs: &costs,
            budget: grid.cells_within(radius),
            acceptance: settings.acceptance,
            evaluate: &|control| run.timed(|| problem.evaluate(cost, control)),
            stop: &stop,
        };
        let outcome = step.take(&mut solver, |_| {
            radius /= 2.0;
            grid.cells_within(radius)
        })?;
        run.note_scope(outcome.scope);
        outcome.accepted.iter().for_each(|next| run.offer(next));
        run.end_iteration(outcome.subproblems, None);
        let Some(next) = outcome.accepted else { return Ok(()) };
        current = next;
    }
}
