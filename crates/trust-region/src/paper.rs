//! The trust-region loop as published.

use tvp::{GridControl, Limit, Mixture, Problem};
use tvp_bellman::Subproblem;

use crate::{Error, Solver, error::if_finite, run::Run};

pub(crate) fn solve(run: &Run) -> Result<(), Error> {
    let Solver { problem, cost, ref settings, start, .. } = *run.solver;
    let (grid, stop) = (problem.grid(), || run.should_stop());
    let mut solver = tvp_bellman::Solver::with_settings(problem, &settings.subproblem)?;
    let start =
        start.cloned().unwrap_or_else(|| GridControl::random(grid, problem.set(), settings.seed, run.sample));
    let mut current = solver.repair_until(&start, &stop)?;
    let mut evaluation = run.timed(|| problem.evaluate(cost, &current))?;
    run.offer(&current, &evaluation);
    let initial_radius = settings.radius.max(whole_run_budget(problem) as f64 * grid.step());
    let mut costs = vec![0.0; grid.cells() * problem.set().count()];
    loop {
        run.check_stop()?;
        run.timed(|| cost.cell_costs(&Mixture::from(&current), &mut costs))?;
        let mut table = solver.table(
            Subproblem::from_costs(&current, &costs, grid.cells_within(initial_radius)).with_stop(&stop),
        )?;
        let (mut radius, mut trials, mut rejected_distance) = (initial_radius, 0, None);
        let accepted = loop {
            let step = table.solve(grid.cells_within(radius))?;
            run.note_scope(step.scope);
            trials += 1;
            if step.decrease <= 0.0 {
                break None;
            }
            // A halved budget that still holds the rejected step gives it again.
            if rejected_distance != Some(step.distance) {
                let trial = if_finite(run.timed(|| problem.evaluate(cost, step.control)))?;
                if let Some(trial) = trial.filter(|trial| {
                    evaluation.objective - trial.objective >= settings.acceptance * step.decrease
                }) {
                    break Some((step.control.clone(), trial));
                }
                rejected_distance = Some(step.distance);
                run.check_stop()?;
            }
            radius /= 2.0;
        };
        accepted.iter().for_each(|(control, evaluation)| run.offer(control, evaluation));
        run.end_iteration(trials, None);
        let Some(next) = accepted else { return Ok(()) };
        (current, evaluation) = next;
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
