//! F from a user's Python functions.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::{PyTraverseError, PyVisit, prelude::*};
use tvp::{Cost, CostError, Grid, Problem};

use crate::{error, work::Caller};

/// A `tvp._cost.Adapter`, whose methods take and return flat arrays of floats.
#[derive(Clone)]
pub struct Functions {
    adapter: Arc<Py<PyAny>>,
    is_convex: bool,
}

impl Functions {
    pub fn new(adapter: Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            is_convex: adapter.getattr("is_convex")?.is_truthy()?,
            adapter: Arc::new(adapter.unbind()),
        })
    }

    /// All clones share one reference, so only one owner may report it.
    pub fn traverse(&self, visit: &PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&*self.adapter)
    }

    pub fn cost(&self, problem: &Problem, caller: &Caller) -> OwnCost {
        let (grid, dimension) = (problem.grid().clone(), problem.set().dimension());
        OwnCost { functions: self.clone(), caller: caller.clone(), grid, dimension }
    }

    /// Has the adapter compare the gradient with differences, on the line between two controls.
    pub fn test(&self, problem: &Problem, caller: &Caller) -> PyResult<()> {
        let (set, cells) = (problem.set(), problem.grid().cells());
        let indices = std::iter::repeat_n(0, cells).chain((1..=cells).map(|cell| cell % set.count()));
        let ends: Vec<f64> =
            indices.flat_map(|index| &set[index as u32]).map(|&level| level.into()).collect();
        self.cost(problem, caller).call("test", &ends, |_| Ok(())).map_err(error::other)
    }
}

pub struct OwnCost {
    functions: Functions,
    caller: Caller,
    grid: Grid,
    dimension: usize,
}

impl OwnCost {
    fn call<T: Send + 'static>(
        &self,
        method: &'static str,
        control: &[f64],
        read: fn(Bound<PyAny>) -> PyResult<T>,
    ) -> Result<T, CostError> {
        let (adapter, control, dimension) =
            (self.functions.adapter.clone(), control.to_vec(), self.dimension);
        let prepare = move |py: Python| {
            Ok((
                adapter.getattr(py, method)?,
                (control.into_pyarray(py), dimension).into_pyobject(py)?.unbind(),
            ))
        };
        self.caller.call(prepare, read).ok_or_else(|| CostError::failed("an exception has ended the run"))
    }
}

impl Cost for OwnCost {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.call("value", control, |value| value.extract())
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        let (value, slopes) = self.call("value_and_gradient", control, |both| {
            let (value, slopes): (f64, PyReadonlyArray1<f64>) = both.extract()?;
            Ok((value, slopes.as_array().to_vec()))
        })?;
        CostError::check_finite(value)?;
        // The user's are plain partial derivatives, as automatic differentiation gives them.
        gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = slope / self.grid.step());
        Ok(value)
    }

    fn is_convex(&self) -> bool {
        self.functions.is_convex
    }
}
