//! Errors as the exceptions of `tvp._errors`.

use std::fmt::Display;

use pyo3::{import_exception, prelude::*, types::PyDict};
use tvp_solve::{Error, ErrorKind};

/// The path of a text that stands in no file. It names the problem, and its files are relative to the working folder.
pub const NO_FILE: &str = "problem";

pub fn bad_input(message: impl Display) -> PyErr {
    import_exception!(tvp._errors, InputError);
    InputError::new_err(message.to_string())
}

pub fn other(message: impl Display) -> PyErr {
    import_exception!(tvp._errors, Error);
    Error::new_err(message.to_string())
}

/// What work without the GIL can fail with.
pub enum Failure {
    Rust(Box<Error>),
    Python(PyErr),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Rust(Box::new(error))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl Failure {
    /// `is_written_by_us` is set for a text that the user has never seen, so that its line numbers say nothing.
    pub fn into_exception(self, py: Python, is_written_by_us: bool) -> PyErr {
        match self {
            Self::Rust(error) => exception(py, &error, is_written_by_us),
            Self::Python(error) => error,
        }
    }
}

fn exception(py: Python, error: &Error, is_written_by_us: bool) -> PyErr {
    let class = match error.kind() {
        ErrorKind::BadInput => "InputError",
        ErrorKind::Infeasible => "InfeasibleError",
        _ => "Error",
    };
    let build = || {
        let (details, mut message) = (PyDict::new(py), error.to_string());
        details.set_item("notes", error.notes())?;
        details.set_item("conflict", error.conflict())?;
        match error.in_a_file() {
            Some(fault) if is_written_by_us && fault.path().is_some_and(|path| path.ends_with(NO_FILE)) => {
                message = with_its_line(fault);
            }
            Some(fault) => {
                details.set_item("line", fault.place().map(|place| place.line))?;
                details.set_item("column", fault.place().map(|place| place.column))?;
            }
            None => {}
        }
        py.import("tvp._errors")?.getattr(class)?.call((message,), Some(&details))
    };
    build().map_or_else(|failure| failure, PyErr::from_value)
}

/// The message, and under it the part of the text that it is about.
fn with_its_line(fault: &tvp_solve::problem_file::Error) -> String {
    /// The characters of a long line that are shown before and after the fault.
    const CONTEXT: usize = 80;
    let message = fault.help().map_or(fault.message().into(), |help| format!("{} ({help})", fault.message()));
    let Some(place) = fault.place().filter(|place| place.span.end > 0) else { return message };
    let line = place.text.lines().nth(place.line - 1).unwrap_or_default();
    // That is all that the text has of an array.
    if let Some(name) = line.strip_suffix(" = {  }") {
        return format!("the series `{name}`: {message}");
    }
    let skipped = (place.column - 1).saturating_sub(CONTEXT);
    let shown: String = line.chars().skip(skipped).take(2 * CONTEXT).collect();
    format!("{message}\n  {shown}\n  {}^", " ".repeat(place.column - 1 - skipped))
}
