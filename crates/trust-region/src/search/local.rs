//! The local steps: Newton's method on the switching times, trust-region steps, and shifts by a cell.

use tvp::{Constraints, Cost, GridControl, Norm, Schedule};
use tvp_switching::Smoothed;

use super::{
    Ingredient,
    level::{Level, cell_costs},
    mending::push_back,
    metered::Metered,
    pool::Candidate,
    shifts::shifts,
    tuning::*,
};
use crate::{
    Error,
    error::if_finite,
    step::{Iterate, Step, whole_run_budget},
};

/// Whether local steps may use the dynamic program, for repairs and for trust-region steps.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subproblems {
    Used,
    /// After the forward search on the same grid they gain nothing, and their tables can be dear.
    Avoided,
}

/// About the operations of [`refine`] without subproblems.
pub(super) fn refining_work(level: &Level, schedule: &Schedule) -> f64 {
    let switches = schedule.switching_times().len().min(MOST_SWITCHES);
    (REFINING_GRADIENTS + REFINING_GRADIENTS_PER_SWITCH * switches) as f64 * level.cost.gradient_work
}

/// All local steps from a schedule. On a coarse level, free switching times are what counts, and it ends
/// with those. So it does where they do not beat `rival`, after putting them on the grid. Returns `None` if it finds no feasible control with a finite cost.
pub(super) fn refine(
    level: &Level,
    schedule: &Schedule,
    subproblems: Subproblems,
    rival: f64,
) -> Result<Option<Candidate>, Error> {
    let is_feasible = level.exact.schedule_breaches(schedule)?.is_empty();
    let schedule = if is_feasible { schedule.minimal() } else { level.nearest(schedule)?.to_schedule() };
    if let Some(constraints) = level.cost.constraints() {
        return refine_within(level, constraints, schedule, subproblems);
    }
    let tuned = tune_times(level, &level.cost, &schedule)?;
    if tuned.is_some() && !level.is_finest() {
        return Ok(tuned);
    }
    let is_promising = tuned.as_ref().is_none_or(|tuned| tuned.evaluation.objective < rival);
    let schedule = tuned.map_or(schedule, |tuned| tuned.schedule);
    let Some(control) = on_the_grid(level, &schedule, subproblems)? else { return Ok(None) };
    let Some(mut iterate) = level.evaluate(control)? else { return Ok(None) };
    if is_promising && let Err(error) = descend(level, &mut iterate, subproblems) {
        // What a stop or a failure cuts short is still worth keeping.
        if level.is_finest() {
            level.run.offer(&iterate);
        }
        return Err(error);
    }
    Ok(Some(iterate.into()))
}

/// `None` if that breaks the limits, and may not be repaired.
fn on_the_grid(
    level: &Level,
    schedule: &Schedule,
    subproblems: Subproblems,
) -> Result<Option<GridControl>, Error> {
    let control = match subproblems {
        Subproblems::Used => level.nearest(schedule)?,
        Subproblems::Avoided => schedule.to_grid(level.problem.grid())?,
    };
    Ok(level.keeps_limits(&control)?.then_some(control))
}

/// [`refine`] under hard constraints. The smooth steps see those as terms of the cost, which grow until their
/// result keeps them. Only the true standing decides what is kept.
fn refine_within(
    level: &Level,
    constraints: Constraints,
    mut schedule: Schedule,
    subproblems: Subproblems,
) -> Result<Option<Candidate>, Error> {
    let mut augmented = level.augmented(constraints)?;
    let mut best = on_the_grid(level, &schedule, subproblems)?
        .map(|control| level.evaluate(control))
        .transpose()?
        .flatten();
    // On arcs of a few cells, the grid would undo what free switching times gain.
    let is_worth_it = subproblems == Subproblems::Used || level.resolves(schedule.switching_times().len());
    for _ in 0..if is_worth_it { MENDING_ROUNDS } else { 0 } {
        let cost = Metered::new(level.run, &augmented);
        schedule = tune_times(level, &cost, &schedule)?.map_or(schedule, |tuned| tuned.schedule);
        let Some(mut control) = on_the_grid(level, &schedule, subproblems)? else { break };
        if subproblems == Subproblems::Used && level.run.uses(Ingredient::TrustRegion) {
            let Some(evaluation) = if_finite(level.problem.evaluate(&cost, &control))? else { break };
            let mut iterate = Iterate::new(control, evaluation);
            if_finite(take_steps(level, &cost, &mut iterate))?;
            control = iterate.control;
        }
        let Some(found) = level.evaluate(control)? else { break };
        let is_feasible = found.standing().is_feasible();
        if !is_feasible {
            push_back(&mut augmented, constraints, &found.control)?;
            schedule = found.control.to_schedule();
        }
        best = best.filter(|best| best.standing() <= found.standing()).or(Some(found));
        if is_feasible {
            break;
        }
    }
    let Some(mut best) = best else { return Ok(None) };
    if level.run.uses(Ingredient::CellShifts) {
        // What a stop or a failure cuts short is still worth keeping.
        shift_switches(level, &mut best).inspect_err(|_| level.run.offer(&best))?;
    }
    Ok(Some(best.into()))
}

/// The steps that stay on the grid.
fn descend(level: &Level, iterate: &mut Iterate, subproblems: Subproblems) -> Result<(), Error> {
    if subproblems == Subproblems::Used && level.run.uses(Ingredient::TrustRegion) {
        if_finite(take_steps(level, &level.cost, iterate))?;
    }
    if level.run.uses(Ingredient::CellShifts) {
        shift_switches(level, iterate)?;
    }
    Ok(())
}

/// Newton steps on the switching times of a feasible schedule. Returns `None` if the cost is not finite
/// or the switches are too many.
fn tune_times(level: &Level, cost: &dyn Cost, schedule: &Schedule) -> Result<Option<Candidate>, Error> {
    let switches = schedule.switching_times().len();
    if switches > MOST_SWITCHES || !level.run.uses(Ingredient::Newton) {
        return Ok(None);
    }
    let mut settings = tvp_switching::Settings::default();
    settings.quasi_newton = true;
    settings.tolerance = TIME_TOLERANCE / level.cells() as f64;
    settings.max_iterations = NEWTON_STEPS + switches;
    let (cost, stop) = (Smoothed::new(cost), || level.run.should_stop());
    match tvp_switching::refine_until(&level.exact, &cost, schedule, &settings, &stop) {
        Ok(refined) => {
            level.run.charge(
                refined.iterations as f64
                    * (WORK_PER_CALL + WORK_PER_CUBED_SWITCH * (switches as f64).powi(3)),
            );
            Ok(Some(Candidate { schedule: refined.schedule, evaluation: refined.evaluation, violation: 0.0 }))
        }
        Err(tvp_switching::Error::Input(error)) => if_finite(Err(error)),
        Err(_) => Ok(None),
    }
}

/// Trust-region steps, with a budget that follows the last accepted one.
fn take_steps(level: &Level, cost: &dyn Cost, iterate: &mut Iterate) -> Result<(), Error> {
    let (subproblem_work, whole_run) = (level.subproblem_work()?, whole_run_budget(&level.problem));
    let mut budget = first_budget(&iterate.control).max(whole_run);
    let mut work_left = level.run.effort() * TRUST_REGION_WORK;
    while work_left > 0.0 {
        let step = Step {
            from: iterate,
            costs: &cell_costs(cost, &iterate.control)?,
            budget,
            acceptance: ACCEPTANCE,
            evaluate: &|control| level.problem.evaluate(cost, control),
            stop: &|| level.run.should_stop(),
        };
        let outcome = level.with_solver(|solver| step.take(solver, |distance| distance / BUDGET_FACTOR))?;
        level.run.charge((outcome.subproblems - 1) as f64 * subproblem_work);
        work_left -= level.cost.gradient_work
            + outcome.subproblems as f64 * (subproblem_work + VALUE_PER_GRADIENT * level.cost.gradient_work);
        level.run.note_scope(outcome.scope);
        let Some(next) = outcome.accepted else { break };
        *iterate = next;
        budget = outcome.distance.saturating_mul(BUDGET_FACTOR).max(whole_run);
    }
    Ok(())
}

/// A budget that moves each switch by a few cells, and opens a short arc.
fn first_budget(control: &GridControl) -> u64 {
    let set = control.set();
    let nearest = set.values().skip(1).map(|value| Norm::ONE.jump(&set[0], value)).fold(f64::MAX, f64::min);
    (FIRST_SHIFT * control.to_schedule().variation(Norm::ONE) + FIRST_ARC * nearest) as u64
}

/// Goes round the [`shifts`] for as long as one gains.
fn shift_switches(level: &Level, iterate: &mut Iterate) -> Result<(), Error> {
    if iterate.control.arcs().count() > MOST_SWITCHES + 1 {
        return Ok(());
    }
    let (mut all, mut failures) = (shifts(&iterate.control, false), 0);
    for attempt in 0..level.affordable(SHIFTING_WORK, VALUE_PER_GRADIENT * level.cost.gradient_work) {
        if failures >= all.len() {
            break;
        }
        level.run.check_stop()?;
        failures += 1;
        if let Some(shifted) = all[attempt % all.len()].applied(&level.problem, &iterate.control)?
            && let Some(trial) =
                level.evaluate(shifted)?.filter(|trial| trial.standing() < iterate.standing())
        {
            (all, failures) = (shifts(&trial.control, false), 0);
            *iterate = trial;
        }
    }
    Ok(())
}
