//! The budgeted table: the least cost from a border to the end, by state and by use of the budget.
//!
//! A sweep runs backwards over the cells and keeps one [`Row`] per state. Staying at a value moves a
//! whole row by a constant, which takes no work. Only a switch merges one row into another, and only
//! those switches and entries survive that Lagrangian bounds cannot rule out.

mod history;
mod kernel;
mod ledger;
mod pruning;
mod row;
mod sweep;

pub(crate) use history::History;
#[cfg(feature = "internals")]
pub(crate) use kernel::merge;
pub(crate) use pruning::{Bound, Lanes, Pruning, Reach, load};
pub(crate) use row::{Row, pair};
pub(crate) use sweep::{Arrival, Front, Network, Sweep, Table};
