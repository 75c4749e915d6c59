//! Reads a problem and its cost from a TOML file with expressions and data tables.
//!
//! ```
//! use tvp_problem_file::{Overrides, ProblemFile, tvp::GridControl};
//!
//! let text = r#"
//!     time = { end = 2, steps = 20 }
//!     controls = { heater = [0, 1] }
//!     states = { room = { initial = 18, rate = "2*heater" } }
//!     cost = { terminal = "(room - 20)^2" }
//!     switching = { beta = 0.1 }"#;
//! let file = ProblemFile::parse(text, "room.toml".as_ref(), &Overrides::default())?;
//! let on = GridControl::constant(file.problem().grid(), file.problem().set(), &[1])?;
//! assert!((file.problem().evaluate(file.cost(), &on)?.cost - 4.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The format is described in `docs/problem-file.md` of the tvp repository.

// Some of the code serves PDEs alone.
#![cfg_attr(not(feature = "pde"), allow(dead_code, unused_imports, unused_mut))]

mod clock;
mod contents;
mod continuous_table;
mod control_table;
mod cost;
mod curve;
mod declared;
mod document;
mod error;
mod families;
mod field;
mod file;
mod folder;
mod keys;
mod overrides;
mod parser;
mod recipe;
mod scope;
mod sections;
mod series;
mod shift;
mod table;
mod text;
mod timeline;

pub use clock::Clock;
pub use continuous_table::IfMissing;
pub use curve::{Bound, BoundTest, Curve};
pub use error::{Error, ErrorKind, Place};
pub use file::ProblemFile;
pub use overrides::Overrides;
pub use sections::SolverOptions;
pub use table::{Columns, TableSource};
pub use tvp;

/// What the crates of tvp share, outside the stability promise.
#[doc(hidden)]
pub mod shared {
    pub use crate::{contents::series_with_members, field::Field, file::FileInternals, recipe::Recipe};
}
