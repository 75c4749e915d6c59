//! A model as a mixed-integer linear program, and the search for its best plan.
//!
//! Each control and state has a column in each cell, and each step of the integrator is a row. So the program grows in
//! proportion to the units, where a list of their combinations grows exponentially. The plain simulation judges every
//! plan, and the program only proposes plans and proves bounds. A model that is not piecewise linear takes a sequence of
//! such programs.
//!
//! This crate serves the other crates of tvp, and is outside the stability promise. To solve a problem, use `tvp-solve`.

#![allow(missing_docs, reason = "nothing here is for users")]

mod affine;
mod builder;
mod cells;
mod conflict;
mod curves;
mod error;
mod judge;
mod labels;
mod nonlinear;
mod options;
mod polish;
mod prices;
mod ray;
mod repair;
mod rounding;
mod search;
mod solve;
mod transcription;

/// What the crates of tvp share. It may change in any release.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        cells::{Form, form},
        conflict::Conflicting,
        error::{Error, Obstacle},
        labels::{Source, link_names},
        options::Options,
        prices::{ShadowPrices, prices_without_unknowns},
        solve::{Ending, MOST_UNDERCUT, Report, Settings, Task},
        transcription::Transcription,
    };
}
