//! Problems with continuous controls or unknown parameters. The default strategy uses this, outside the
//! stability promise.
//!
//! A [`Path`] offers some admissible values in each cell, each with a share and continuous controls of its own.
//! A [`Program`] optimises all of those and the parameters together. With several values it is the relaxed
//! problem, and with one per cell the problem with the integers fixed. A [`Steering`] turns its solution into a
//! guide for the forward search.

mod frame;
mod memory;
mod path;
mod program;
mod ranges;
mod rows;
mod simulator;
mod steering;
mod stretching;

pub use frame::Frame;
pub use memory::bytes_needed;
pub use path::{Choice, Path};
pub use program::{Aim, Ending, Outcome, Persistence, Program};
pub use steering::{Manner, Steering};
pub use stretching::stretches_to;

/// Says whether to end with [`Error::Stopped`](crate::Error::Stopped).
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);
