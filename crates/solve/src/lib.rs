//! From a problem file to a result and its folder, as the `tvp` command and the Python package do it.
//!
//! ```
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/problems/pump.toml");
//! let solved = tvp_solve::Job::open(path)?.solve()?;
//! println!("{solved}");
//! assert_eq!(solved.trajectory()?.get("pump").map(<[f64]>::len), Some(288));
//! # Ok::<(), tvp_solve::Error>(())
//! ```
//!
//! A [`Job`] applies the file's `[solver]` table, and [`Overrides`] replace any of its keys. Each result displays as
//! the command's summary, and serialises as its JSON. [`Solved::save`] writes the output folder.

mod accuracy;
mod checked;
mod control;
mod convergence;
mod engine;
mod error;
mod evaluated;
mod export;
mod forward;
mod job;
mod output;
mod page;
mod program;
mod record;
mod snapshot;
mod solved;
mod stored;
mod summary;
mod terms;
mod time_axis;
mod trajectory;
mod views;
mod way;
mod words;

pub use checked::Checked;
pub use control::Control;
pub use error::{Error, ErrorKind};
pub use evaluated::Evaluated;
pub use job::Job;
pub use solved::Solved;
#[doc(hidden)]
pub use summary::FORMAT;
pub use trajectory::{Quantity, Role, Trajectory};
pub use tvp;
pub use tvp_problem_file::{self as problem_file, Columns, Overrides, ProblemFile};
pub use tvp_trust_region::{self as trust_region, Observer, Progress};

/// What the crates of tvp share, outside the stability promise.
#[doc(hidden)]
pub mod shared {
    pub use crate::{engine::SharedEngine, job::with_highs, snapshot::Snapshot, views::View};
}
