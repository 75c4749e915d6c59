//! `tvp._native`. It is private to the Python package, whose `_native.pyi` lists what it has.

#![cfg(feature = "extension")]

mod error;
mod outcome;
mod own_cost;
mod request;
mod subproblem;
mod work;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        outcome::{Outcome, check, evaluate, export, solve},
        request::series_with_members,
        subproblem::solve_subproblem,
        work::Work,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| tvp_cli::run(arguments))
    }
}
