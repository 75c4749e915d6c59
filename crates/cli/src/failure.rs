//! Why a command fails, and how it says so.

use std::{fmt::Display, io::IsTerminal};

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report};
use serde_json::{Value, json};
use tvp_solve::{Error, ErrorKind, FORMAT, problem_file};

use crate::terminal::{self, Teller};

pub struct Failure {
    code: u8,
    text: String,
    notes: Vec<String>,
    /// For `--json`, unless the command has printed its object already.
    object: Option<Box<Value>>,
}

impl Failure {
    fn new(code: u8, status: &str, message: impl Display) -> Self {
        let object = json!({ "format": FORMAT, "status": status, "error": message.to_string() });
        Self { code, text: format!("error: {message}"), notes: Vec::new(), object: Some(Box::new(object)) }
    }

    pub fn other(message: impl Display) -> Self {
        Self::new(1, "error", message)
    }

    pub fn bad_input(message: impl Display) -> Self {
        Self::new(2, "bad-input", message)
    }

    pub fn after_output(self) -> Self {
        Self { object: None, ..self }
    }

    /// Returns the exit code.
    pub fn report(self, wants_json: bool, teller: &mut Teller) -> u8 {
        teller.tell(&self.notes);
        terminal::tell(self.text.trim_end());
        if let Some(mut object) = self.object.filter(|_| wants_json) {
            object["notes"] = json!(self.notes);
            let _ = terminal::print(object);
        }
        self.code
    }

    fn set(&mut self, key: &str, value: Value) {
        self.object.iter_mut().for_each(|object| object[key] = value.clone());
    }
}

/// Of writing to standard output.
impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::other(error).after_output()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let mut failure = match error.kind() {
            ErrorKind::BadInput => Self::bad_input(&error),
            ErrorKind::Infeasible => Self::new(3, "infeasible", &error),
            _ => Self::other(&error),
        };
        failure.notes = error.notes().to_vec();
        if !error.conflict().is_empty() {
            failure.set("conflict", json!(error.conflict()));
        }
        if let Some(stop) = error.stopped() {
            failure.set("stopped", json!(stop));
        }
        if let Some(place) = error.in_a_file().and_then(problem_file::Error::place) {
            failure.set("line", json!(place.line));
            failure.set("column", json!(place.column));
        }
        if let Some(text) = error.in_a_file().and_then(with_its_line) {
            failure.text = text;
        }
        failure
    }
}

/// The error with the line that it points at.
fn with_its_line(error: &problem_file::Error) -> Option<String> {
    const LONGEST_LINE_SHOWN: usize = 400;
    let (path, place) = error.path().zip(error.place())?;
    if place.text.lines().nth(place.line - 1)?.len() > LONGEST_LINE_SHOWN || place.span.end == 0 {
        return None;
    }
    let first_line = place.text[place.span.clone()].lines().next().unwrap_or_default();
    let mut diagnostic = MietteDiagnostic::new(error.message())
        .with_label(LabeledSpan::underline((place.span.start, first_line.len())));
    diagnostic.help = error.help().map(String::from);
    let report = Report::new(diagnostic)
        .with_source_code(NamedSource::new(path.display().to_string(), place.text.to_string()));
    let theme = if std::io::stderr().is_terminal() {
        GraphicalTheme::default()
    } else {
        GraphicalTheme::unicode_nocolor()
    };
    let mut text = String::new();
    let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(1).with_wrap_lines(false);
    handler.render_report(&mut text, &*report).ok().map(|()| text)
}
