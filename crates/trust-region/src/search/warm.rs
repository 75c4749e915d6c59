//! The short search from a start that is nearly the best.
//!
//! ```text
//! start ─► loose relaxation ─► one pass ─► a few neighbourhoods ─► local steps
//! ```

use tvp_beam::Settings;

use super::{
    Rng,
    forward::Forward,
    level::Level,
    local::{Subproblems, refine},
    neighbourhoods::Neighbourhood,
    pool::Pool,
    relax,
    tuning::*,
};
use crate::Error;

/// Returns whether that is enough: whether the best control is feasible.
pub(super) fn search(level: &Level, rng: &mut Rng) -> Result<bool, Error> {
    let (run, mut pool, start) = (level.run, Pool::new(level), level.run.best()?);
    let subproblems = match level.steppable_states() {
        // The full search is then one pass, and exact.
        Some(0) => return Ok(false),
        Some(states)
            if start.evaluation.switches > MOST_SWITCHES
                || relax::relaxing_work(level, states) < FINE_RELAXATION_WORK =>
        {
            Subproblems::Avoided
        }
        // Without a stepper, or on a very long grid with few switches, local steps are all.
        _ => Subproblems::Used,
    };
    pool.admit(start.into())?;
    if subproblems == Subproblems::Avoided && !search_forward(&mut pool, rng)? {
        return Ok(false);
    }
    let best = run.best()?.control.to_schedule();
    pool.admit_trials(&[best], |best| refine(level, best, subproblems, f64::INFINITY))?;
    run.end_iteration(1, None);
    Ok(pool.standing().is_feasible())
}

/// Returns whether it could be done.
fn search_forward(pool: &mut Pool, rng: &mut Rng) -> Result<bool, Error> {
    let (level, run) = (pool.level, pool.level.run);
    let stop = || run.should_stop();
    let Some(tangent) = relax::guide_near(level, &run.best()?.control)? else { return Ok(false) };
    let Some(forward) = Forward::new(level, tangent, &stop)? else { return Ok(false) };
    let mut settings = Settings::default();
    (settings.width, settings.diversity) =
        ((level.run.effort() * WARM_WIDTH).ceil() as usize, DIVERSITIES[0]);
    settings.cutoff = forward.cutoff(pool.best());
    forward.winner(&forward.search.pass(&settings)?)?.map(|winner| pool.admit(winner.into())).transpose()?;

    let (dimension, cells) = (level.problem.set().dimension(), level.cells());
    let random = std::iter::repeat_with(|| Neighbourhood::random(dimension, cells, rng));
    let neighbourhoods =
        [Neighbourhood::at_the_end(dimension, cells, UNRIPE_SHARE)].into_iter().chain(random);
    (settings.width, settings.diversity) = (WARM_NEIGHBOURHOOD_WIDTH, DIVERSITIES[1]);
    for neighbourhood in neighbourhoods.take((level.run.effort() * WARM_NEIGHBOURHOODS).ceil() as usize) {
        let centre = run.best()?.control;
        settings.cutoff = forward.cutoff(pool.best());
        neighbourhood
            .search(&forward, &centre, &settings)?
            .map(|winner| pool.admit(winner.into()))
            .transpose()?;
    }
    Ok(true)
}
