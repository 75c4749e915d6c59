//! Other local minima of the relaxed problem. The forward search stays near the one that guides it.

use tvp::Cost;
use tvp_relaxation::{Relaxation, Relaxed, Shares};

use super::{Rng, level::Level, multistart::Multistart, pool::Pool, relax, tuning::*};
use crate::{Error, error::if_finite};

/// Solves the relaxed problem on a tiny grid from other starts, for about this much work. Returns the best
/// on the pool's level, if it clearly beats both the known relaxed cost and the best control.
pub(super) fn better_basin(pool: &Pool, work: f64, rng: &mut Rng) -> Result<Option<Relaxed>, Error> {
    let (level, run) = (pool.level, pool.level.run);
    // Each start would need many rounds to keep constraints, and a control below the relaxed cost is in another
    // basin already.
    if level.cost.constraints().is_some()
        || level.cost.is_convex()
        || pool.relaxed_cost.is_some_and(|relaxed| pool.best() < relaxed)
    {
        return Ok(None);
    }
    let coarsened =
        (level.cells() > MULTISTART_CELLS).then(|| run.given.cost.coarsened(MULTISTART_CELLS)).flatten();
    let tiny = Level::new(run, coarsened.as_deref().unwrap_or(level.cost.inner()))?;
    let stop = || run.should_stop();
    let relaxation = Relaxation::new(&tiny.problem, &tiny.cost)
        .with_most_iterations(MULTISTART_GRADIENTS)
        .with_stop(&stop);
    // L-BFGS has work of its own, which the run does not hear of.
    let allowance = work * tiny.cost.gradient_work / relax::gradient_work(&tiny);
    if !tiny.has_room_for_shares() || allowance < MULTISTART_GRADIENTS as f64 * tiny.cost.gradient_work {
        return Ok(None);
    }
    let (mut multistart, mut best) = (Multistart::new(run, &tiny.problem), None::<Relaxed>);
    while let Some(start) = multistart.next(allowance, rng)? {
        let found = if_finite(relaxation.improve(&Shares::from(&start.to_grid(tiny.problem.grid())?)))?;
        let agrees =
            |found: &Relaxed| best.as_ref().is_none_or(|best| (found.cost - best.cost).abs() <= pool.gap());
        multistart.record(found.as_ref().is_some_and(agrees));
        best = best.into_iter().chain(found).min_by(|a, b| a.cost.total_cmp(&b.cost));
    }
    let Some(best) = best else { return Ok(None) };
    let known = pool.relaxed_cost.unwrap_or(f64::INFINITY).min(pool.best());
    Ok(relax::improve(level, &best.shares)?
        .filter(|relaxed| relaxed.cost < known - CLEARLY_LOWER * pool.gap()))
}
