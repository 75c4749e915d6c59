//! The default strategy.
//!
//! ```text
//! first control ─► relaxation ─► forward search ─► neighbourhoods ─► other basins ─► restarts
//!                                and local steps                                     and local steps
//! ```
//!
//! Restarts follow only where another basin is better. A cost without a stepper goes straight from the
//! relaxation to them. [`explore`] runs this on one grid, and a long grid is
//! first explored on [`coarse`] ones. A [`warm`] start gets a short search first.

mod aim;
mod basins;
mod coarse;
mod explore;
mod forward;
mod joint;
mod level;
mod local;
mod mending;
mod metered;
mod moves;
mod neighbourhoods;
mod pool;
mod relax;
mod restarts;
mod rng;
mod rounding;
mod start;
mod stopping;
mod tuning;
mod warm;

use tvp::Cost;
use tvp_relaxation::{Duals, Relaxed, Shares};

use crate::{Ending, Error, ingredient::Ingredient, run::Run};
use level::Level;
use pool::Pool;
use rng::Rng;

pub(crate) fn solve(run: &Run) -> Result<Ending, Error> {
    let rng = &mut rng::of_sample(run.given.settings.seed, run.sample);
    if let Some(cost) = run.given.cost.continuous() {
        return joint::solve(run, cost, rng);
    }
    let fine = Level::new(run, run.given.cost)?;
    let outcome = search(&fine, rng);
    run.wind_up(&outcome, || {
        run.take_unrounded().map_or(Ok(()), |shares| relax::offer_roundings(&fine, &shares))
    });
    outcome
}

fn search(fine: &Level, rng: &mut Rng) -> Result<Ending, Error> {
    let run = fine.run;
    let has_forward_search = fine.steppable_states().is_some();
    if !has_forward_search {
        // All then rests on the subproblems, so tables that do not fit are an error from the start.
        fine.subproblem_work()?;
    }
    run.offer(&start::first_control(fine, rng)?);
    run.check_stop()?;
    if !has_forward_search && solve_if_linear(fine)? {
        return Ok(Ending::Proven);
    }
    if run.given.is_warm && warm::search(fine, rng)? {
        return Ok(Ending::EffortSpent);
    }
    let explored = match coarse::on_coarse_levels(fine, rng)? {
        Some(explored) => explored,
        None => explore::explore(&mut Pool::new(fine), rng)?,
    };
    if let Some(relaxed) = explored.relaxed.filter(|_| !run.is_proven()) {
        let relaxed = below_the_best(fine, relaxed)?;
        run.record().relaxed = Some(relaxed.cost);
        if !(has_forward_search && run.has_bound()) {
            relax::bound(fine, &relaxed.shares, &relaxed.duals, true)?;
        }
    }
    Ok(explored.ending)
}

/// Takes one step without a budget. Returns whether that has proven its result, as it does if F is linear.
fn solve_if_linear(fine: &Level) -> Result<bool, Error> {
    let run = fine.run;
    start::linear_optimum(fine, &run.best()?.control)?.inspect(|next| run.offer(next));
    if fine.has_room_for_shares() {
        relax::bound(fine, &Shares::from(&run.best()?.control), &Duals::default(), false)?;
    }
    Ok(run.is_proven())
}

/// A relaxed cost above that of a control shows a poor local minimum. It then starts again from the control.
fn below_the_best(fine: &Level, relaxed: Relaxed) -> Result<Relaxed, Error> {
    let best = fine.run.best()?;
    if relaxed.cost <= best.evaluation.cost || fine.cost.constraints().is_some() {
        return Ok(relaxed);
    }
    Ok(relax::improve(fine, &Shares::from(&best.control))?.unwrap_or(relaxed))
}
