//! Why a command fails, and how it says so.

use std::{fmt::Display, io::IsTerminal, process::ExitCode};

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report};
use serde_json::{Value, json};

use crate::{notes::Notes, result::FORMAT, terminal};

pub struct Failure {
    code: u8,
    text: String,
    /// Those that came with the error.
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

    pub fn proven_infeasible(message: impl Display) -> Self {
        Self::new(3, "infeasible", message)
    }

    pub fn infeasible(conflict: &[String]) -> Self {
        let mut failure = Self::proven_infeasible(format!(
            "no control meets these limits together:\n  {}",
            conflict.join("\n  ")
        ));
        failure.object.iter_mut().for_each(|object| object["conflict"] = json!(conflict));
        failure
    }

    pub fn after_output(self) -> Self {
        Self { object: None, ..self }
    }

    pub fn report(self, wants_json: bool, mut notes: Notes) -> ExitCode {
        notes.extend(self.notes);
        terminal::tell(self.text.trim_end());
        if let Some(mut object) = self.object.filter(|_| wants_json) {
            object["notes"] = json!(notes.all());
            let _ = terminal::print_json(&object);
        }
        ExitCode::from(self.code)
    }
}

impl From<tvp::Error> for Failure {
    fn from(error: tvp::Error) -> Self {
        if matches!(error, tvp::Error::Cost(_)) { Self::other(error) } else { Self::bad_input(error) }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::other(error)
    }
}

impl From<tvp_problem_file::Error> for Failure {
    fn from(error: tvp_problem_file::Error) -> Self {
        const LONGEST_LINE_SHOWN: usize = 400;
        let mut failure = Self { notes: error.notes().to_vec(), ..Self::bad_input(&error) };
        let Some((path, place)) = error.path().zip(error.place()) else { return failure };
        failure
            .object
            .iter_mut()
            .for_each(|object| (object["line"], object["column"]) = (json!(place.line), json!(place.column)));
        if place.text.lines().nth(place.line - 1).is_none_or(|line| line.len() > LONGEST_LINE_SHOWN)
            || place.span.end == 0
        {
            return failure;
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
        if GraphicalReportHandler::new_themed(theme)
            .with_context_lines(1)
            .with_wrap_lines(false)
            .render_report(&mut text, &*report)
            .is_ok()
        {
            failure.text = text;
        }
        failure
    }
}
