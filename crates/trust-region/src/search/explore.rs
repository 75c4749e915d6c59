//! The pipeline on one level.

use tvp::{Cost, Schedule, Tangent};
use tvp_relaxation::{Relaxed, Shares};

use super::{
    Ingredient, Rng,
    aim::aim,
    basins::better_basin,
    continuous::ContinuousPipeline,
    forward::Forward,
    neighbourhoods::search_neighbourhoods,
    pool::Pool,
    relax,
    restarts::restart,
    start::any_control,
    tuning::{FIRST_WIDTH, LONG_RELAXATION, MOST_TRIED_CONTROLS, MULTISTART_PER_SEARCH},
};
use crate::{Ending, Error};

/// What exploring a level leaves, beside its pool.
pub(super) struct Explored {
    pub ending: Ending,
    pub relaxed: Option<Relaxed>,
}

/// Fills an empty pool.
pub(super) fn explore(pool: &mut Pool, rng: &mut Rng) -> Result<Explored, Error> {
    let level = pool.level;
    if level.is_finest() {
        pool.admit(level.run.best()?.into())?;
    }
    let start = level.run.best()?.control.to_schedule();
    let is_long = |&states: &usize| relax::relaxing_work(level, states) > LONG_RELAXATION;
    if let Some(states) = level.steppable_states().filter(is_long) {
        if try_all_controls(pool, states)? {
            return Ok(Explored { ending: Ending::Proven, relaxed: None });
        }
        if let Some(tangent) = relax::rough_guide(level, &start)? {
            any_control(level, tangent)?.map(|found| pool.admit(found.into())).transpose()?;
        }
    }
    if let Some(twin) = level.cost.constraints().and_then(|constraints| constraints.for_multiple_shooting())
        && level.steppable_states().is_some()
        && let Some(tangent) = ContinuousPipeline::new(level.run, twin)?.tangent(rng)?
    {
        pool.admit(level.run.best()?.into())?;
        pool.relaxed_cost = level.run.record().relaxed;
        let ending = follow(pool, tangent, None, &start, rng)?;
        return Ok(Explored { ending: ending.unwrap_or(Ending::NoMoreGain), relaxed: None });
    }
    let mut relaxed =
        relax::relax(level, &start)?.map(|relaxed| second_opinion(pool, relaxed)).transpose()?;
    pool.relaxed_cost = relaxed.as_ref().map(|relaxed| relaxed.cost);
    if level.is_finest() {
        level.run.record().relaxed = pool.relaxed_cost;
    }
    let work_before = level.run.work();
    let Some(ending) = search_forward(pool, relaxed.as_mut(), &start, rng)? else {
        let ending = restart(pool, start, relaxed.as_ref().map(|relaxed| &relaxed.shares), rng)?;
        return Ok(Explored { ending, relaxed });
    };
    // With very many switches, the restarts could not make use of another basin.
    if level.run.uses(Ingredient::Basins)
        && !level.run.is_proven()
        && !pool.has_short_arcs()
        && let Some(other) =
            better_basin(pool, MULTISTART_PER_SEARCH * (level.run.work() - work_before), rng)?
    {
        pool.relaxed_cost = Some(other.cost);
        return Ok(Explored {
            ending: restart(pool, start, Some(&other.shares), rng)?,
            relaxed: Some(other),
        });
    }
    Ok(Explored { ending, relaxed })
}

/// A costly model on a few cells may have so few controls that one pass over all is less work than the relaxed
/// problem. Returns whether that has proven the best one optimal.
fn try_all_controls(pool: &mut Pool, states: usize) -> Result<bool, Error> {
    let (level, run) = (pool.level, pool.level.run);
    let (controls, stop) =
        ((level.problem.set().count() as f64).powf(level.cells() as f64), || run.should_stop());
    // With two values, the tree of the controls has twice as many steps as leaves.
    if level.is_finest()
        && controls <= MOST_TRIED_CONTROLS
        && Forward::work(level, 2.0 * controls) < relax::relaxing_work(level, states)
        && let Some(forward) = Forward::new(level, Tangent::flat(&level.problem, states), &stop)?
    {
        forward.widen(pool, controls as usize)?;
    }
    Ok(run.is_proven())
}

/// From even shares, a pendulum that should stand may end up spinning. Where a pass without a guide, or a
/// constant control, does better than the relaxed solution, that starts again from there.
fn second_opinion(pool: &mut Pool, relaxed: Relaxed) -> Result<Relaxed, Error> {
    let level = pool.level;
    let is_global = relaxed.is_converged && level.cost.is_convex();
    let Some(states) = level.steppable_states().filter(|&states| states > 0 && !is_global) else {
        return Ok(relaxed);
    };
    let found = any_control(level, Tangent::flat(&level.problem, states))?;
    let incumbent = level.evaluate(level.nearest(&level.run.best()?.control.to_schedule())?)?;
    let feasible = found.into_iter().chain(incumbent).filter(|found| found.violation == 0.0);
    let best = feasible.min_by(|a, b| a.evaluation.cost.total_cmp(&b.evaluation.cost));
    let Some(better) = best.filter(|best| best.evaluation.cost < relaxed.cost) else { return Ok(relaxed) };
    pool.admit(better.clone().into())?;
    Ok(relax::relax_from(level, &better.control)?
        .filter(|again| again.cost < relaxed.cost)
        .unwrap_or(relaxed))
}

/// Returns `None` if there is no forward search on this level, or it is of no use.
fn search_forward(
    pool: &mut Pool,
    mut relaxed: Option<&mut Relaxed>,
    start: &Schedule,
    rng: &mut Rng,
) -> Result<Option<Ending>, Error> {
    let level = pool.level;
    let duals = relaxed.as_ref().map(|relaxed| relaxed.duals.clone()).unwrap_or_default();
    let Some(mut tangent) = relax::guide(level, relaxed.as_deref_mut(), start)? else { return Ok(None) };
    if let Some(constraints) = level.cost.constraints().filter(|_| !duals.prices.is_empty()) {
        pool.violation_price = duals.prices.iter().copied().fold(0.0, f64::max);
        if !duals.are_saturated {
            tangent = aim(pool, constraints, &duals, tangent)?;
        }
    }
    follow(pool, tangent, relaxed.map(|relaxed| &relaxed.shares), start, rng)
}

/// Ever wider passes under a tangent, and then neighbourhoods.
fn follow(
    pool: &mut Pool,
    tangent: Tangent,
    shares: Option<&Shares>,
    start: &Schedule,
    rng: &mut Rng,
) -> Result<Option<Ending>, Error> {
    let (level, run) = (pool.level, pool.level.run);
    let stop = || run.should_stop();
    let Some(forward) = Forward::new(level, tangent, &stop)? else { return Ok(None) };
    let Some(widened) = forward.widen(pool, FIRST_WIDTH)? else { return Ok(None) };
    // Where the tangent is flat, a beam strays from the relaxed trajectory. A rounding stays near it.
    if !pool.standing().is_feasible() && !run.record().is_infeasible {
        restart(pool, start.clone(), shares, rng)?;
    }
    if run.is_proven() || !level.is_finest() || !level.run.uses(Ingredient::Neighbourhoods) {
        return Ok(Some(widened));
    }
    let nearby = search_neighbourhoods(&forward, pool, rng)?;
    Ok(Some(if nearby == Some(Ending::EffortSpent) { Ending::EffortSpent } else { widened }))
}
