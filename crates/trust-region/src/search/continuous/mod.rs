//! The pipeline for a cost with continuous controls or unknown parameters.
//!
//! ```text
//! relaxed problem ─► rounding ─► multistart ─► forward search ─► shifted switches ─► parameters without derivatives
//!                                                    ▲                  │
//!                                                    └──────────────────┘
//! ```
//!
//! Every integer control that comes up gets a fixed-integer solve, so the switches and the continuous unknowns move together.

mod context;
mod fixed_integers;
mod pass;
mod pattern_search;
mod relaxation;
mod rollout;
mod shifting;
mod start;
mod tuning;

use context::Context;
use fixed_integers::{Trial, Verdict};
use pass::Pass;
use tuning::*;
use tvp::{ContinuousCost, GridControl, Tangent};
use tvp_shooting::shared::{self as shooting, Outcome, Trajectory};

use super::{Ingredient, Pipeline, Rng, stopping::StoppingRule};
use crate::{Ending, Error, run::Run};

pub(super) struct ContinuousPipeline<'a> {
    context: Context<'a>,
    /// The user's start, or a constant control.
    first: Trajectory,
}

impl<'a> ContinuousPipeline<'a> {
    /// Also offers a first control.
    pub fn new(run: &'a Run<'a>, cost: &'a ContinuousCost) -> Result<Self, Error> {
        let context = start::set_up(run, cost)?;
        Ok(Self { first: start::first_trajectory(&context)?, context })
    }

    /// The lowest minimum of the relaxed problem that it finds. Each that leads is rounded at once.
    fn relax(&self, rng: &mut Rng) -> Result<Option<Outcome>, Error> {
        let (context, run) = (&self.context, self.context.run);
        let take_in = |relaxed: &Option<Outcome>| {
            let Some(relaxed) = relaxed else { return Ok(()) };
            run.record().relaxed = relaxed.is_a_feasible_minimum().then_some(relaxed.cost);
            run.end_iteration(1, None);
            context.try_rounding(&relaxed.trajectory)
        };
        let relaxed = relaxation::from_even_weights(context, &self.first)?;
        take_in(&relaxed)?;
        let better = relaxation::from_other_starts(context, &self.first, relaxed.as_ref(), rng)?;
        take_in(&better)?;
        Ok(better.or(relaxed))
    }

    /// The tangent of the relaxed problem, for the pipeline of integer controls alone.
    pub fn tangent(&self, rng: &mut Rng) -> Result<Option<Tangent>, Error> {
        let Some(relaxed) = self.relax(rng)? else { return Ok(None) };
        self.context.with_rollout(&relaxed.trajectory, None, |rollout| Ok(rollout.tangent()))
    }

    /// Rounds of a pass and of shifts, for as long as they pay.
    fn search_along(&self, guide: &Outcome, rng: &mut Rng) -> Result<Ending, Error> {
        let (context, run) = (&self.context, self.context.run);
        let relaxed = Some(guide).filter(|guide| guide.is_a_feasible_minimum());
        let gap = || {
            relaxed
                .map(|relaxed| run.standing().feasible_objective() - relaxed.cost)
                .filter(|gap| gap.is_finite())
        };
        let mut rule = StoppingRule::new(ROUNDS, run.effort(), run.standing().feasible_objective());
        let (mut pass, mut may_shift) = (Pass::first(context), true);
        for round in 0.. {
            // No control in the basin is better by more than the relaxed problem's own accuracy.
            if gap().is_some_and(|gap| gap.abs() <= CLOSED_GAP * guide.duality_gap) {
                break;
            }
            let (before, work_before) = (run.standing(), run.work());
            let verdict = pass.run(context, guide, rng)?;
            may_shift |= verdict == Verdict::Better;
            if may_shift && round % 2 == 1 && run.uses(Ingredient::CellShifts) {
                may_shift = shifting::shift_switches(context)?;
            }
            pass = pass.next(verdict, run.standing() < before);
            let (standing, work) = (run.standing(), run.work() - work_before);
            rule.record(work, standing, gap().unwrap_or(0.0));
            // The relaxed problem gives hope that a control keeps the constraints at a lower cost.
            let is_far = gap().is_some_and(|gap| gap > WIDE_GAP * guide.whole_cost);
            if (!standing.is_feasible() || (pass.is_hard() && is_far))
                && relaxed.is_some()
                && round < ROUNDS_WHILE_BROKEN
            {
                rule.renew();
            }
            run.end_iteration(1, Some(rule.share_done()));
            if let Some(ending) = rule.ending(work) {
                return Ok(ending);
            }
        }
        Ok(Ending::NoMoreGain)
    }
}

impl Pipeline for ContinuousPipeline<'_> {
    fn offer_constant(&self, control: GridControl) -> Result<(), Error> {
        start::offer_constant(&self.context, &self.first, &control)
    }

    fn search_briefly(&self, rng: &mut Rng) -> Result<bool, Error> {
        let (context, run) = (&self.context, self.context.run);
        context.try_all(&[Trial::new(self.first.clone())])?;
        if run.given.problem.set().count() > 1 {
            let Some(relaxed) = relaxation::from_even_weights(context, &self.first)? else {
                return Ok(false);
            };
            context.try_rounding(&relaxed.trajectory)?;
            let mut pass = Pass::first(context);
            for _ in 0..(run.effort() * WARM_PASSES).ceil() as usize {
                pass = pass.next(pass.run(context, &relaxed, rng)?, true);
            }
        }
        run.end_iteration(1, None);
        Ok(run.standing().is_feasible())
    }

    fn search(&self, rng: &mut Rng) -> Result<Ending, Error> {
        let (context, run) = (&self.context, self.context.run);
        if run.given.start.is_some() && !run.given.is_warm {
            context.try_all(&[Trial::new(self.first.clone())])?;
        }
        let (relaxed, has_integers) = (self.relax(rng)?, run.given.problem.set().count() > 1);
        // A constant control may still lead, and it has not had its fixed-integer solve.
        let incumbent = context.incumbent().map_or(self.first.clone(), |incumbent| (*incumbent).clone());
        let own = if relaxed.is_none() || incumbent.barrier == 0.0 {
            context.improve(incumbent, FIRST_BARRIER)?
        } else {
            None
        };
        if run.best().is_err() {
            // Nothing has been finite, and this says why.
            context.assess(self.first.clone())?;
        }
        let mut ending = Ending::NoMoreGain;
        // Without integers, the forward search still gets past jumps at which the interior-point method has stalled.
        let guide =
            relaxed.or(own).filter(|guide| has_integers || guide.ending != shooting::Ending::Converged);
        if let Some(guide) = guide.filter(|_| run.uses(Ingredient::ForwardSearch)) {
            ending = self.search_along(&guide, rng)?;
        }
        if let Some(guide) = pattern_search::move_nonsmooth_parameters(context, rng)?.filter(|_| has_integers)
        {
            ending = self.search_along(&guide, rng)?;
        }
        if let Some(incumbent) = context.incumbent().filter(|_| !run.standing().is_feasible()) {
            context.improve((*incumbent).clone(), REPEATED_BARRIER)?;
        }
        Ok(ending)
    }

    /// Offers the rounding of the iterate at which the interior-point method was stopped. While there is time, that gets a
    /// fixed-integer solve, whose own last iterate is offered likewise.
    fn finish_quickly(&self) -> Result<(), Error> {
        let context = &self.context;
        let offer_rounded = || {
            let rounded = context
                .take_unfinished()
                .map(|unfinished| context.rounded(&unfinished))
                .transpose()?
                .flatten();
            rounded.clone().map(|rounded| context.offer(rounded)).transpose().map(|_| rounded)
        };
        if let Some(rounded) = offer_rounded()?
            && context.try_all(&[Trial::new(rounded)]).is_err()
        {
            offer_rounded()?;
        }
        Ok(())
    }
}
