//! The relaxed problem, from one start or from several.

use rand::RngExt;
use tvp::{Schedule, Unknown};
use tvp_shooting::shared::{Discretisation, Ending, Mode, Options, Outcome, Persistence, Trajectory};

use super::{
    context::Context,
    rollout::{Rollout, allowed_values},
    tuning::*,
};
use crate::{
    Error,
    search::{Ingredient, Rng, multistart::Multistart, tuning::DISSENT_FACTOR},
};

/// Where the states of a start come from.
#[derive(Clone, Copy, PartialEq)]
enum States {
    Simulated,
    Guessed,
}

impl States {
    /// A user's start says more than the guesses of states do.
    fn first(context: &Context) -> Self {
        let guesses = context.cost.family().state_guesses(context.first.problem.grid());
        if context.run.given.start.is_none() && guesses.iter().any(Option::is_some) {
            Self::Guessed
        } else {
            Self::Simulated
        }
    }

    fn of(self, start: Trajectory, discretisation: &Discretisation) -> Result<Trajectory, Error> {
        // Where the simulation diverges, the guessed states stay.
        let guessed = start.with_guessed_states(discretisation)?;
        Ok(if self == Self::Simulated { guessed.simulated(discretisation)? } else { guessed })
    }
}

/// Equal weights for as many values as fit, each with the controls of a trajectory. Its states rest.
pub(super) fn even_weights(
    context: &Context,
    discretisation: &Discretisation,
    near: &Trajectory,
) -> Trajectory {
    let modes = |(cell, allowed): (usize, Vec<u32>)| {
        let (count, controls) = (allowed.len().min(context.most_modes), near.mean_controls(cell));
        let mode = |k: usize| {
            let value = allowed[k * (allowed.len() - 1) / (count - 1).max(1)];
            Mode {
                value,
                weight: 1.0 / count as f64,
                controls: discretisation.rescaled(cell, value, &controls),
            }
        };
        (0..count).map(mode).collect()
    };
    let cells = allowed_values(&discretisation.problem).into_iter().enumerate().map(modes);
    Trajectory::at_rest(context.cost, &near.parameters, cells.collect())
}

/// A local minimum from even weights near a trajectory; `None` if that is not finite.
pub(super) fn from_even_weights(context: &Context, first: &Trajectory) -> Result<Option<Outcome>, Error> {
    let Some(discretisation) = context.discretisation(&first.parameters)? else { return Ok(None) };
    let start = States::first(context).of(even_weights(context, &discretisation, first), &discretisation)?;
    minimise(context, start, false, f64::INFINITY)
}

/// Looks for a lower minimum than the known one.
pub(super) fn from_other_starts(
    context: &Context,
    first: &Trajectory,
    known: Option<&Outcome>,
    rng: &mut Rng,
) -> Result<Option<Outcome>, Error> {
    let is_global = context.first.is_convex && known.is_some_and(|known| known.ending == Ending::Converged);
    let is_costly = context.run.work() > context.run.effort() * MULTISTART_WORK * DISSENT_FACTOR;
    if is_global
        || (is_costly && known.is_some_and(Outcome::is_a_feasible_minimum))
        || !context.run.uses(Ingredient::Basins)
    {
        return Ok(None);
    }
    let (mut multistart, mut best) = (Multistart::new(context.run, &context.first.problem), None::<Outcome>);
    let mut is_curved =
        context.has_nonsmooth_parameters() || known.is_none_or(|known| known.has_met_concavity);
    loop {
        let leading = best.as_ref().or(known);
        let feasible = leading.filter(|leading| leading.is_a_feasible_minimum());
        let tolerance = feasible.map_or(0.0, |feasible| CLOSED_GAP * feasible.duality_gap);
        let allowance =
            context.run.effort() * if feasible.is_some() { MULTISTART_WORK } else { RESCUING_WORK };
        // Without a sign of concavity, one more start that agrees will do.
        let is_settled = feasible.is_some() && !is_curved && multistart.is_unanimous_after(1);
        let Some(schedule) = multistart.next(allowance, rng)?.filter(|_| !is_settled) else {
            return Ok(best);
        };
        let Some(start) = near_schedule(context, first, &schedule, multistart.starts(), rng)? else {
            continue;
        };
        let cutoff = feasible.map_or(f64::INFINITY, |feasible| feasible.cost - tolerance);
        let found = minimise(context, start, context.has_nonsmooth_parameters(), cutoff)?;
        let agrees = |(found, feasible): (&Outcome, &Outcome)| {
            (found.cost - feasible.cost).abs() <= tolerance + 2.0 * found.duality_gap
        };
        let Some(found) = found else {
            multistart.record(false);
            continue;
        };
        // A start that has not reached the constraints says nothing about other minima.
        if !found.is_broken || feasible.is_none() {
            multistart.record(feasible.is_some_and(|feasible| agrees((&found, feasible))));
        }
        is_curved |= found.has_met_concavity;
        let rank = |outcome: &Outcome, lead: f64| (!outcome.is_a_feasible_minimum(), outcome.cost + lead);
        if found.ending != Ending::CutOff
            && leading.is_none_or(|leading| rank(&found, tolerance) < rank(leading, 0.0))
        {
            best = Some(found);
        }
    }
}

/// Start number `count`: random parameters, and arcs that each favour the schedule's value and have random controls. Simulated
/// and guessed states take turns.
fn near_schedule(
    context: &Context,
    first: &Trajectory,
    schedule: &Schedule,
    count: usize,
    rng: &mut Rng,
) -> Result<Option<Trajectory>, Error> {
    let (unknowns, grid) = (context.cost.unknowns(), context.first.problem.grid());
    let mut draw = |ranges: &[Unknown]| Vec::from_iter(ranges.iter().map(|range| range.at(rng.random())));
    let parameters = draw(&unknowns.parameters);
    let Some(discretisation) = context.discretisation(&parameters)? else { return Ok(None) };
    let mut start = even_weights(context, &discretisation, &first.clone().with_parameters(&parameters));
    for (span, favourite) in schedule.arcs() {
        let controls = draw(&unknowns.controls);
        for cell in grid.nearest_border(span.start)..grid.nearest_border(span.end) {
            let favourite = start.cells[cell].iter().position(|mode| mode.value >= favourite).unwrap_or(0);
            for (k, mode) in start.cells[cell].iter_mut().enumerate() {
                mode.weight = (1.0 - FAVOUR) * mode.weight + if k == favourite { FAVOUR } else { 0.0 };
                mode.controls = discretisation.rescaled(cell, mode.value, &controls);
            }
        }
    }
    let is_guessed = count.is_multiple_of(2) == (States::first(context) == States::Guessed);
    (if is_guessed { States::Guessed } else { States::Simulated }).of(start, &discretisation).map(Some)
}

/// A local minimum. Where a cell cannot have all values as its modes, it gets those with the least reduced costs again and again,
/// as in column generation. Likewise where the data of a cell changes with the end time.
pub(super) fn minimise(
    context: &Context,
    mut start: Trajectory,
    fixes_the_nonsmooth: bool,
    cutoff: f64,
) -> Result<Option<Outcome>, Error> {
    let has_all_values = context.most_modes == context.first.problem.set().count();
    let mut options = Options {
        first_barrier: FIRST_BARRIER,
        last_barrier: RELAXED_BARRIER,
        cutoff: if has_all_values { cutoff } else { f64::INFINITY },
        persistence: if cutoff.is_finite() { Persistence::Misses } else { Persistence::Insists },
        closes_defects: false,
    };
    let (mut found, is_final) =
        (None::<Outcome>, has_all_values && (fixes_the_nonsmooth || !context.has_nonsmooth_parameters()));
    for _ in 0..MOST_REPETITIONS {
        let Some(outcome) = context.minimise(&start, fixes_the_nonsmooth, options)? else { break };
        let has_stalled = found
            .as_ref()
            .is_some_and(|found| (found.cost - outcome.cost).abs() <= LEAST_PROGRESS * outcome.whole_cost);
        let Outcome { trajectory, ending, .. } = found.insert(outcome);
        if is_final || has_stalled || *ending == Ending::CutOff {
            break;
        }
        let with_cheapest = |rollout: &Rollout| Ok(rollout.with_cheapest_modes(context.most_modes));
        let Some(next) = context.with_rollout(trajectory, None, with_cheapest)? else { break };
        (start, options.first_barrier) = (next, REPEATED_BARRIER);
    }
    Ok(found)
}
