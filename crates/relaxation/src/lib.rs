//! The relaxed problem, in which each cell may mix the admissible values, and the lower bounds that it gives.
//!
//! ```
//! # use tvp_relaxation::tvp::*;
//! # /// (∫u − 0.3)².
//! # struct Dose(Grid);
//! # impl Cost for Dose {
//! #     fn grid(&self) -> &Grid { &self.0 }
//! #     fn dimension(&self) -> usize { 1 }
//! #     fn value(&self, u: &[f64]) -> Result<f64, CostError> { self.gradient(u, &mut []) }
//! #     fn gradient(&self, u: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
//! #         let excess = u.iter().sum::<f64>() * self.0.step() - 0.3;
//! #         gradient.fill(2.0 * excess);
//! #         Ok(excess * excess)
//! #     }
//! # }
//! use tvp_relaxation::Relaxation;
//!
//! let grid = Grid::new(0.0, 1.0, 2)?;
//! let problem = Problem::new(&AdmissibleSet::from_box(&[0..=1])?, &grid, 0.0, Norm::ONE)?;
//! let cost = Dose(grid); // (∫u − 0.3)², which no control on two cells makes 0.
//!
//! let relaxed = Relaxation::new(&problem, &cost).solve()?;
//! assert!(relaxed.cost < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It minimises [`Cost::mixed_value`](tvp::Cost::mixed_value), without the price of switching and the
//! limits, to a local minimum.
//!
//! A cost with a [`Stepper`](tvp::Stepper) gets a primal-dual interior-point method. A Riccati recursion
//! gives its Newton steps in time linear in the cells, as in differential dynamic programming (Mayne,
//! 1966). Kinks are rounded off over a width that goes to 0 with the barrier. The result has a
//! [`Tangent`](tvp::Tangent) with the states and costates. Any other cost gets L-BFGS.
//!
//! A cost's hard [constraints](tvp::Cost::constraints) on outputs are carried by both: by elastic barriers, and by
//! the method of multipliers. The tangent is then that of the Lagrangian.

mod augmented;
mod bound;
mod cell_model;
mod constrained;
mod elastic;
mod error;
mod interior;
mod pricing;
mod quasi_newton;
mod ranges;
mod relaxation;
mod riccati;
mod shares;
mod tangent;
mod totals;
mod trajectory;

#[doc(hidden)]
pub use augmented::Augmented;
pub use bound::Bound;
pub use error::Error;
#[doc(hidden)]
pub use pricing::Duals;
#[doc(hidden)]
pub use relaxation::MOST_STATES;
pub use relaxation::{Relaxation, Relaxed};
pub use shares::Shares;
pub use tvp;
pub use tvp_bellman as bellman;
use tvp_shooting::shared::vector;
