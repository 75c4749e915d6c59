//! A pattern search over the parameters whose derivatives miss something.
//!
//! No derivative sees a jump move, and stretched cells keep their data, jumps and limits. So such a parameter is fixed at one
//! value after another, while the controls keep their absolute times.

use tvp_shooting::shared::Outcome;

use super::{
    context::Context,
    fixed_integers::{Trial, Verdict},
    pass::Pass,
    relaxation,
    tuning::*,
};
use crate::{Error, search::Rng};

/// Tries ever shorter moves of each such parameter. If one was better, it returns the solution there, to guide further passes.
pub(super) fn move_nonsmooth_parameters(context: &Context, rng: &mut Rng) -> Result<Option<Outcome>, Error> {
    let (run, before, work_before) = (context.run, context.run.standing(), context.run.work());
    for (k, range) in
        context.cost.unknowns().parameters.iter().enumerate().filter(|pair| context.is_nonsmooth[pair.0])
    {
        // A violation may stay the same over a long way, so this goes through the whole range until there is none.
        for step in (0..=SCANNING_STEPS).rev().take_while(|_| !run.standing().is_feasible()) {
            try_parameter(context, (k, range.at(step as f64 / SCANNING_STEPS as f64)), true, rng)?;
        }
        let mut fraction = LONGEST_MOVE;
        while fraction > SHORTEST_MOVE && run.work() - work_before < run.effort() * ROUNDS.total {
            let Some(from) = context.incumbent().map(|incumbent| incumbent.parameters[k]) else {
                return Ok(None);
            };
            let mut has_gained = false;
            for sign in [-1.0, 1.0] {
                let to =
                    (from + sign * fraction * (range.max() - range.min())).clamp(range.min(), range.max());
                has_gained = has_gained
                    || (to != from
                        && try_parameter(context, (k, to), fraction >= SHORTEST_SEARCHED_MOVE, rng)?);
            }
            if !has_gained {
                fraction /= 2.0;
            }
        }
    }
    let better = context.incumbent().filter(|_| run.standing() < before);
    Ok(better.map(|better| context.improve((*better).clone(), REPEATED_BARRIER)).transpose()?.flatten())
}

/// Returns whether the incumbent is better with one parameter at this value. After a long move, other switches may serve better.
fn try_parameter(
    context: &Context,
    (k, value): (usize, f64),
    is_long: bool,
    rng: &mut Rng,
) -> Result<bool, Error> {
    let (Some(from), before) = (context.incumbent(), context.run.standing()) else { return Ok(false) };
    let parameters = [&from.parameters[..k], &[value], &from.parameters[k + 1..]].concat();
    let Some(discretisation) = context.discretisation(&parameters)? else { return Ok(false) };
    let (old, new) = (context.cost.family().grid(&from.parameters)?, discretisation.problem.grid());
    // Each new cell takes the old one that holds its middle, or else the last.
    let old_cell =
        |cell: usize| (((cell as f64 + 0.5) * new.step() / old.step()) as usize).min(old.cells() - 1);
    let kept = from.with_cells((0..new.cells()).map(|cell| from.cells[old_cell(cell)].clone()).collect());
    let kept = kept.with_parameters(&parameters).simulated(&discretisation)?;
    if context.keeps_limits(&kept.values(), &parameters)? {
        context.try_all(&[Trial {
            start: kept.clone(),
            barrier: REPEATED_BARRIER,
            fixes_the_nonsmooth: true,
        }])?;
    }
    if context.run.standing() >= before && is_long && discretisation.problem.set().count() > 1 {
        let start = relaxation::even_weights(context, &discretisation, &kept).simulated(&discretisation)?;
        let relaxed = relaxation::minimise(context, start, true, before.feasible_objective())?;
        if let Some(relaxed) = relaxed.filter(Outcome::is_a_feasible_minimum)
            && Pass::first(context).next(Verdict::Broken, true).run(context, &relaxed, rng)?
                == Verdict::Broken
        {
            context.try_rounding(&relaxed.trajectory)?;
        }
    }
    Ok(context.run.standing() < before)
}
