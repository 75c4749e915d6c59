//! Aims the forward search at the constraints.
//!
//! A control cannot ride a bound as a mixture does, so a beam that follows the relaxed solution may miss a
//! target, or run into a bound. The relaxed problem is then solved again, with each constraint moved by what
//! the beam missed it by.

use tvp::{Constraints, GridControl, Relation, Tangent};
use tvp_beam::Settings;
use tvp_relaxation::{Duals, Relaxation};

use super::{forward::Forward, pool::Pool, relax, tuning::*};
use crate::{Error, error::if_finite, step::Iterate};

/// The tangent under which a narrow pass does best.
pub(super) fn aim(
    pool: &mut Pool,
    constraints: Constraints,
    duals: &Duals,
    first: Tangent,
) -> Result<Tangent, Error> {
    let (level, run) = (pool.level, pool.level.run);
    let stop = || run.should_stop();
    let states = first.states.len() / (level.cells() + 1);
    let rounds = level.affordable(AIMING_WORK, relax::relaxing_work(level, states)).min(MOST_AIMS);
    let (mut margins, mut tangent, mut best) = (vec![0.0; constraints.list().len()], first, None);
    for round in 0..=rounds {
        let Some(forward) = Forward::new(level, tangent.clone(), &stop)? else { break };
        let Some(winner) = narrow_pass(&forward, pool.violation_price)? else { break };
        let (standing, misses) = (winner.standing(), misses(constraints, &winner.control)?);
        pool.admit(winner.into())?;
        if best.as_ref().is_none_or(|best: &(_, Tangent)| standing < best.0) {
            best = Some((standing, tangent.clone()));
        }
        if standing.is_feasible() || round == rounds {
            break;
        }
        margins.iter_mut().zip(misses).for_each(|(margin, miss)| *margin += OVERSHOOT * miss);
        let relaxation =
            Relaxation::new(&level.problem, &level.cost).with_windows_and_totals().with_stop(&stop);
        let moved = if_finite(relaxation.aimed(duals, &margins).solve())?;
        // Once no mixture meets the moved constraints, moving them further changes nothing.
        match moved.filter(|moved| !moved.duals.are_saturated).and_then(|moved| moved.tangent) {
            Some(next) => tangent = next,
            None => break,
        }
    }
    Ok(best.map_or(tangent, |best| best.1))
}

/// The winner of a pass that keeps the constraints, or else of one that prices them.
fn narrow_pass(forward: &Forward, violation_price: f64) -> Result<Option<Iterate>, Error> {
    let mut settings = Settings::default();
    settings.width = AIMING_WIDTH;
    if let Some(winner) = forward.winner(&forward.search.pass(&settings)?)? {
        return Ok(Some(winner));
    }
    settings.violation_price = violation_price;
    forward.winner(&forward.search.pass(&settings)?)
}

/// For each constraint, the excess of its worst broken test. An equality that always holds cannot be moved.
fn misses(constraints: Constraints, control: &GridControl) -> Result<Vec<f64>, Error> {
    let mut misses = vec![0.0f64; constraints.list().len()];
    constraints.visit(control, &mut |test| {
        let can_move = test.constraint.relation != Relation::Equal || test.constraint.span.is_instant();
        if can_move && test.is_broken() && test.beyond() > misses[test.position].abs() {
            misses[test.position] = test.excess;
        }
    })?;
    Ok(misses)
}
