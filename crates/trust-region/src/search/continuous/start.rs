//! A first control within the limits, so that a limit can end the run, and the constant controls.

use tvp::{ContinuousCost, GridControl, Problem};
use tvp_shooting::shared::{Discretisation, Trajectory};

use super::{
    context::{Context, assess},
    tuning::SCANNING_STEPS,
};
use crate::{Error, error::if_finite, run::Run};

/// With many values, setting up takes seconds. A stop does not wait for that if the first guess keeps the limits.
pub(super) fn set_up<'a>(run: &'a Run<'a>, cost: &'a ContinuousCost) -> Result<Context<'a>, Error> {
    let guess = first_guess(run, run.given.problem)?;
    let can_return = run.given.problem.breaches(&guess)?.is_empty();
    match Context::new(run, cost, &|| run.should_stop() || (can_return && run.is_out_of_time())) {
        Err(Error::Stopped) if can_return => {
            let held = Trajectory::holding(cost, guess.indices(), &cost.values().parameters);
            let Some(first) = if_finite(assess(run, cost, held))? else {
                return Context::new(run, cost, &|| run.should_stop());
            };
            run.offer(&first);
            Err(Error::Stopped)
        }
        context => context,
    }
}

fn first_guess(run: &Run, problem: &Problem) -> Result<GridControl, tvp::Error> {
    let indices = run.given.start.map_or(vec![0; problem.grid().cells()], |start| start.indices().to_vec());
    GridControl::from_indices(problem.grid(), problem.set(), indices)
}

/// The user's start or a constant control, with the values that the cost holds. The run hears of it if it is finite. Where
/// the limits admit no control on that grid, it tries other end times.
pub(super) fn first_trajectory(context: &Context) -> Result<Trajectory, Error> {
    let (held, ranges) = (&context.cost.values().parameters, &context.cost.unknowns().parameters);
    match within_limits(context, &context.first, held) {
        Ok(first) if context.run.best().is_err() => return nearest_to_zero(context, first),
        Err(Error::Infeasible { .. }) if context.moves_the_end.contains(&true) => {}
        found => return found,
    }
    for step in (0..=SCANNING_STEPS).rev() {
        let moved = |k: usize| {
            if context.moves_the_end[k] { ranges[k].at(step as f64 / SCANNING_STEPS as f64) } else { held[k] }
        };
        let parameters: Vec<f64> = (0..held.len()).map(moved).collect();
        match context.discretisation(&parameters)?.map(|other| within_limits(context, &other, &parameters)) {
            None | Some(Err(Error::Infeasible { .. })) => {}
            Some(found) => return found,
        }
    }
    Err(Error::NoEndTime)
}

/// In place of a trajectory that diverges, the one with all unknowns nearest to 0, unless that diverges too. Gains and rate constants
/// are mostly stable there.
fn nearest_to_zero(context: &Context, mut first: Trajectory) -> Result<Trajectory, Error> {
    let (diverging, ranges) = (first.clone(), &context.cost.unknowns().parameters);
    let parameters = (0..ranges.len()).map(|k| match context.moves_the_end[k] {
        true => first.parameters[k],
        false => 0f64.clamp(ranges[k].min(), ranges[k].max()),
    });
    let parameters: Vec<f64> = parameters.collect();
    first.cells.iter_mut().for_each(|modes| modes[0].controls.fill(0.0));
    let calm = first.with_parameters(&parameters).clamped(&context.first);
    context.offer(calm.clone())?;
    Ok(if context.run.best().is_ok() { calm.simulated(&context.first)? } else { diverging })
}

fn within_limits(
    context: &Context,
    discretisation: &Discretisation,
    parameters: &[f64],
) -> Result<Trajectory, Error> {
    let (problem, given) = (&discretisation.problem, first_guess(context.run, &discretisation.problem)?);
    let control = match context.nearest(problem, given.clone()) {
        // Without a proof, the nearest miss is the answer.
        Err(Error::Infeasible { .. }) if !discretisation.has_certain_exclusions => {
            context.nearest(&context.run.given.problem.with_grid(problem.grid()), given)?
        }
        found => found?,
    };
    let held = Trajectory::holding(context.cost, control.indices(), parameters);
    let clamped = held.clone().clamped(discretisation);
    [held, clamped.clone()].into_iter().try_for_each(|trajectory| context.offer(trajectory))?;
    Ok(clamped.simulated(discretisation)?)
}

/// Offers a constant integer control with the continuous ones of the first trajectory, and with those at either end of their ranges.
pub(super) fn offer_constant(
    context: &Context,
    first: &Trajectory,
    control: &GridControl,
) -> Result<(), Error> {
    let Some(discretisation) = context.discretisation(&first.parameters)? else { return Ok(()) };
    if !context.keeps_limits(control.indices(), &first.parameters)? {
        return Ok(());
    }
    let guessed = first.with_values(control.indices());
    for end in [f64::NEG_INFINITY, f64::INFINITY].into_iter().filter(|_| discretisation.controls() > 0) {
        let mut extreme = guessed.clone();
        extreme.cells.iter_mut().for_each(|modes| modes[0].controls.fill(end));
        context.offer(extreme.clamped(&discretisation))?;
    }
    context.offer(guessed.clamped(&discretisation))
}
