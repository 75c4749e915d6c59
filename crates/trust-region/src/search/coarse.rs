//! Coarse levels, on which a long grid is explored first.

use tvp::{Cost, Problem};

use super::{
    Ingredient, Rng,
    explore::{Explored, explore},
    level::Level,
    local::{Subproblems, refine},
    pool::Pool,
    relax,
    tuning::*,
};
use crate::Error;

/// Explores ever finer levels until one resolves the problem, and refines its best control on the finest.
/// Returns `None` if that must be explored itself.
pub(super) fn on_coarse_levels(fine: &Level, rng: &mut Rng) -> Result<Option<Explored>, Error> {
    let (run, states) = (fine.run, fine.steppable_states());
    // Without a state, one pass over the finest level is exact.
    if states == Some(0) || !fine.run.uses(Ingredient::CoarseGrid) {
        return Ok(None);
    }
    let first = run.best()?.objective();
    for cost in sizes(&fine.problem).into_iter().filter_map(|cells| run.given.cost.coarsened(cells)) {
        let level = Level::new(run, &*cost)?;
        let mut pool = Pool::new(&level);
        let outcome = explore(&mut pool, rng);
        // Even a run that is cut short should return what this level found.
        pool.members
            .first()
            .map(|best| fine.offer(best.schedule.to_grid(fine.problem.grid())?))
            .transpose()?;
        let coarse = match outcome {
            // The limits round differently there.
            Err(Error::Infeasible { .. } | Error::Subproblem(_)) => continue,
            other => other?,
        };
        let Some(best) = pool.members.first().filter(|_| !pool.has_short_arcs()) else { continue };
        Pool::new(fine)
            .admit_trials(&[&best.schedule], |best| refine(fine, best, Subproblems::Used, f64::INFINITY))?;
        run.end_iteration(1, None);
        let needs_its_own_grid =
            fine.cost.is_convex() || coarse.relaxed.as_ref().is_some_and(|relaxed| relaxed.has_kinks);
        let is_affordable =
            |states| fine.affordable(FINE_RELAXATION_WORK, relax::relaxing_work(fine, states)) > 0;
        if needs_its_own_grid && states.is_some_and(is_affordable) {
            return Ok(None);
        }
        let relaxed =
            coarse.relaxed.map(|relaxed| relax::improve(fine, &relaxed.shares)).transpose()?.flatten();
        let best = run.best()?.evaluation;
        let gap = relaxed.as_ref().map_or(0.0, |relaxed| best.objective - relaxed.cost);
        let keeps_its_gap = gap <= GAP_GROWTH * pool.gap() + NEGLIGIBLE_GAP * (first - best.objective);
        if keeps_its_gap && level.resolves(best.switches) {
            return Ok(Some(Explored { ending: coarse.ending, relaxed }));
        }
    }
    Ok(None)
}

/// From the coarsest grid that resolves the limits, each four times finer than the last, and at least four
/// times coarser than the problem's.
fn sizes(problem: &Problem) -> Vec<usize> {
    let grid = problem.grid();
    let durations = problem.limits().rules().iter().filter_map(|rule| rule.limit.duration());
    let periods =
        (0..problem.set().dimension()).filter_map(|control| Some(problem.limits().period(control)?.length));
    let shortest = durations.chain(periods).filter(|&time| time > grid.step()).fold(f64::INFINITY, f64::min);
    let needed = (CELLS_PER_DURATION * (grid.end() - grid.start()) / shortest).max(FEWEST_CELLS);
    let halvings = std::iter::successors(Some(grid.cells().div_ceil(4)), |cells| Some(cells.div_ceil(2)));
    let sizes: Vec<usize> = halvings.take_while(|&cells| cells as f64 >= needed).collect();
    sizes.into_iter().rev().step_by(2).collect()
}
