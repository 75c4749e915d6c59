//! The switching-time problem (ST), and the optimality conditions (SONC) and (SOEC).
//!
//! ```
//! # use tvp_switching::tvp::{AdmissibleSet, CostError, Grid, Norm, Problem, Schedule, ScheduleCost};
//! use tvp_switching::{Settings, Verdict, check, refine};
//! # struct Parabola;
//! # impl ScheduleCost for Parabola {
//! #     fn value(&self, u: &Schedule) -> Result<f64, CostError> { Ok((u.times()[1] - 0.3).powi(2)) }
//! #     fn gradient(&self, u: &Schedule, slopes: &mut [f64]) -> Result<f64, CostError> {
//! #         slopes[0] = 2.0 * (u.times()[1] - 0.3);
//! #         self.value(u)
//! #     }
//! # }
//! # let cost = Parabola;
//! let set = AdmissibleSet::from_box(&[0..=1])?;
//! let problem = Problem::new(&set, &Grid::new(0.0, 1.0, 10)?, 0.1, Norm::TWO)?;
//! let schedule = Schedule::from_values(&set, vec![0.0, 0.5, 1.0], [[1], [0]])?;
//! assert_eq!(check(&problem, &cost, &schedule)?.verdict, Verdict::NotAMinimum);
//!
//! let refined = refine(&problem, &cost, &schedule, &Settings::default())?.schedule;
//! assert!((refined.switching_times()[0] - 0.3).abs() < 1e-9);
//! assert_eq!(check(&problem, &cost, &refined)?.verdict, Verdict::StrictMinimum);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Everything here takes a [`ScheduleCost`](tvp::ScheduleCost), and [`schedule_cost`] makes one from
//! any [`Cost`](tvp::Cost). [`refine_within`] and [`check_within`] take the cost itself, and keep its constraints.
//! The theory is in the section "Optimality Conditions" of Marko and
//! Wachsmuth (arXiv 2411.06856).

mod check;
mod constraints;
mod derivatives;
mod descent;
mod error;
mod fence;
mod lagrangian;
mod probes;
mod quadratic;
mod readings;
mod refine;
mod report;
mod smoothed;

pub use check::{check, check_within};
pub use derivatives::{Derivatives, MAX_SWITCHES, derivatives, gradient};
pub use descent::{Condition, Descent};
pub use error::Error;
pub use readings::compliance;
pub use refine::{Refinement, Settings, Status, refine, refine_until, refine_within};
pub use report::{Caveat, Eigenvalue, Report, Switch, Verdict};
pub use smoothed::{Smoothed, schedule_cost};
pub use tvp;
