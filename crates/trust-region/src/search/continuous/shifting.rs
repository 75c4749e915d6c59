//! Shifts of the incumbent's switches, each with a fixed-integer solve.

use tvp::{GridControl, Problem};

use super::{
    context::Context,
    fixed_integers::{Trial, Verdict},
    rollout::Rollout,
    tuning::*,
};
use crate::{
    Error,
    search::shifts::{Shift, shifts},
};

/// Tries the shifts that promise most, until one is better. Returns whether one was.
///
/// The promise comes from the reduced costs of the values. Where the problem is convex, no shift gains more than it
/// promises, and elsewhere few do.
pub(super) fn shift_switches(context: &Context) -> Result<bool, Error> {
    let (run, Some(incumbent)) =
        (context.run, context.incumbent().filter(|incumbent| incumbent.barrier > 0.0))
    else {
        return Ok(false);
    };
    let (control, work_before) = (run.best()?.control, run.work());
    let try_shifts = |rollout: &Rollout| {
        let (problem, mut trials, mut count) = (rollout.problem(), Vec::new(), 0);
        let promises =
            shifts(&control, true).into_iter().map(|shift| (promise(rollout, &control, &shift), shift));
        let mut promising: Vec<(f64, Shift)> = promises.filter(|pair| pair.0 < 0.0).collect();
        promising.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, shift) in promising {
            let Some(shifted) = shift.applied(problem, &control)? else { continue };
            if context.is_new(shifted.indices(), &incumbent.parameters) {
                trials.push(Trial::new(incumbent.with_values(shifted.indices())));
                count += 1;
            }
            if trials.len() == TRIALS_AT_ONCE
                && context.try_all(&std::mem::take(&mut trials))? == Verdict::Better
            {
                return Ok(true);
            }
            if count >= FEWEST_SHIFTS && run.work() - work_before > run.effort() * SHIFTING_WORK {
                break;
            }
        }
        Ok(context.try_all(&trials)? == Verdict::Better)
    };
    Ok(context.with_rollout(&incumbent, None, try_shifts)? == Some(true))
}

/// What a shift changes in the Lagrangian, and in the price of switching.
fn promise(rollout: &Rollout, control: &GridControl, shift: &Shift) -> f64 {
    let (problem, own): (&Problem, _) = (rollout.problem(), control.indices());
    let shifted =
        |cell: usize| shift.cells().find(|change| change.0 == cell).map_or(own[cell], |change| change.1);
    let price = |border: usize, value: &dyn Fn(usize) -> u32| {
        let earlier = border.checked_sub(1).or(problem.limits().is_cyclic().then(|| own.len() - 1));
        problem
            .price_of_change(earlier.map(|cell| &problem.set()[value(cell)]), &problem.set()[value(border)])
    };
    let borders = std::collections::BTreeSet::from_iter(
        shift.cells().flat_map(|(cell, _)| [cell, (cell + 1) % own.len()]),
    );
    let switching: f64 =
        borders.into_iter().map(|border| price(border, &shifted) - price(border, &|cell| own[cell])).sum();
    let reduced_cost =
        |(cell, value): (usize, u32)| rollout.hamiltonian(cell, value) - rollout.hamiltonian(cell, own[cell]);
    shift.cells().map(reduced_cost).sum::<f64>() + switching
}
