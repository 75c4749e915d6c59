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
//!
//! A cost with unknowns takes the steps of [`continuous`] instead. Both [pipelines](Pipeline) share the incumbent of the
//! [`Run`], the [`multistart`], the [`shifts`] and the [`stopping`] rule.

mod aim;
mod basins;
mod coarse;
mod continuous;
mod explore;
mod forward;
mod level;
mod local;
mod mending;
mod metered;
mod moves;
mod multistart;
mod neighbourhoods;
mod pool;
mod relax;
mod restarts;
mod rng;
mod rounding;
mod shifts;
mod start;
mod stopping;
mod tuning;
mod warm;

use tvp::{Cost, GridControl};
use tvp_relaxation::{Duals, Relaxed, Shares};

use crate::{Ending, Error, ingredient::Ingredient, run::Run};
use level::Level;
use pool::Pool;
use rng::Rng;

/// The steps that differ between a cost with unknowns and one without. The run already has a first control.
trait Pipeline {
    /// Offers a constant control to the run, if it keeps the limits.
    fn offer_constant(&self, control: GridControl) -> Result<(), Error>;

    /// The short search from a warm start. Returns whether that is enough: whether the best control is feasible.
    fn search_briefly(&self, rng: &mut Rng) -> Result<bool, Error>;

    fn search(&self, rng: &mut Rng) -> Result<Ending, Error>;

    /// After a stop, makes a control of what it was working on.
    fn finish_quickly(&self) -> Result<(), Error>;
}

pub(crate) fn solve(run: &Run) -> Result<Ending, Error> {
    let rng = &mut rng::of_sample(run.given.settings.seed, run.sample);
    if let Some(cost) = run.given.cost.continuous() {
        return drive(run, &continuous::ContinuousPipeline::new(run, cost)?, rng);
    }
    let fine = Level::new(run, run.given.cost)?;
    if fine.steppable_states().is_none() {
        // All then rests on the subproblems, so tables that do not fit are an error from the start.
        fine.subproblem_work()?;
    }
    run.offer(&start::first_control(&fine, rng)?);
    run.check_stop()?;
    if fine.steppable_states().is_none() && solve_if_linear(&fine)? {
        return Ok(Ending::Proven);
    }
    drive(run, &fine, rng)
}

fn drive(run: &Run, pipeline: &dyn Pipeline, rng: &mut Rng) -> Result<Ending, Error> {
    let mut search = || {
        for control in multistart::constant_controls(run.given.problem)? {
            run.check_stop()?;
            pipeline.offer_constant(control)?;
        }
        if run.given.is_warm && pipeline.search_briefly(rng)? {
            Ok(Ending::EffortSpent)
        } else {
            pipeline.search(rng)
        }
    };
    let outcome = search();
    run.wind_up(&outcome, || pipeline.finish_quickly());
    outcome
}

/// For integer controls alone, on the problem's own grid.
impl Pipeline for Level<'_> {
    fn offer_constant(&self, control: GridControl) -> Result<(), Error> {
        self.offer(control)
    }

    fn search_briefly(&self, rng: &mut Rng) -> Result<bool, Error> {
        warm::search(self, rng)
    }

    fn search(&self, rng: &mut Rng) -> Result<Ending, Error> {
        let explored = match coarse::on_coarse_levels(self, rng)? {
            Some(explored) => explored,
            None => explore::explore(&mut Pool::new(self), rng)?,
        };
        if let Some(relaxed) = explored.relaxed.filter(|_| !self.run.is_proven()) {
            let relaxed = below_the_best(self, relaxed)?;
            self.run.record().relaxed = Some(relaxed.cost);
            if !(self.steppable_states().is_some() && self.run.has_bound()) {
                relax::bound(self, &relaxed.shares, &relaxed.duals, true)?;
            }
        }
        Ok(explored.ending)
    }

    fn finish_quickly(&self) -> Result<(), Error> {
        self.run.take_unrounded().map_or(Ok(()), |shares| relax::offer_roundings(self, &shares))
    }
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
