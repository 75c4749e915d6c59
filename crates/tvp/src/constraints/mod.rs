//! Constraints on what a cost's model does.
//!
//! A model shows its [`Outputs`] at each cell border, [`Conditions`] are functions of those, and
//! [`Constrained`] joins the two into a [`Cost`](crate::Cost).

mod compliance;
mod conditions;
mod constrained;
mod constraint;
mod horizon;
mod outputs;
mod plan;
mod soft;
mod test;
mod tester;

pub use compliance::{Compliance, Standing, Summary};
pub use conditions::{Conditions, Site};
pub use constrained::Constrained;
pub use constraint::{Constraint, Relation, Span, tolerance_by_size};
pub use horizon::{Constraints, Course};
pub use outputs::Outputs;
pub use plan::Spot;
pub use test::{Term, Test};
pub use tester::Tester;
