//! Sparse mixed-integer linear programs, and the engines that solve them. It knows nothing of control.
//!
//! ```
//! use tvp_milp::{Column, Embedded, Engine, Program, Request, Status};
//!
//! // A unit that is off, or gives 30 to 100 at 20 each and 500 for being on; and one that gives up to 80 at 70 each.
//! let mut program = Program::new();
//! let on = program.add_column(Column::integer(0.0, 1.0).with_cost(500.0));
//! let coal = program.add_column(Column::continuous(0.0, 100.0).with_cost(20.0));
//! let gas = program.add_column(Column::continuous(0.0, 80.0).with_cost(70.0));
//! program.add_row([(coal, 1.0), (on, -30.0)], 0.0, f64::INFINITY);
//! program.add_row([(coal, 1.0), (on, -100.0)], f64::NEG_INFINITY, 0.0);
//! program.add_row([(coal, 1.0), (gas, 1.0)], 60.0, 60.0);
//!
//! let outcome = Embedded::new().solve(&program, &Request::new())?;
//! assert_eq!((outcome.status, outcome.values), (Status::Optimal, Some(vec![1.0, 60.0, 0.0])));
//! # Ok::<(), tvp_milp::Error>(())
//! ```
//!
//! [`Embedded`] needs Rust alone, and the feature `highs` adds `Highs`. Both implement [`Engine`].

mod clarabel;
mod components;
mod crossover;
mod cuts;
mod embedded;
mod engine;
mod highs;
mod microlp;
mod mps;
mod presolve;
mod probing;
mod program;
mod ranges;
mod scaled;
mod scaling;
mod worker;

pub use embedded::Embedded;
pub use engine::{Engine, Error, Monitor, Outcome, Request, Status};
#[cfg(feature = "highs")]
pub use highs::Highs;
pub use program::{Column, Program, Row};

/// What the crates of tvp share, outside the stability promise.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        cuts::{Cut, separate},
        engine::{Relay, StopOnly},
        highs::{Answer, Binding, Call, HighsThrough, Setting},
        microlp::WarmLp,
        mps::write_mps,
        presolve::{Presolved, Reductions},
        probing::{Change, Probe},
        program::{INTEGRALITY, merge_in_place, reduced_costs, rows_of},
        ranges::{activity, implied_ranges},
        scaling::Scaling,
        worker::wait,
    };
}
