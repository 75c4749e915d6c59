//! The example programs of the releases still compile.
//!
//! The files in `release-0.1/` are that release's, byte for byte, and `release-f377311/` has those that this commit
//! added or changed. If one stops compiling, the released API is broken: mend the library, and never the file. Later
//! lints and formatting do not apply to them.

#![allow(warnings, clippy::all)]

// Some programs import their cost from the crate of the examples. This crate stands in for it.
extern crate self as tvp_examples;

#[rustfmt::skip]
#[path = "release-0.1/controls.rs"]
mod controls;

#[rustfmt::skip]
#[path = "release-0.1/deconvolution.rs"]
mod deconvolution;

#[rustfmt::skip]
#[path = "release-0.1/multi_start.rs"]
mod multi_start;

#[rustfmt::skip]
#[path = "release-0.1/optimality.rs"]
mod optimality;

#[rustfmt::skip]
#[path = "release-0.1/own_cost.rs"]
mod own_cost;

#[rustfmt::skip]
#[path = "release-0.1/own_ode.rs"]
mod own_ode;

#[rustfmt::skip]
#[path = "release-0.1/own_pde.rs"]
mod own_pde;

#[rustfmt::skip]
#[path = "release-0.1/problem_file.rs"]
mod problem_file;

#[rustfmt::skip]
#[path = "release-0.1/receding_horizon.rs"]
mod receding_horizon;

#[rustfmt::skip]
#[path = "release-0.1/report.rs"]
mod report;

#[rustfmt::skip]
#[path = "release-0.1/subproblem.rs"]
mod subproblem;

#[rustfmt::skip]
#[path = "release-f377311/continuous.rs"]
mod continuous;

#[rustfmt::skip]
#[path = "release-f377311/forward_search.rs"]
mod forward_search;

#[rustfmt::skip]
#[path = "release-f377311/own_cost.rs"]
mod own_cost_f377311;

#[rustfmt::skip]
#[path = "release-f377311/problem_file.rs"]
mod problem_file_f377311;

#[rustfmt::skip]
#[path = "release-f377311/receding_horizon.rs"]
mod receding_horizon_f377311;

#[rustfmt::skip]
#[path = "release-f377311/store.rs"]
mod store;
