//! Local steps from roundings of the relaxed control, from changes to the
//! best controls, and from random ones.

use rand::RngExt;
use tvp::{Limit, Schedule};
use tvp_relaxation::Shares;

use super::{
    Ingredient, Rng,
    level::Level,
    local::{Subproblems, refine},
    moves::{changed, random_schedule},
    pool::Pool,
    rounding::{Measure, sum_up},
    stopping::StoppingRule,
    tuning::*,
};
use crate::{Ending, Error};

/// Runs rounds of trials for as long as they pay. The first has `start` and the plainest roundings.
pub(super) fn restart(
    pool: &mut Pool,
    start: Schedule,
    shares: Option<&Shares>,
    rng: &mut Rng,
) -> Result<Ending, Error> {
    let (level, run) = (pool.level, pool.level.run);
    let mut rule = StoppingRule::new(RESTARTS, level.run.effort(), f64::INFINITY);
    let (shares, mut starts) = (shares.filter(|_| level.run.uses(Ingredient::Rounding)), vec![start]);
    starts.extend(plain_roundings(level, shares)?);
    loop {
        let (work_before, rival) = (run.work(), pool.rival());
        pool.admit_trials(&starts, |start| refine(level, start, Subproblems::Used, rival))?;
        let work = run.work() - work_before;
        pool.record(&mut rule, work);
        run.end_iteration(starts.len(), Some(rule.share_done()));
        if let Some(ending) = rule.ending(work) {
            return Ok(ending);
        }
        starts = (0..TRIALS_PER_ROUND).map(|_| next_start(pool, shares, rng)).collect::<Result<_, _>>()?;
    }
}

fn plain_roundings(level: &Level, shares: Option<&Shares>) -> Result<Vec<Schedule>, tvp::Error> {
    let round = |measure| shares.map(|shares| sum_up(shares.cells(), &level.problem, 1.0, measure));
    [Measure::TimeAtEachValue, Measure::Mean].into_iter().filter_map(round).collect()
}

fn next_start(pool: &Pool, shares: Option<&Shares>, rng: &mut Rng) -> Result<Schedule, tvp::Error> {
    let (level, members) = (pool.level, &pool.members);
    if !members.is_empty() && level.run.uses(Ingredient::ArcMoves) && rng.random_bool(CHANGED_SHARE) {
        // The cube favours the best.
        let rank = (rng.random_range(0.0..1.0f64).powi(3) * members.len() as f64) as usize;
        return changed(&members[rank].schedule, rng);
    }
    if let Some(shares) = shares.filter(|_| rng.random_bool(ROUNDED_SHARE)) {
        let foresight =
            (1.0 + MOST_FORESIGHT * level.cells() as f64).powf(rng.random_range(0.0..1.0f64).sqrt());
        let measure = if rng.random() { Measure::Mean } else { Measure::TimeAtEachValue };
        return sum_up(shares.cells(), &level.problem, foresight, measure);
    }
    let usual = members.first().map_or(0, |best| best.schedule.indices().len());
    let usual = usual.clamp(*RANDOM_ARCS.start(), *RANDOM_ARCS.end());
    let allowed = level.problem.limits().rules().iter().filter_map(|rule| match rule.limit {
        Limit::MaxSwitches(most) if rule.control.is_none() => Some(most as usize + 1),
        _ => None,
    });
    let arcs = allowed.fold(rng.random_range(usual / 2..=usual + usual / 2), usize::min);
    random_schedule(level.problem.grid(), level.problem.set(), arcs, rng)
}
