//! The best continuous unknowns for given integer controls.

use std::sync::Arc;

use tvp::GridControl;
use tvp_relaxation::continuous::{Aim, Ending, Outcome, Path, Persistence};

use super::{task::Task, tuning::*};
use crate::{Error, error::if_finite, step::Iterate};

/// A start for [`settle`], with one choice in each cell. It keeps the limits.
pub(super) struct Trial {
    pub path: Path,
    pub barrier: f64,
    pub pins_the_rough: bool,
}

impl Trial {
    pub fn new(path: Path, barrier: f64) -> Self {
        Self { path, barrier, pins_the_rough: false }
    }
}

/// A control with its continuous unknowns.
pub(super) struct Settled {
    pub iterate: Iterate,
    pub outcome: Arc<Outcome>,
}

/// Returns `None` if it is not finite, or cannot beat this objective.
pub(super) fn settle(
    task: &Task,
    trial: &Trial,
    to_beat: f64,
    persistence: Persistence,
) -> Result<Option<Settled>, Error> {
    let free = settle_from(task, trial, to_beat, persistence)?;
    // Moving a rough parameter may have broken what was kept where it started.
    let Some(broken) = free
        .as_ref()
        .filter(|free| free.iterate.violation > 0.0 && task.has_rough() && !trial.pins_the_rough)
    else {
        return Ok(free);
    };
    let pinned = settle_from(
        task,
        &Trial { path: trial.path.clone(), pins_the_rough: true, ..*trial },
        to_beat,
        persistence,
    )?;
    Ok(pinned.filter(|pinned| pinned.iterate.standing() < broken.iterate.standing()).or(free))
}

fn settle_from(
    task: &Task,
    trial: &Trial,
    to_beat: f64,
    persistence: Persistence,
) -> Result<Option<Settled>, Error> {
    let (values, problem) = (trial.path.values(), task.run.given.problem);
    let control = GridControl::from_indices(problem.grid(), problem.set(), values.clone())?;
    let cutoff = to_beat - problem.evaluation(&control.to_schedule(), 0.0).objective;
    let aim = Aim {
        last_barrier: LAST_BARRIER,
        cutoff,
        most_iterations: MOST_SETTLING_STEPS,
        persistence,
        closes_gaps: true,
    };
    let (mut start, mut pins_the_rough, mut best) =
        (trial.path.clone(), trial.pins_the_rough, None::<Settled>);
    for round in 1..=MOST_REGRIDDINGS + 1 {
        let Some(frame) = task.frame(&start.parameters)? else { break };
        let Some(outcome) = task.solve(&frame, &start, trial.barrier, pins_the_rough, aim)? else { break };
        if outcome.ending == Ending::CutOff {
            break;
        }
        if !task.keeps_limits(&values, &outcome.path.parameters)? {
            let parameters = last_within_limits(task, &values, &start.parameters, &outcome.path.parameters)?;
            (start, pins_the_rough) = (outcome.path.with_parameters(&parameters), true);
            continue;
        }
        let Some(iterate) = if_finite(task.assess(&values, outcome.path.continuous()))? else { break };
        let has_moved = iterate.control.grid() != frame.problem.grid();
        // On its new grid the cells see other data. That goes on until it settles, or has to stop.
        (start, pins_the_rough) = (outcome.path.clone(), round >= MOST_REGRIDDINGS - 1);
        if best.as_ref().is_none_or(|best| iterate.standing() < best.iterate.standing()) {
            best = Some(Settled { iterate, outcome: Arc::new(outcome) });
        }
        if !(task.has_rough() && has_moved) {
            break;
        }
    }
    Ok(best)
}

/// The last parameters on the line between two under which the limits are kept, as they are under the first.
fn last_within_limits(task: &Task, values: &[u32], from: &[f64], to: &[f64]) -> Result<Vec<f64>, Error> {
    let (mut kept, mut broken) = (from.to_vec(), to.to_vec());
    for _ in 0..BISECTIONS {
        let middle: Vec<f64> = kept.iter().zip(&broken).map(|(a, b)| (a + b) / 2.0).collect();
        if task.keeps_limits(values, &middle)? {
            kept = middle;
        } else {
            broken = middle;
        }
    }
    Ok(kept)
}
