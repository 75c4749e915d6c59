//! Solving, evaluating, checking and exporting, and what comes of that.

use std::{fmt::Display, path::PathBuf, sync::Arc};

use numpy::{IntoPyArray, PyArray1};
use pyo3::{exceptions::PyKeyboardInterrupt, prelude::*};
use serde::Serialize;
use tvp_solve::{Error, Evaluated, Job, Observer, ProblemFile, Role, Solved, Trajectory};

use crate::{
    caller::{Caller, Ended, Watch},
    error::{self, Failure},
    request::{Changes, Given, GivenControl, Request},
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

/// An outcome, with the Ctrl-C that has cut it short.
type Interruptible = (Outcome, Option<PyErr>);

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
        Self { caller: Caller::default(), is_written_by_us: request.is_written_by_us() }
    }

    /// For work that calls no cost of the user's, and so may run beside other work on the same outcome.
    fn fresh(&self) -> Self {
        Self { caller: Caller::default(), ..*self }
    }

    fn attend<T: Send + 'static>(
        &self,
        py: Python,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Self, &Watch) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<Ended<T>> {
        let context = self.clone();
        let Ended { value, exception } =
            self.caller.attend(py, progress, move |watch| work(&context, watch))?;
        Ok(match value {
            Some(Err(failure)) => {
                let exception =
                    exception.unwrap_or_else(|| failure.into_exception(py, self.is_written_by_us));
                Ended { value: None, exception: Some(exception) }
            }
            value => Ended { value: value.and_then(Result::ok), exception },
        })
    }

    fn solve(
        &self,
        py: Python,
        progress: Option<Py<PyAny>>,
        job: impl FnOnce(&Caller) -> Result<Job, Failure> + Send + 'static,
    ) -> PyResult<Interruptible> {
        let ended = self.attend(py, progress, |context, watch| {
            let solved = Arc::new(job(&context.caller)?.solve_observed(watch)?);
            context.outcome(&*solved, Kept::Solved(solved.clone()))
        })?;
        match ended {
            Ended { value: Some(outcome), exception: Some(exception) }
                if exception.is_instance_of::<PyKeyboardInterrupt>(py) =>
            {
                Ok((outcome, Some(exception)))
            }
            other => Ok((other.into_result()?, None)),
        }
    }

    fn outcome(&self, result: &(impl Serialize + Display), kept: Kept) -> Result<Outcome, Failure> {
        let json = serde_json::to_string(result).map_err(error::other)?;
        Ok(Outcome { json, summary: result.to_string(), kept, context: self.clone() })
    }
}

#[pyfunction]
pub fn solve(
    py: Python,
    request: &Bound<PyAny>,
    start: Option<Given>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Interruptible> {
    let (request, start) = (Request::new(request)?, start.map(GivenControl::from));
    Context::new(&request).solve(py, progress, move |caller| {
        let job = request.open(caller)?;
        request.functions.iter().try_for_each(|functions| functions.test(job.file().problem(), caller))?;
        let Some(start) = start else { return Ok(job) };
        let start = start.named(job.file())?;
        Ok(job.with_start(&start)?)
    })
}

#[pyfunction]
pub fn evaluate(py: Python, request: &Bound<PyAny>, control: Given) -> PyResult<Outcome> {
    let (request, control) = (Request::new(request)?, GivenControl::from(control));
    let ended = Context::new(&request).attend(py, None, move |context, _| {
        let job = request.open(&context.caller)?;
        let control = control.named(job.file())?;
        let evaluated = Arc::new(job.evaluate(&control)?);
        context.outcome(&*evaluated, Kept::Evaluated(evaluated.clone()))
    });
    ended?.into_result()
}

#[pyfunction]
pub fn check(py: Python, request: &Bound<PyAny>, control: Given) -> PyResult<Outcome> {
    let (request, control) = (Request::new(request)?, GivenControl::from(control));
    let ended = Context::new(&request).attend(py, None, move |context, watch| {
        let job = request.open(&context.caller)?;
        let control = control.named(job.file())?;
        context.outcome(&job.check_until(&control, &|| watch.should_stop())?, Kept::Nothing)
    });
    ended?.into_result()
}

#[pyfunction]
pub fn export(py: Python, request: &Bound<PyAny>, path: PathBuf) -> PyResult<()> {
    let request = Request::new(request)?;
    let export =
        move |request: &Request, context: &Context| Ok(request.open(&context.caller)?.export(path)?);
    Context::new(&request).attend(py, None, move |context, _| export(&request, context))?.into_result()
}

#[pymethods]
impl Outcome {
    fn trajectory<'py>(&self, py: Python<'py>) -> PyResult<Curves<'py>> {
        let with_clock =
            |trajectory: Result<Trajectory, Error>, file: &ProblemFile| Ok((trajectory?, file.clock()));
        let kept = self.kept.clone();
        let ended = self.context.fresh().attend(py, None, move |_, _| match kept {
            Kept::Solved(solved) => with_clock(solved.trajectory(), solved.file()),
            Kept::Evaluated(evaluated) => with_clock(evaluated.trajectory(), evaluated.file()),
            Kept::Nothing => Err(error::other("this result has no trajectory").into()),
        });
        let (Trajectory { grid, quantities, bounds, .. }, clock) = ended?.into_result()?;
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
        Ok((times.into_pyarray(py), clock, zone, quantities.collect(), bounds.collect()))
    }

    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        let solved = self.solved()?;
        let save = move |_: &Context, watch: &Watch| Ok(solved.save_until(folder, &|| watch.should_stop())?);
        self.context.attend(py, None, save)?.into_result()
    }

    fn replan(
        &self,
        py: Python,
        cells: usize,
        changes: Changes,
        has_full_search: bool,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Interruptible> {
        let (plan, news) = (self.solved()?, changes.to_overrides());
        self.context.fresh().solve(py, progress, move |_| {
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
