//! The relaxed problem, from one start or from several.

use tvp_relaxation::continuous::{Aim, Ending, Outcome, Path, Persistence, Steering};

use super::{openings, task::Task, tuning::*};
use crate::{Error, error::if_finite, search::Rng};

/// Whether it is a local minimum that keeps the constraints.
pub(super) fn is_sound(outcome: &Outcome) -> bool {
    outcome.ending == Ending::Converged && !outcome.is_broken
}

/// A local minimum from even shares near a path; `None` if that is not finite.
pub(super) fn relax(task: &Task, first: &Path) -> Result<Option<Outcome>, Error> {
    let Some(frame) = task.frame(&first.parameters)? else { return Ok(None) };
    let mut start = openings::even(task, &frame, first);
    if task.run.given.start.is_none() && !frame.is_convex() {
        start = openings::calmed(task, &frame, start)?;
    }
    descend(task, start.simulated(&frame)?, false, f64::INFINITY)
}

/// Looks for a clearly lower minimum than the known one, from random starts. `each` is the work that one is thought to take.
pub(super) fn scout(
    task: &Task,
    first: &Path,
    known: Option<&Outcome>,
    each: f64,
    rng: &mut Rng,
) -> Result<Option<Outcome>, Error> {
    let (run, work_before, mut best) = (task.run, task.run.work(), None::<Outcome>);
    let mut is_curved = task.has_rough() || known.is_none_or(|known| known.has_met_concavity);
    let mut is_unanimous = true;
    for scouts in 0..(task.effort() * MOST_SCOUTS as f64) as usize {
        let leading = best.as_ref().or(known);
        let sound = leading.filter(|leading| is_sound(leading));
        let (spent, enough) =
            (run.work() - work_before, if is_curved { UNANIMOUS_SCOUTS } else { UNANIMOUS_CONVEX_SCOUTS });
        let allowance = task.effort() * if sound.is_some() { SCOUTING_WORK } else { RESCUING_WORK };
        let is_global =
            task.first.is_convex() && leading.is_some_and(|leading| leading.ending == Ending::Converged);
        if is_global
            || (sound.is_some() && is_unanimous && scouts >= enough)
            || spent + (spent + each) / (scouts + 1) as f64 > allowance
        {
            break;
        }
        let Some(start) = openings::random(task, first, rng)? else { continue };
        let tolerance = sound.map_or(0.0, |sound| ALIKE_MINIMA * sound.whole_cost);
        let Some(found) = descend(
            task,
            start,
            task.has_rough(),
            sound.map_or(f64::INFINITY, |sound| sound.cost - tolerance),
        )?
        else {
            continue;
        };
        is_curved |= found.has_met_concavity;
        is_unanimous &=
            sound.is_some_and(|sound| (found.cost - sound.cost).abs() <= tolerance + 2.0 * found.gap);
        let rank = |outcome: &Outcome, lead: f64| (!is_sound(outcome), outcome.cost + lead);
        if found.ending != Ending::CutOff
            && leading.is_none_or(|leading| rank(&found, tolerance) < rank(leading, 0.0))
        {
            best = Some(found);
        }
    }
    Ok(best)
}

/// A local minimum. Where a cell cannot offer all values, it offers those that promise most, again and again. Likewise
/// where the data of a cell changes with the end time.
pub(super) fn descend(
    task: &Task,
    mut start: Path,
    pins_the_rough: bool,
    cutoff: f64,
) -> Result<Option<Outcome>, Error> {
    let (mut found, mut barrier, stop) = (None::<Outcome>, FIRST_BARRIER, || task.run.should_stop());
    for _ in 0..MOST_RELAXATIONS {
        let Some(frame) = task.frame(&start.parameters)? else { break };
        let is_complete = task.most_choices == frame.problem.set().count();
        let aim = Aim {
            last_barrier: RELAXED_BARRIER,
            cutoff: if is_complete { cutoff } else { f64::INFINITY },
            most_iterations: MOST_RELAXED_STEPS,
            persistence: if cutoff.is_finite() { Persistence::Misses } else { Persistence::Insists },
            closes_gaps: false,
        };
        let Some(outcome) = task.solve(&frame, &start, barrier, pins_the_rough, aim)? else { break };
        let has_moved = task.has_rough() && !pins_the_rough;
        let has_stalled = found
            .as_ref()
            .is_some_and(|found| (found.cost - outcome.cost).abs() <= ALIKE_MINIMA * outcome.whole_cost);
        let outcome = found.insert(outcome);
        if outcome.ending == Ending::CutOff || has_stalled || (is_complete && !has_moved) {
            break;
        }
        let Some(frame) = task.frame(&outcome.path.parameters)? else { break };
        let Some(steering) = if_finite(Steering::new(&frame, &outcome.path, PRICING, &stop))? else { break };
        task.run.charge(steering.work());
        (start, barrier) =
            (openings::with_cheapest(task, &frame, &outcome.path, &steering), REPEATED_BARRIER);
    }
    Ok(found)
}
