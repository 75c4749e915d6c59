//! (TR3) on arrays.

use std::{
    cell::{Cell, RefCell},
    time::Instant,
};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
use tvp_bellman::{Error, Solver, Subproblem};

use crate::{error, work::TICK};

/// A `tvp._subproblem.Instance`. Its arrays are flat, cell after cell.
#[derive(FromPyObject)]
pub struct Instance<'py> {
    gradient: PyReadonlyArray1<'py, f64>,
    control: PyReadonlyArray1<'py, i32>,
    dimension: usize,
    /// The admissible vectors, or else the levels of each component.
    values: Vec<Vec<i32>>,
    are_vectors: bool,
    beta: f64,
    radius: f64,
    step: f64,
    p: f64,
    before: Option<Vec<i32>>,
    after: Option<Vec<i32>>,
}

/// Returns the new control, the decrease and the distance.
#[pyfunction]
pub fn solve_subproblem<'py>(
    py: Python<'py>,
    instance: Instance<'py>,
) -> PyResult<(Bound<'py, PyArray1<i32>>, f64, f64)> {
    let (gradient, control) = (instance.gradient.as_array().to_vec(), instance.control.as_array().to_vec());
    let Instance { dimension, values, are_vectors, beta, radius, step, p, before, after, .. } = instance;
    let solve = |stop: &dyn Fn() -> bool| -> Result<_, Error> {
        let set = match are_vectors {
            true => AdmissibleSet::from_list(&values)?,
            false => AdmissibleSet::from_filtered_product(&values, |_| true)?,
        };
        let cells = control.chunks(dimension.max(1));
        let grid = Grid::new(0.0, step * cells.len() as f64, cells.len())?;
        let (current, norm) = (GridControl::from_values(&grid, &set, cells)?, Norm::new(p)?);
        let budget = if radius == f64::INFINITY { u64::MAX } else { grid.cells_within(radius) };
        let mut subproblem = Subproblem::from_gradient(&current, &gradient, budget).with_stop(stop);
        subproblem = before.as_deref().into_iter().fold(subproblem, Subproblem::with_before);
        subproblem = after.as_deref().into_iter().fold(subproblem, Subproblem::with_after);
        let mut solver = Solver::new(&Problem::new(&set, &grid, beta, norm)?)?;
        let solution = solver.solve(subproblem)?;
        let levels: Vec<i32> = solution.control.values().flatten().copied().collect();
        Ok((levels, solution.decrease, step * solution.distance as f64))
    };
    match py.detach(|| until_a_signal(solve))? {
        Ok((levels, decrease, distance)) => Ok((levels.into_pyarray(py), decrease, distance)),
        Err(error @ Error::MemoryLimit { .. }) => Err(error::other(error)),
        Err(error) => Err(error::bad_input(error)),
    }
}

/// A subproblem often takes less time than starting a thread, so it runs on the caller's and looks for signals itself.
fn until_a_signal<T>(work: impl FnOnce(&dyn Fn() -> bool) -> T) -> PyResult<T> {
    let (last_look, raised) = (Cell::new(Instant::now()), RefCell::new(Ok(())));
    let value = work(&|| {
        if raised.borrow().is_ok() && last_look.get().elapsed() > TICK {
            raised.replace(Python::attach(|py| py.check_signals())).ok();
            last_look.set(Instant::now());
        }
        raised.borrow().is_err()
    });
    raised.into_inner().map(|()| value)
}
