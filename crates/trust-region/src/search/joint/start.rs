//! A first control within the limits, so that a limit can end the run.

use tvp::{Continuous, ContinuousCost, GridControl, Problem};
use tvp_relaxation::continuous::{Choice, Frame, Path};

use super::task::{Task, assess};
use crate::{Error, error::if_finite, run::Run};

/// The end times that are tried where the limits admit no control on the first grid.
const OTHER_ENDS: usize = 16;

/// With many values, setting up takes seconds. A stop does not wait for that if the first guess keeps the limits.
pub(super) fn set_up<'a>(run: &'a Run<'a>, cost: &'a ContinuousCost) -> Result<Task<'a>, Error> {
    let guess = first_guess(run, run.given.problem)?;
    let can_return = run.given.problem.breaches(&guess)?.is_empty();
    match Task::new(run, cost, &|| run.should_stop() || (can_return && run.is_out_of_time())) {
        Err(Error::Stopped) if can_return => {
            let Some(first) = if_finite(assess(run, cost, guess.indices(), cost.values().clone()))? else {
                return Task::new(run, cost, &|| run.should_stop());
            };
            run.offer(&first);
            Err(Error::Stopped)
        }
        task => task,
    }
}

fn first_guess(run: &Run, problem: &Problem) -> Result<GridControl, tvp::Error> {
    let indices = run.given.start.map_or(vec![0; problem.grid().cells()], |start| start.indices().to_vec());
    GridControl::from_indices(problem.grid(), problem.set(), indices)
}

/// The user's start or a constant control, with the values that the cost holds. The run hears of it if it is finite.
pub(super) fn first_path(task: &Task) -> Result<Path, Error> {
    let held = task.cost.values();
    let error = match within_limits(task, &task.first, held) {
        Err(error @ Error::Infeasible { .. }) => error,
        found => return found,
    };
    if !task.has_free_end() {
        return Err(error);
    }
    for end in (0..=OTHER_ENDS).rev() {
        let mut other = held.clone();
        for (k, range) in
            task.cost.unknowns().parameters.iter().enumerate().filter(|pair| task.moves_the_end[pair.0])
        {
            other.parameters[k] =
                (range.min() + (range.max() - range.min()) * end as f64 / OTHER_ENDS as f64).min(range.max());
        }
        match task.frame(&other.parameters)?.map(|frame| within_limits(task, &frame, &other)) {
            None | Some(Err(Error::Infeasible { .. })) => {}
            Some(found) => return found,
        }
    }
    Err(Error::NoEndTime)
}

fn within_limits(task: &Task, frame: &Frame, held: &Continuous) -> Result<Path, Error> {
    let (problem, given) = (&frame.problem, first_guess(task.run, &frame.problem)?);
    let control = match task.nearest(problem, given.clone()) {
        // Without a proof, the nearest miss is the answer.
        Err(Error::Infeasible { .. }) if !frame.has_certain_exclusions => {
            task.nearest(&task.run.given.problem.with_grid(problem.grid()), given)?
        }
        found => found?,
    };
    let choice = |(cell, &value): (usize, &u32)| {
        let controls: Vec<f64> = held.controls.iter().map(|values| values[cell]).collect();
        vec![Choice { value, share: 1.0, controls: frame.clamped(cell, value, &controls) }]
    };
    let path =
        Path::resting(frame, &held.parameters, control.indices().iter().enumerate().map(choice).collect());
    for continuous in [held.clone(), path.continuous()] {
        if_finite(task.assess(control.indices(), continuous))?.inspect(|first| task.run.offer(first));
    }
    Ok(path.simulated(frame)?)
}
