use std::fmt;

use tvp_trust_region::Stop;

use crate::words::cause_of;

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem, a control or a setting is not valid.
    BadInput,
    /// It is proven that the limits or the constraints admit no control.
    Infeasible,
    /// Anything else, such as a model that diverges or a folder that cannot be written.
    Other,
}

/// Why there is no result, or why a result's control is not feasible.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    notes: Vec<String>,
    conflict: Vec<String>,
    stopped: Option<Stop>,
    in_a_file: Option<tvp_problem_file::Error>,
}

impl Error {
    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What had been assumed or rounded before.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The limits and constraints that admit no control together, if that is the error.
    pub fn conflict(&self) -> &[String] {
        &self.conflict
    }

    /// What cut the solve short, if anything did.
    pub fn stopped(&self) -> Option<Stop> {
        self.stopped
    }

    /// The details, if the fault is in a problem file or a table.
    pub fn in_a_file(&self) -> Option<&tvp_problem_file::Error> {
        self.in_a_file.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
            notes: Vec::new(),
            conflict: Vec::new(),
            stopped: None,
            in_a_file: None,
        }
    }

    pub(crate) fn bad_input(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn other(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Other, message)
    }

    /// With a control that runs away, and whether it rises.
    pub(crate) fn unbounded(control: Option<(&str, bool)>) -> Self {
        let cause = control.map_or(String::new(), |(name, rises)| {
            let (way, key) = if rises { ("rises", "max") } else { ("falls", "min") };
            format!(" as `{name}` {way}; give that a `{key}`, or a constraint")
        });
        Self::bad_input(format!("the problem is unbounded: its objective falls without end{cause}"))
    }

    pub(crate) fn of_conflict(conflict: Vec<String>) -> Self {
        let message = format!("no control meets these limits together:\n  {}", conflict.join("\n  "));
        Self { conflict, ..Self::new(ErrorKind::Infeasible, message) }
    }

    pub(crate) fn with_conflict(self, conflict: &[String]) -> Self {
        Self { conflict: conflict.to_vec(), ..self }
    }

    /// Says so if a stop has had a part in it. Bad input and a proof owe nothing to one.
    pub(crate) fn with_stop(self, stop: Option<Stop>) -> Self {
        match stop.filter(|_| self.kind == ErrorKind::Other) {
            Some(stop) => Self {
                stopped: Some(stop),
                message: format!("{}\nThe run was ended by {}.", self.message, cause_of(stop)),
                ..self
            },
            None => self,
        }
    }

    /// For a message that names the stop already.
    pub(crate) fn with_stopped(self, stopped: Option<Stop>) -> Self {
        Self { stopped, ..self }
    }

    /// Puts earlier notes before its own.
    pub(crate) fn after(mut self, notes: &[String]) -> Self {
        self.notes.splice(..0, notes.iter().cloned());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<tvp::Error> for Error {
    fn from(error: tvp::Error) -> Self {
        if matches!(error, tvp::Error::Cost(_)) { Self::other(error) } else { Self::bad_input(error) }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::other(error)
    }
}

impl From<tvp_problem_file::Error> for Error {
    fn from(error: tvp_problem_file::Error) -> Self {
        Self { notes: error.notes().to_vec(), in_a_file: Some(error.clone()), ..Self::bad_input(error) }
    }
}
