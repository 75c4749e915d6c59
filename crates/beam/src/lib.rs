//! A beam search over the true dynamics, for any cost with a [`Stepper`](tvp::Stepper).
//!
//! ```
//! # use tvp_beam::tvp::*;
//! # /// A store that should hold 3 units.
//! # struct Store(Grid);
//! # impl Stepper for &Store {
//! #     fn initial_state(&self) -> &[f64] { &[0.0] }
//! #     fn advance(&mut self, _: usize, batch: &mut Batch) -> Result<(), CostError> {
//! #         for node in 0..batch.nodes() {
//! #             batch.states[node] += batch.controls[node];
//! #             batch.costs[node] += (batch.states[node] - 3.0).abs();
//! #         }
//! #         Ok(())
//! #     }
//! # }
//! # impl Cost for Store {
//! #     fn grid(&self) -> &Grid { &self.0 }
//! #     fn dimension(&self) -> usize { 1 }
//! #     fn value(&self, _: &[f64]) -> Result<f64, CostError> { Err(CostError::failed("not needed")) }
//! #     fn gradient(&self, u: &[f64], _: &mut [f64]) -> Result<f64, CostError> { self.value(u) }
//! #     fn stepper(&self) -> Option<Box<dyn Stepper + '_>> { Some(Box::new(self)) }
//! # }
//! use tvp_beam::{Search, Settings};
//!
//! let grid = Grid::new(0.0, 5.0, 5)?;
//! let problem = Problem::new(&AdmissibleSet::from_box(&[0..=1])?, &grid, 0.1, Norm::ONE)?;
//! let cost = Store(grid); // The sum of |x − 3| over the cells, where x adds up the control.
//!
//! let pass = Search::new(&problem, &cost, Tangent::flat(&problem, 1))?.pass(&Settings::default())?;
//! assert_eq!(pass.finalists[0].control.indices(), [1, 1, 1, 0, 0]);
//! assert_eq!(pass.lower_bound, 3.1); // It dropped nothing, so this is the optimum.
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A pass goes through the cells once, with a beam of partial controls. A node holds the model's state,
//! the state of the limits and the cost so far. In each cell, the pass
//!
//! 1. expands each node by the values that the limits allow, with one exact step of the model;
//! 2. ranks each child by its cost so far, plus what a [`Tangent`](tvp::Tangent) says of the rest under
//!    the limits and the price of switching;
//! 3. merges children with the same state of the limits and nearly the same state of the model;
//! 4. keeps the best, with a share for each number of switches and starts used. A wide beam does
//!    that in each of several random parts of the children.
//!
//! Every control that it returns keeps every limit. Wide beams run on the current rayon pool, with the
//! same result on any number of threads.

mod brood;
mod buckets;
mod error;
mod found;
mod history;
mod layer;
mod merge;
mod outlook;
mod pass;
mod prices;
mod rules;
mod search;
mod select;
mod settings;
mod shard;
mod worker;

pub use error::Error;
pub use found::{Finalist, Pass};
pub use search::Search;
pub use settings::Settings;
pub use tvp;
