//! Tests of a cost's methods against each other.

mod comparison;
mod gradient;
mod mixed;
mod off_grid;
mod stepper;

use std::fmt;

pub use comparison::Comparison;
use comparison::Trial;
pub use gradient::{GradientCheck, check_gradient};

use crate::{Cost, Error, GridControl};

/// The outcome of [`check_methods`]. It displays as one line per comparison.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MethodCheck {
    /// One for each method or claim that the cost has.
    pub comparisons: Vec<Comparison>,
    /// How far [`Cost::cell_costs`] misjudges what a jump in one cell does to F, relative to that change.
    /// It should fall with Δt. If it does not, the control enters non-linearly, and the cost needs its own
    /// `mixed_value` and `cell_costs`. No one grid can show that, so it has no part in [`MethodCheck::passed`].
    pub jump_error: f64,
}

impl MethodCheck {
    /// Whether every comparison passed.
    pub fn passed(&self) -> bool {
        self.comparisons.iter().all(Comparison::passed)
    }
}

impl fmt::Display for MethodCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comparisons.iter().try_for_each(|comparison| writeln!(f, "{comparison}"))?;
        write!(
            f,
            "jumps in one cell are misjudged by {:.1e}, which should fall with the cells' length",
            self.jump_error
        )
    }
}

/// Tests what solvers call, near a control at which the cost is finite, in seeded random directions.
///
/// That is [`Cost::mixed_value`] and [`Cost::cell_costs`], and if the cost has them, its
/// [`Stepper`](crate::Stepper), its [`ScheduleCost`](crate::ScheduleCost) and its claims to be convex. A claim
/// can only be refuted. [`check_gradient`] tests the remaining method.
pub fn check_methods(cost: &dyn Cost, control: &GridControl) -> Result<MethodCheck, Error> {
    cost.grid().check_same(control.grid())?;
    Error::check_size("components of the control", cost.dimension(), control.set().dimension())?;
    let mut trial = Trial::new(cost, control)?;
    let jump_error = mixed::check(&mut trial)?;
    if let Some(mut stepper) = cost.stepper() {
        stepper::check(&mut trial, &mut *stepper)?;
    }
    if let Some(off_grid) = cost.off_grid() {
        off_grid::check(&mut trial, &*off_grid)?;
    }
    Ok(MethodCheck { comparisons: trial.comparisons, jump_error })
}
