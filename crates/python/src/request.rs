//! What Python asks for, copied so that other threads can read it.

use std::path::{Path, PathBuf};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use tvp_solve::{Columns, Control, Error, Job, Overrides, ProblemFile};

use crate::{
    error::{self, NO_FILE},
    own_cost::Functions,
    work::Caller,
};

/// A `tvp._tables.Table`.
#[derive(FromPyObject)]
pub struct Table<'py> {
    columns: Vec<(String, PyReadonlyArray1<'py, f64>)>,
    times: Option<PyReadonlyArray1<'py, f64>>,
    seconds: Option<PyReadonlyArray1<'py, f64>>,
    timestamps: Option<Vec<String>>,
    doubt: Option<String>,
}

impl Table<'_> {
    fn to_columns(&self) -> Columns {
        let copy = |array: &PyReadonlyArray1<f64>| array.as_array().to_vec();
        let columns =
            self.columns.iter().fold(Columns::default(), |all, (name, array)| all.with(name, &copy(array)));
        let columns = self.doubt.iter().fold(columns, |columns, doubt| columns.with_doubt_about_times(doubt));
        match (&self.times, &self.seconds, &self.timestamps) {
            (Some(times), _, _) => columns.with_times(&copy(times)),
            (_, Some(seconds), _) => columns.with_seconds(&copy(seconds)),
            (_, _, Some(timestamps)) => columns.with_timestamps(timestamps),
            _ => columns,
        }
    }
}

/// A `tvp._request.Changes`.
#[derive(FromPyObject)]
pub struct Changes<'py> {
    values: Vec<(String, String)>,
    series: Vec<Table<'py>>,
}

impl Changes<'_> {
    pub fn to_overrides(&self) -> Overrides {
        let values =
            self.values.iter().fold(Overrides::default(), |all, (name, value)| all.with(name, value));
        self.series.iter().fold(values, |all, table| all.with_series(&table.to_columns()))
    }
}

/// A `tvp._request.Request`.
pub struct Request {
    path: Option<PathBuf>,
    text: String,
    overrides: Overrides,
    pub functions: Option<Functions>,
}

impl Request {
    pub fn new(request: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            path: request.getattr("path")?.extract()?,
            text: request.getattr("text")?.extract()?,
            overrides: request.getattr("changes")?.extract::<Changes>()?.to_overrides(),
            functions: request
                .getattr("cost")?
                .extract::<Option<Bound<PyAny>>>()?
                .map(Functions::new)
                .transpose()?,
        })
    }

    pub fn is_written_by_us(&self) -> bool {
        self.path.is_none()
    }

    pub fn open(&self, caller: &Caller) -> Result<Job, Error> {
        let (Self { text, overrides, .. }, no_file) = (self, Path::new(NO_FILE));
        Ok(Job::new(match (&self.path, &self.functions) {
            (Some(path), _) => ProblemFile::open(path, overrides)?,
            (None, None) => ProblemFile::parse(text, no_file, overrides)?,
            (None, Some(functions)) => ProblemFile::parse_with_cost(text, no_file, overrides, |problem| {
                Box::new(functions.cost(problem, caller))
            })?,
        }))
    }
}

/// A `tvp._request.Given`, of which one field is set.
#[derive(FromPyObject)]
pub struct Given<'py> {
    path: Option<PathBuf>,
    json: Option<String>,
    table: Option<Table<'py>>,
    unnamed: Vec<PyReadonlyArray1<'py, f64>>,
}

/// A control whose columns may still lack their names.
pub enum GivenControl {
    Named(Control),
    Unnamed(Vec<Vec<f64>>),
}

impl From<Given<'_>> for GivenControl {
    fn from(Given { path, json, table, unnamed }: Given) -> Self {
        let table = table.map(|table| Control::Columns(table.to_columns()));
        let named = path.map(Control::File).or(json.map(Control::Json)).or(table);
        named.map_or_else(
            || Self::Unnamed(unnamed.iter().map(|array| array.as_array().to_vec()).collect()),
            Self::Named,
        )
    }
}

impl GivenControl {
    pub fn named(self, file: &ProblemFile) -> PyResult<Control> {
        let columns = match self {
            Self::Named(control) => return Ok(control),
            Self::Unnamed(columns) => columns,
        };
        let names = [file.control_names(), file.continuous_names()].concat();
        if columns.len() != names.len() {
            return Err(error::bad_input(format!(
                "the control has {} column(s), but needs one for each of `{}`",
                columns.len(),
                names.join("`, `")
            )));
        }
        let named =
            names.iter().zip(columns).fold(Columns::default(), |all, (name, column)| all.with(name, &column));
        Ok(Control::Columns(named))
    }
}

/// The series of a problem file that have `each`. A fault in the file is left for the solve to report.
#[pyfunction]
pub fn series_with_members(path: PathBuf) -> Vec<String> {
    tvp_solve::problem_file::shared::series_with_members(&path).unwrap_or_default()
}
