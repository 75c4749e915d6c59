//! `tvp._native`. It is private to the Python package, whose `_native.pyi` lists what it has.

#![cfg(feature = "extension")]

mod error;
mod highs;
mod outcome;
mod own_cost;
mod request;
mod subproblem;
mod work;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::{IntoPyObjectExt, prelude::*};

    use crate::{highs, work::Caller};
    #[pymodule_export]
    use crate::{
        highs::Link,
        outcome::{Outcome, check, evaluate, export, restore, solve},
        request::series_with_members,
        subproblem::solve_subproblem,
        work::Work,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(arguments: Vec<OsString>) -> PyResult<Work> {
        let caller = Caller::default();
        let highs = highs::engine(&caller);
        caller.start(None, move |_| {
            let code = tvp_cli::run_with(arguments, Some(highs));
            Box::new(move |py| code.into_py_any(py))
        })
    }
}
