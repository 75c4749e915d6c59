//! Makes an augmented cost lean harder against the constraints that a control breaks.

use tvp::{Constraints, GridControl, Mixture};
use tvp_relaxation::Augmented;

use super::tuning::{PUSH, STIFFENING};
use crate::Error;

/// On a grid, a small change of the cost changes no control. So a broken test counts as broken by a part of a
/// cell's move more than it is.
pub(super) fn push_back(
    augmented: &mut Augmented,
    constraints: Constraints,
    control: &GridControl,
) -> Result<(), Error> {
    let (count, mut previous) = (constraints.list().len(), vec![f64::NAN; constraints.list().len()]);
    let mut moves = vec![0.0f64; count];
    constraints.visit(control, &mut |test| {
        let change = (test.excess - std::mem::replace(&mut previous[test.position], test.excess)).abs();
        if test.is_broken() {
            moves[test.position] = moves[test.position].max(change);
        }
    })?;
    let push = |test: &tvp::shared::Test| {
        if test.is_broken() {
            (PUSH * moves[test.position].max(test.beyond())).copysign(test.excess)
        } else {
            0.0
        }
    };
    let violations = augmented.update(&Mixture::from(control), push)?;
    for (stiffness, violation) in augmented.duals.stiffness.iter_mut().zip(violations) {
        *stiffness *= if violation > 0.0 { STIFFENING } else { 1.0 };
    }
    Ok(())
}
