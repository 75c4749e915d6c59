//! HiGHS through `highspy`. `tvp._highs` runs each call on a Python thread, while the solver's thread waits here.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering},
    mpsc::{self, Sender},
};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::{prelude::*, types::PyDict};
use tvp_milp::{
    Error, Monitor, Program,
    shared::{Answer, Binding, Call, HighsThrough, Setting, wait},
};
use tvp_solve::shared::SharedEngine;

use crate::work::{Caller, Invocation};

pub fn engine(caller: &Caller) -> SharedEngine {
    Arc::new(HighsThrough(Highspy(caller.clone())))
}

struct Highspy(Caller);

/// What the two threads of a call both see.
#[derive(Default)]
struct State {
    should_stop: AtomicBool,
    progress: Mutex<Progress>,
}

impl State {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What HiGHS has reported last.
#[derive(Default)]
struct Progress {
    objective_and_bound: Option<(f64, f64)>,
    values: Option<Vec<f64>>,
}

/// The Python thread's end of a call.
#[pyclass(frozen, module = "tvp._native")]
pub struct Link {
    state: Arc<State>,
    answer: Sender<Result<Answer, Error>>,
}

#[pymethods]
impl Link {
    fn should_stop(&self) -> bool {
        self.state.should_stop.load(Ordering::Relaxed)
    }

    fn progress(&self, objective: f64, bound: f64) {
        self.state.progress().objective_and_bound = Some((objective, bound));
    }

    fn improve(&self, values: PyReadonlyArray1<f64>) {
        self.state.progress().values = Some(values.as_array().to_vec());
    }

    fn answer(
        &self,
        status: i32,
        values: Option<PyReadonlyArray1<f64>>,
        duals: PyReadonlyArray1<f64>,
        bound: f64,
        pivots: f64,
    ) {
        let (values, duals) = (values.map(|values| values.as_array().to_vec()), duals.as_array().to_vec());
        let _ = self.answer.send(Ok(Answer { status, values, duals, bound, pivots }));
    }

    fn fail(&self, cause: String) {
        let _ = self.answer.send(Err(Error::Failed(cause)));
    }
}

/// Passes the progress of HiGHS on, each time that the waiting thread looks for a stop.
struct Waiting<'a>(&'a State, &'a dyn Monitor);

impl Monitor for Waiting<'_> {
    fn should_stop(&self) -> bool {
        let progress = self.0.progress().objective_and_bound;
        progress.inspect(|&(objective, bound)| self.1.progress(objective, bound));
        self.1.should_stop()
    }
}

impl Binding for Highspy {
    fn call(&self, call: Call, monitor: &dyn Monitor) -> Result<Option<Answer>, Error> {
        let (state, (answer, receiver)) = (Arc::new(State::default()), mpsc::channel());
        let link = Link { state: state.clone(), answer };
        if self.0.call(move |py| invocation(py, call, link), |_| Ok(())).is_none() {
            return Ok(None);
        }
        let interrupt = || state.should_stop.store(true, Ordering::Relaxed);
        let answer = wait(&receiver, &Waiting(&state, monitor), Some(&interrupt))?.transpose()?;
        // HiGHS may not look for a stop for many seconds.
        let Progress { objective_and_bound, values } = std::mem::take(&mut *state.progress());
        let bound = objective_and_bound.map_or(f64::NEG_INFINITY, |(_, bound)| bound);
        Ok(answer.or(Some(Answer::so_far(values, bound))))
    }
}

fn invocation(py: Python, Call { program, start, options }: Call, link: Link) -> PyResult<Invocation> {
    let by_name = PyDict::new(py);
    for (name, setting) in options {
        match setting {
            Setting::Flag(value) => by_name.set_item(name, value)?,
            Setting::Whole(value) => by_name.set_item(name, value)?,
            Setting::Real(value) => by_name.set_item(name, value)?,
        }
    }
    let arguments = (arrays(py, &program)?, start.map(|start| start.into_pyarray(py)), by_name, link);
    Ok((py.import("tvp._highs")?.getattr("start")?.unbind(), arguments.into_pyobject(py)?.unbind()))
}

/// The fields of a `tvp._highs.Program`.
fn arrays<'py>(py: Python<'py>, program: &Program) -> PyResult<Bound<'py, PyDict>> {
    let (columns, rows, arrays) = (program.columns().iter(), program.rows(), PyDict::new(py));
    let terms = rows.clone().flat_map(|row| row.terms);
    let numbers: [(&str, Vec<f64>); 6] = [
        ("costs", columns.clone().map(|column| column.cost).collect()),
        ("column_lower", columns.clone().map(|column| column.lower).collect()),
        ("column_upper", columns.clone().map(|column| column.upper).collect()),
        ("row_lower", rows.clone().map(|row| row.lower).collect()),
        ("row_upper", rows.clone().map(|row| row.upper).collect()),
        ("coefficients", terms.clone().map(|term| term.1).collect()),
    ];
    let starts = rows.scan(0, |end, row| Some(std::mem::replace(end, *end + row.terms.len())));
    let counts: [(&str, Vec<usize>); 3] = [
        ("is_integer", columns.map(|column| column.is_integer.into()).collect()),
        ("row_starts", starts.collect()),
        ("columns", terms.map(|term| term.0).collect()),
    ];
    for (name, array) in numbers {
        arrays.set_item(name, array.into_pyarray(py))?;
    }
    for (name, array) in counts {
        let array: Vec<i32> = array.into_iter().map(i32::try_from).collect::<Result<_, _>>()?;
        arrays.set_item(name, array.into_pyarray(py))?;
    }
    Ok(arrays)
}
