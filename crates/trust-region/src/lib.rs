//! Solves integer optimal control problems with total-variation regularisation.
//!
//! ```
//! # use tvp_trust_region::tvp::{AdmissibleSet, Cost, CostError, Grid, Norm, Problem};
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
//! use tvp_trust_region::{Solver, Status};
//!
//! let grid = Grid::new(0.0, 1.0, 100)?;
//! let problem = Problem::new(&AdmissibleSet::from_box(&[0..=1])?, &grid, 0.01, Norm::ONE)?;
//! let cost = Dose(grid); // Anything that implements `tvp::Cost`; this is (∫u − 0.3)².
//!
//! let solution = Solver::new(&problem, &cost).solve()?;
//! assert_eq!((solution.status, solution.evaluation.switches), (Status::Converged, 1));
//! assert!(solution.evaluation.cost < 1e-20);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Strategy::Default`] searches for the best control with nothing to tune. [`Strategy::Paper`] is
//! the trust-region method of Marko and Wachsmuth (arXiv 2411.06856), after Leyffer and Manns (2022).
//! Both keep to the switching limits in every iterate.
//!
//! Work runs on the current rayon pool. A seed gives the same result on any number of threads,
//! unless a time limit or an [`Observer`] cuts in.

mod error;
mod given;
mod halt;
mod ingredient;
mod observer;
mod paper;
mod run;
mod search;
mod settings;
#[doc(hidden)]
pub mod shared;
mod solution;
mod solver;
mod step;

pub use error::Error;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub use ingredient::Ingredient;
pub use observer::{Observer, Progress};
pub use settings::{Settings, Strategy};
pub use solution::{Ending, Solution, Status, Stop};
pub use solver::Solver;
pub use tvp;
pub use tvp_bellman as bellman;
