//! Other local minima of the relaxed problem. The forward search stays near the one that guides it.

use tvp::Cost;
use tvp_relaxation::{Relaxation, Relaxed, Shares};

use super::{Rng, level::Level, moves::random_schedule, pool::Pool, relax, tuning::*};
use crate::{Error, error::if_finite};

/// Solves the relaxed problem on a tiny grid from random controls, for about this much work. Returns the best
/// on the pool's level, if it clearly beats both the known relaxed cost and the best control.
pub(super) fn better_basin(pool: &Pool, work: f64, rng: &mut Rng) -> Result<Option<Relaxed>, Error> {
    let (level, run) = (pool.level, pool.level.run);
    // Scouts would each need many rounds to keep constraints, and a control below the relaxed cost is in another
    // basin already.
    if level.cost.constraints().is_some()
        || level.cost.is_convex()
        || pool.relaxed_cost.is_some_and(|relaxed| pool.best() < relaxed)
    {
        return Ok(None);
    }
    let coarsened =
        (level.cells() > SCOUTING_CELLS).then(|| run.given.cost.coarsened(SCOUTING_CELLS)).flatten();
    let tiny = Level::new(run, coarsened.as_deref().unwrap_or(level.cost.inner()))?;
    let stop = || run.should_stop();
    let relaxation =
        Relaxation::new(&tiny.problem, &tiny.cost).with_most_iterations(SCOUTING_GRADIENTS).with_stop(&stop);
    let affordable = (work / (SCOUTING_GRADIENTS as f64 * relax::gradient_work(&tiny))) as usize;
    // Scouts go on beyond that many only if they disagree, which is a sign of other basins.
    let affordable = affordable * if affordable >= UNANIMOUS_SCOUTS { DISSENT_FACTOR } else { 1 };
    let scouts =
        if tiny.has_room_for_shares() { affordable.min((level.effort() * MOST_SCOUTS) as usize) } else { 0 };
    let mut best: Option<Relaxed> = None;
    let mut highest = f64::NEG_INFINITY;
    for scout in 1..=scouts {
        let start = random_schedule(tiny.problem.grid(), tiny.problem.set(), SCOUTING_ARCS, rng)?;
        let found = if_finite(relaxation.improve(&Shares::from(&start.to_grid(tiny.problem.grid())?)))?;
        highest = highest.max(found.as_ref().map_or(f64::INFINITY, |found| found.cost));
        best = best.into_iter().chain(found).min_by(|a, b| a.cost.total_cmp(&b.cost));
        if scout == UNANIMOUS_SCOUTS && best.as_ref().is_some_and(|best| highest - best.cost <= pool.gap()) {
            break;
        }
    }
    let Some(best) = best else { return Ok(None) };
    let known = pool.relaxed_cost.unwrap_or(f64::INFINITY).min(pool.best());
    Ok(relax::improve(level, &best.shares)?
        .filter(|relaxed| relaxed.cost < known - CLEARLY_LOWER * pool.gap()))
}
