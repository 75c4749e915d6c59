//! The default strategy for a cost with continuous controls or unknown parameters.
//!
//! ```text
//! first control ─► relaxation ─► rounding ─► other basins ─► forward search ─► continuous unknowns ─► shifted switches
//!                                                                  ▲                                        │
//!                                                                  └─────────────── costates ───────────────┘
//! ```
//!
//! Every integer control that comes up is judged with its continuous unknowns solved anew, so the two move together.

mod leader;
mod openings;
mod passes;
mod relax;
mod rough;
mod settle;
mod shifts;
mod start;
mod task;
mod tuning;
mod wander;

use leader::Leader;
use passes::{Pass, rounded, try_rounding};
use settle::Trial;
use task::Task;
use tuning::*;
use tvp::ContinuousCost;
use tvp_relaxation::continuous::{Ending::Converged, Outcome, Path};

use super::{Rng, stopping::StoppingRule};
use crate::{Ending, Error, error::if_finite, run::Run};

pub(super) fn solve(run: &Run, cost: &ContinuousCost, rng: &mut Rng) -> Result<Ending, Error> {
    let task = start::set_up(run, cost)?;
    let outcome = solve_task(&task, rng);
    run.wind_up(&outcome, || finish_quickly(&task));
    outcome
}

/// Offers the rounding of the iterate at which a stop has ended a program. While there is time, it then solves for the
/// continuous unknowns that go with that.
fn finish_quickly(task: &Task) -> Result<(), Error> {
    let offer_rounded = || {
        let Some(path) = task.take_unfinished().map(|path| rounded(task, &path)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        if_finite(task.assess(&path.values(), path.continuous()))?.inspect(|iterate| task.run.offer(iterate));
        Ok::<_, Error>(Some(path))
    };
    if let Some(path) = offer_rounded()?
        && Leader::new(task).challenge(&[Trial::new(path, TRIAL_BARRIER)]).is_err()
    {
        offer_rounded()?;
    }
    Ok(())
}

fn solve_task(task: &Task, rng: &mut Rng) -> Result<Ending, Error> {
    let run = task.run;
    let (first, mut leader) = (start::first_path(task)?, Leader::new(task));
    if run.given.start.is_some() {
        leader.challenge(&[Trial::new(first.clone(), TRIAL_BARRIER)])?;
    }
    if run.given.is_warm && search_briefly(&mut leader, &first, rng)? {
        return Ok(Ending::EffortSpent);
    }
    let relaxed = find_basin(&mut leader, &first, rng)?;
    if leader.best.is_none() {
        leader.challenge(&[Trial::new(first.clone(), FIRST_BARRIER)])?;
    }
    if run.best().is_err() {
        // Nothing has been finite, and this says why.
        task.assess(&first.values(), first.continuous())?;
    }
    let mut ending = Ending::NoMoreGain;
    // Without integers, the forward search still gets past jumps that have stalled the programs.
    let has_integers = run.given.problem.set().count() > 1;
    if has_integers || relaxed.as_ref().is_none_or(|relaxed| relaxed.ending != Converged) {
        ending = search(&mut leader, relaxed.as_ref(), rng)?;
    }
    if let Some(relaxed) = relaxed.as_ref().filter(|relaxed| has_integers && has_strayed(&leader, relaxed)) {
        let mut second = Leader::new(task);
        try_rounding(&mut second, &relaxed.path)?;
        ending = search(&mut second, Some(relaxed), rng)?;
        leader.admit(second.best);
    }
    if task.has_rough() && rough::move_rough(&mut leader, rng)? && has_integers {
        ending = search(&mut leader, None, rng)?;
    }
    leader.insist()?;
    Ok(ending)
}

/// From a warm start: one relaxed problem and a few passes. Returns whether the best control is feasible.
fn search_briefly(leader: &mut Leader, first: &Path, rng: &mut Rng) -> Result<bool, Error> {
    let (task, run) = (leader.task, leader.task.run);
    if run.given.problem.set().count() > 1 {
        let Some(relaxed) = relax::relax(task, first)? else { return Ok(false) };
        try_rounding(leader, &relaxed.path)?;
        for round in 0..(task.effort() * WARM_ROUNDS).ceil() as usize {
            Pass::of_round(round, 0, leader, true, rng).run_along(leader, Some(&relaxed), rng)?;
        }
    }
    run.end_iteration(1, None);
    Ok(leader.standing().is_feasible())
}

/// The lowest minimum of the relaxed problem that it finds. Each that leads is rounded at once.
fn find_basin(leader: &mut Leader, first: &Path, rng: &mut Rng) -> Result<Option<Outcome>, Error> {
    let (task, run) = (leader.task, leader.task.run);
    let mut take_in = |relaxed: &Option<Outcome>| {
        let Some(relaxed) = relaxed else { return Ok(()) };
        run.record().relaxed = relax::is_sound(relaxed).then_some(relaxed.cost);
        run.end_iteration(1, None);
        try_rounding(leader, &relaxed.path)
    };
    let work_before = run.work();
    let relaxed = relax::relax(task, first)?;
    let each = run.work() - work_before;
    take_in(&relaxed)?;
    let better = relax::scout(task, first, relaxed.as_ref(), each, rng)?;
    take_in(&better)?;
    Ok(better.or(relaxed))
}

/// Whether the best control seems to lie in another basin than the relaxed one, to which its parameters have carried it.
/// It then cuts off the better controls that do not keep the constraints yet, and a search from scratch may do better.
fn has_strayed(leader: &Leader, relaxed: &Outcome) -> bool {
    let best = leader.best.as_ref().filter(|best| best.iterate.violation == 0.0);
    let is_far = best
        .is_some_and(|best| best.iterate.evaluation.cost - relaxed.cost > STRAYING_GAP * relaxed.whole_cost);
    is_far && relax::is_sound(relaxed) && !relaxed.path.parameters.is_empty()
}

/// Rounds of a pass and of shifts, for as long as they pay.
fn search(leader: &mut Leader, relaxed: Option<&Outcome>, rng: &mut Rng) -> Result<Ending, Error> {
    let (task, run) = (leader.task, leader.task.run);
    let (sound, mut may_shift) = (relaxed.filter(|relaxed| relax::is_sound(relaxed)), true);
    let gap = |leader: &Leader| {
        sound
            .map(|relaxed| leader.standing().feasible_objective() - relaxed.cost)
            .filter(|gap| gap.is_finite())
    };
    let mut rule = StoppingRule::new(ROUNDS, task.effort(), leader.standing().feasible_objective());
    let mut fruitless = 0;
    for round in 0.. {
        let before = leader.standing();
        // No control in the basin is better by more than the relaxed problem's own accuracy.
        if gap(leader).zip(sound).is_some_and(|(gap, relaxed)| gap.abs() <= CLOSED_GAP * relaxed.gap) {
            return Ok(Ending::NoMoreGain);
        }
        let (work_before, pass) =
            (run.work(), Pass::of_round(round, fruitless, leader, relaxed.is_some(), rng));
        let Some(has_gained) = pass.run_along(leader, relaxed, rng)? else { break };
        may_shift |= has_gained;
        if may_shift && pass.manner.has_feedback {
            may_shift = shifts::shift_switches(leader)?;
        }
        let (standing, work) = (leader.standing(), run.work() - work_before);
        fruitless += usize::from(standing >= before);
        rule.record_violation(standing.violation());
        rule.record(work, standing.feasible_objective(), LEAST_GAIN * gap(leader).unwrap_or(0.0).max(0.0));
        if !standing.is_feasible() && sound.is_some() && fruitless < ROUNDS_WHILE_BROKEN {
            rule.renew();
        }
        run.end_iteration(1, Some(rule.share_done()));
        if let Some(ending) = rule.ending(if standing.is_feasible() {
            work
        } else {
            work - PATIENCE_WHILE_BROKEN * task.effort()
        }) {
            if ending == Ending::NoMoreGain && wander::wander(leader, rng)? {
                rule.renew();
                continue;
            }
            return Ok(ending);
        }
    }
    Ok(Ending::NoMoreGain)
}
