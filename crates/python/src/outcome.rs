//! Solving, evaluating, checking and exporting, and what comes of that.

use std::{fmt::Display, path::PathBuf, sync::Arc};

use numpy::{IntoPyArray, PyArray1};
use pyo3::{IntoPyObjectExt, PyTraverseError, PyVisit, prelude::*};
use serde::Serialize;
use tvp_solve::{
    Error, Evaluated, Job, Observer, ProblemFile, Role, Solved, Trajectory,
    problem_file::Clock,
    shared::{Snapshot, with_highs},
};

use crate::{
    error::{self, Failure},
    highs,
    own_cost::Functions,
    request::{Changes, Given, GivenControl, Request},
    work::{Caller, Watch, Work},
};

#[derive(Clone)]
enum Kept {
    Solved(Arc<Solved>),
    Evaluated(Arc<Evaluated>),
    Nothing,
}

/// What stays the same from a request to all that follows from it.
#[derive(Clone)]
struct Context {
    caller: Caller,
    is_written_by_us: bool,
    functions: Option<Functions>,
}

#[pyclass(frozen, module = "tvp._native")]
pub struct Outcome {
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    summary: String,
    kept: Kept,
    context: Context,
}

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The fields of a `tvp._trajectory.Trajectory`.
type Curves<'py> = (
    Array<'py>,
    Option<Vec<String>>,
    Option<String>,
    Vec<(String, &'static str, Array<'py>, bool)>,
    Vec<(String, Array<'py>, Array<'py>)>,
);

impl Context {
    fn new(request: &Request) -> Self {
        Self {
            caller: Caller::default(),
            is_written_by_us: request.is_written_by_us(),
            functions: request.functions.clone(),
        }
    }

    /// For work that calls no cost of the user's, and so may run beside other work on the same outcome.
    fn fresh(&self) -> Self {
        Self { caller: Caller::default(), functions: None, ..*self }
    }

    /// `to_python` makes the work's result of its value.
    fn start<T: Send + 'static>(
        &self,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Self, &Watch) -> Result<T, Failure> + Send + 'static,
        to_python: fn(T, Python) -> PyResult<Py<PyAny>>,
    ) -> PyResult<Work> {
        let context = self.clone();
        self.caller.start(progress, move |watch| {
            let (value, is_written_by_us) = (work(&context, watch), context.is_written_by_us);
            Box::new(move |py| {
                to_python(value.map_err(|failure| failure.into_exception(py, is_written_by_us))?, py)
            })
        })
    }

    fn solve(
        &self,
        progress: Option<Py<PyAny>>,
        job: impl FnOnce(&Caller) -> Result<Job, Failure> + Send + 'static,
    ) -> PyResult<Work> {
        let work = |context: &Self, watch: &Watch| {
            let job = with_highs(job(&context.caller)?, highs::engine(&context.caller));
            let solved = Arc::new(job.solve_observed(watch)?);
            context.outcome(&*solved, Kept::Solved(solved.clone()))
        };
        self.start(progress, work, into_python)
    }

    fn outcome(&self, result: &(impl Serialize + Display), kept: Kept) -> Result<Outcome, Failure> {
        let json = serde_json::to_string(result).map_err(error::other)?;
        Ok(Outcome { json, summary: result.to_string(), kept, context: self.clone() })
    }
}

fn into_python<T: for<'py> IntoPyObject<'py>>(value: T, py: Python) -> PyResult<Py<PyAny>> {
    value.into_py_any(py)
}

#[pyfunction]
pub fn solve(request: &Bound<PyAny>, start: Option<Given>, progress: Option<Py<PyAny>>) -> PyResult<Work> {
    let (request, start) = (Request::new(request)?, start.map(GivenControl::from));
    Context::new(&request).solve(progress, move |caller| {
        let job = request.open(caller)?;
        request.functions.iter().try_for_each(|functions| functions.test(job.file().problem(), caller))?;
        let Some(start) = start else { return Ok(job) };
        let start = start.named(job.file())?;
        Ok(job.with_start(&start)?)
    })
}

/// The outcome that [`Outcome::snapshot`] has been taken of.
#[pyfunction]
pub fn restore(snapshot: &[u8]) -> PyResult<Work> {
    let (is_written_by_us, snapshot): (bool, Snapshot) = ciborium::from_reader(snapshot).map_err(|_| {
        error::other(
            "this result was pickled by another release of tvp; it can still be the `start` of a solve",
        )
    })?;
    let work = |context: &Context, _: &Watch| {
        let solved = Arc::new(snapshot.restore()?);
        context.outcome(&*solved, Kept::Solved(solved.clone()))
    };
    Context { caller: Caller::default(), is_written_by_us, functions: None }.start(None, work, into_python)
}

#[pyfunction]
pub fn evaluate(request: &Bound<PyAny>, control: Given) -> PyResult<Work> {
    let (request, control) = (Request::new(request)?, GivenControl::from(control));
    let context = Context::new(&request);
    let work = move |context: &Context, _: &Watch| {
        let job = request.open(&context.caller)?;
        let control = control.named(job.file())?;
        let evaluated = Arc::new(job.evaluate(&control)?);
        context.outcome(&*evaluated, Kept::Evaluated(evaluated.clone()))
    };
    context.start(None, work, into_python)
}

#[pyfunction]
pub fn check(request: &Bound<PyAny>, control: Given) -> PyResult<Work> {
    let (request, control) = (Request::new(request)?, GivenControl::from(control));
    let context = Context::new(&request);
    let work = move |context: &Context, watch: &Watch| {
        let job = request.open(&context.caller)?;
        let control = control.named(job.file())?;
        context.outcome(&job.check_until(&control, &|| watch.should_stop())?, Kept::Nothing)
    };
    context.start(None, work, into_python)
}

#[pyfunction]
pub fn export(request: &Bound<PyAny>, path: PathBuf) -> PyResult<Work> {
    let request = Request::new(request)?;
    Context::new(&request).start(
        None,
        move |context, _| Ok(request.open(&context.caller)?.export(path)?),
        into_python,
    )
}

fn curves((trajectory, clock): (Trajectory, Option<Clock>), py: Python) -> PyResult<Py<PyAny>> {
    let Trajectory { grid, quantities, bounds, .. } = trajectory;
    let times: Vec<f64> = (0..=grid.cells()).map(|border| grid.border(border)).collect();
    let zone = clock.as_ref().and_then(|clock| clock.zone_name());
    let clock = clock.map(|clock| times.iter().map(|&time| clock.at(time).unwrap_or_default()).collect());
    let quantities = quantities.into_iter().map(|quantity| {
        (quantity.name, role_name(quantity.role), quantity.values.into_pyarray(py), quantity.is_held)
    });
    let bounds = bounds.into_iter().map(|bound| {
        let (times, levels): (Vec<f64>, Vec<f64>) =
            bound.tests.iter().map(|test| (test.time, test.level)).unzip();
        (bound.state, times.into_pyarray(py), levels.into_pyarray(py))
    });
    let curves: Curves = (times.into_pyarray(py), clock, zone, quantities.collect(), bounds.collect());
    curves.into_py_any(py)
}

#[pymethods]
impl Outcome {
    /// A user's cost may hold the result that holds it.
    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        self.context.functions.iter().try_for_each(|functions| functions.traverse(&visit))
    }

    fn trajectory(&self) -> PyResult<Work> {
        let with_clock =
            |trajectory: Result<Trajectory, Error>, file: &ProblemFile| Ok((trajectory?, file.clock()));
        let kept = self.kept.clone();
        let work = move |_: &Context, _: &Watch| match kept {
            Kept::Solved(solved) => with_clock(solved.trajectory(), solved.file()),
            Kept::Evaluated(evaluated) => with_clock(evaluated.trajectory(), evaluated.file()),
            Kept::Nothing => Err(error::other("this result has no trajectory").into()),
        };
        self.context.fresh().start(None, work, curves)
    }

    /// The report's main pictures, as JSON.
    fn views(&self) -> PyResult<Work> {
        let kept = self.kept.clone();
        let work = move |_: &Context, _: &Watch| {
            let views = match kept {
                Kept::Solved(solved) => solved.views()?,
                Kept::Evaluated(evaluated) => evaluated.views()?,
                Kept::Nothing => Vec::new(),
            };
            Ok(serde_json::to_string(&views).map_err(|error| error::other(error.to_string()))?)
        };
        self.context.fresh().start(None, work, into_python)
    }

    /// The result of a solve with its problem and its tables, as bytes. A user's functions could not go with it.
    fn snapshot(&self) -> Option<Vec<u8>> {
        let (solved, mut bytes) =
            (self.solved().ok().filter(|_| self.context.functions.is_none())?, Vec::new());
        ciborium::into_writer(&(self.context.is_written_by_us, Snapshot::of(&solved)), &mut bytes).ok()?;
        Some(bytes)
    }

    fn save(&self, folder: PathBuf) -> PyResult<Work> {
        let solved = self.solved()?;
        self.context.start(
            None,
            move |_, watch| Ok(solved.save_until(folder, &|| watch.should_stop())?),
            into_python,
        )
    }

    fn replan(
        &self,
        cells: usize,
        changes: Changes,
        has_full_search: bool,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Work> {
        let (plan, news) = (self.solved()?, changes.to_overrides());
        self.context.fresh().solve(progress, move |_| {
            let job = Job::after(&plan, cells, &news)?;
            Ok(if has_full_search { job.with_full_search() } else { job })
        })
    }
}

impl Outcome {
    fn solved(&self) -> PyResult<Arc<Solved>> {
        match &self.kept {
            Kept::Solved(solved) => Ok(solved.clone()),
            _ => Err(error::other("this is not the result of a solve")),
        }
    }
}

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Integer => "integer",
        Role::Continuous => "continuous",
        Role::Series => "series",
        Role::Parameter => "parameter",
        Role::Definition => "definition",
        _ => "state",
    }
}
