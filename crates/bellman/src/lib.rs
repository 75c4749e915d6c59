//! The exact solution of the trust-region subproblem of integer optimal control, by dynamic programming.
//!
//! ```
//! use tvp_bellman::tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
//! use tvp_bellman::{Solver, Subproblem};
//!
//! let (set, grid) = (AdmissibleSet::from_box(&[0..=2])?, Grid::new(0.0, 4.0, 4)?);
//! let mut solver = Solver::new(&Problem::new(&set, &grid, 0.5, Norm::ONE)?)?;
//! let current = GridControl::constant(&grid, &set, &[0])?;
//! let solution = solver.solve(Subproblem::from_gradient(&current, &[1.0, -2.0, -3.0, 2.0], 3))?;
//! assert_eq!(solution.control.indices(), [0, 1, 2, 0]);
//! assert_eq!(solution.decrease, 6.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Given the current control v, a cost cᵢ(ν) for each cell and value, and a budget B, a [`Solver`]
//! finds the control u that minimises Σ cᵢ(uᵢ) + β·TVₚ(u) + the fees, subject to Σ ‖uᵢ − vᵢ‖₁ ≤ B and to the
//! problem's switching limits. With cᵢ(ν) = Δt·gᵢᵀν this is (TR3) in Marko and Wachsmuth
//! (arXiv 2411.06856).
//!
//! # Ties and rounding
//!
//! Among optimal controls, the one closest to v wins. Among those, reading from the first cell on,
//! a cell keeps the value before it if it can, and otherwise takes the lowest index.
//!
//! Costs are first rounded to multiples of about 2⁻⁵⁰ of the most that could be gained, so that all
//! sums are exact. Every method, instruction set and memory limit that gives an exact solution
//! therefore gives the same control.

mod blocks;
mod error;
mod exact;
mod free;
mod geometry;
mod groups;
mod instance;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod limited;
mod multipliers;
mod repair;
mod scope;
mod search;
mod settings;
mod solver;
mod subproblem;
mod table;
mod textbook;
mod watch;
mod windows;

pub use error::Error;
#[doc(hidden)]
pub use limited::{Transition, Transitions};
pub use scope::Scope;
pub use settings::{Method, Settings};
pub use solver::{Solution, Solver, Table};
pub use subproblem::Subproblem;
pub use tvp;
pub use watch::Work;
#[doc(hidden)]
pub use windows::Windows;
