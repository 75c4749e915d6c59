//! Integer optimal control with total-variation regularisation: the problem, without a solver.
//!
//! ```
//! use tvp::{AdmissibleSet, Grid, GridControl, Limit, Limits, Norm, Problem};
//!
//! let set = AdmissibleSet::from_box(&[0..=2, 0..=2])?;
//! let grid = Grid::new(0.0, 4.0, 4)?;
//! let control = GridControl::from_values(&grid, &set, [[0, 2], [0, 2], [2, 0], [2, 0]])?;
//! assert_eq!(control.to_schedule().variation(Norm::INFINITY), 2.0);
//!
//! let limits = Limits::new().with(0, Limit::MaxUp(1.0));
//! let problem = Problem::new(&set, &grid, 0.1, Norm::TWO)?.with_limits(limits)?;
//! assert_eq!(problem.breaches(&control)?[0].time, 3.0);
//! # Ok::<(), tvp::Error>(())
//! ```
//!
//! The problem (P) of Marko and Wachsmuth (arXiv 2411.06856) is to minimise
//! J(u) = F(u) + β·TVₚ(u) over controls u with values in a finite set 𝒱 ⊂ ℤᴹ. A [`Problem`] holds
//! all of it but F, which is anything that implements [`Cost`].
//!
//! A control is a [`GridControl`], with one value per cell, or a [`Schedule`], with free switching
//! times. `tvp-trust-region` solves the problem; `tvp-models-ode` and `tvp-models-pde` provide costs.
//! A [`ContinuousCost`] also has continuous controls or unknown parameters.

mod checks;
mod constraints;
mod continuous;
mod control;
mod cost;
mod error;
mod grid;
mod limits;
mod mixture;
mod norm;
mod price;
mod problem;
mod schedule;
mod set;
mod stepper;
mod tangent;

pub use checks::{Comparison, GradientCheck, MethodCheck, check_gradient, check_methods};
pub use constraints::{
    Compliance, Conditions, Constrained, Constraint, Constraints, Outputs, Relation, Site, Span,
};
pub use continuous::{Continuous, ContinuousCost, Unknown, Unknowns};
pub use control::GridControl;
pub use cost::{Cost, ScheduleCost};
pub use error::{CostError, Error};
pub use grid::{Grid, just_inside};
pub use limits::{Before, Breach, LastRun, Limit, Limits, Period, Rule, TimeConstraint};
pub use mixture::Mixture;
pub use norm::Norm;
pub use price::SwitchingPrice;
pub use problem::{Evaluation, Problem};
pub use schedule::Schedule;
pub use set::AdmissibleSet;
pub use stepper::{Batch, Hamiltonian, MixedCell, Stepper};
pub use tangent::Tangent;

/// What the solvers' crates share, outside the stability promise.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        constraints::{Course, Spot, Standing, Summary, Term, Test, Tester, tolerance_by_size},
        continuous::{
            CellDerivatives, CellFunction, CellInputs, CellMap, Family, LANES, Lanes, even_fraction,
            open_range,
        },
        limits::{Exclusion, Quota},
        mixture::overlaps,
        set::{check_whole, partial_set},
    };
}
