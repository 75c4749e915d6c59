use std::{
    fmt,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

/// What kind of fault a file has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// It cannot be read.
    Unreadable,
    /// It is not TOML, or an expression is malformed.
    Syntax,
    /// It has a key, a name or a column that is not known.
    UnknownName,
    /// Something is missing, or has a value that makes no sense.
    Invalid,
    /// It passes a stated limit.
    TooLarge,
}

/// A place in a problem file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The line, counted from 1.
    pub line: usize,
    /// The column in characters, counted from 1.
    pub column: usize,
    /// The bytes of `text` that are meant.
    pub span: Range<usize>,
    /// The whole file.
    pub text: Arc<str>,
}

/// A fault in a problem file, a data file or a control file.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    path: Option<PathBuf>,
    span: Option<Range<usize>>,
    place: Option<Place>,
    notes: Vec<String>,
    names_a_member: bool,
}

impl Error {
    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong. For a table, it names the row.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What may mend it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file with the fault.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// Where in a problem file the fault is.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// What had been assumed or rounded before the fault was found.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    pub(crate) fn with_notes(mut self, notes: &[String]) -> Self {
        self.0.notes = notes.to_vec();
        self
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.to_string(),
            help: None,
            path: None,
            span: None,
            place: None,
            notes: Vec::new(),
            names_a_member: false,
        }))
    }

    pub(crate) fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn check_count(what: &str, found: usize, limit: usize) -> Result<(), Self> {
        if found <= limit {
            Ok(())
        } else {
            Err(Self::new(ErrorKind::TooLarge, format!("{what}: {found} is more than the limit of {limit}")))
        }
    }

    /// An unknown name, with the nearest known one as help.
    pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let mut known: Vec<&str> = known.into_iter().collect();
        let short = |text: &str| text.chars().take(60).collect::<String>();
        let distance =
            |other: &str| strsim::osa_distance(&short(name).to_lowercase(), &short(other).to_lowercase());
        let is_near = |other: &&str| {
            distance(other) <= name.len().div_ceil(3).min(name.len().saturating_sub(1))
                || (name.len() > 2 && other.contains(name))
        };
        let nearest = known.iter().copied().filter(is_near).min_by_key(|other| (distance(other), *other));
        let error = Self::new(ErrorKind::UnknownName, format!("unknown {what} `{}`", short(name)));
        known.truncate(30);
        match nearest {
            Some(nearest) => error.with_help(format!("did you mean `{nearest}`?")),
            None if known.is_empty() => error,
            None => error.with_help(format!(
                "there are: {}",
                known.into_iter().map(short).collect::<Vec<_>>().join(", ")
            )),
        }
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Points at bytes of the problem file, unless the error has a place already.
    pub(crate) fn at(mut self, span: &Range<usize>) -> Self {
        self.0.span.get_or_insert(span.clone());
        self
    }

    /// For a fault in a data file, where the error points at the line of the problem file that names it.
    pub(crate) fn about_file(mut self, path: &Path) -> Self {
        self.0.message = format!("{}: {}", path.file_name().unwrap_or_default().display(), self.0.message);
        self.0.path = None;
        self
    }

    /// Names the member that it is about, unless it names one already.
    pub(crate) fn for_member(mut self, member: &str) -> Self {
        if !std::mem::replace(&mut self.0.names_a_member, true) {
            self.0.message += &format!(", for {member}");
        }
        self
    }

    /// Says that it is about all members alike.
    pub(crate) fn for_all_members(mut self) -> Self {
        self.0.names_a_member = true;
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.into());
        self
    }

    /// Gives an error that lies in the problem file itself its line and column.
    pub(crate) fn located(
        mut self,
        path: &Path,
        text: &str,
        override_at: impl Fn(&Range<usize>) -> Option<String>,
    ) -> Self {
        if let Some(span) = self.0.span.take().filter(|_| self.0.path.is_none()) {
            match text.get(..span.start).filter(|_| text.get(span.clone()).is_some()) {
                Some(before) => {
                    let column = 1 + before.chars().rev().take_while(|&character| character != '\n').count();
                    self.0.place = Some(Place {
                        line: 1 + before.matches('\n').count(),
                        column,
                        span,
                        text: text.into(),
                    });
                }
                None => self
                    .0
                    .message
                    .extend(override_at(&span).map(|given| format!(", in the override {given}"))),
            }
        }
        self.in_file(path)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.path(), self.place()) {
            (Some(path), Some(place)) => write!(f, "{}:{}:{}: ", path.display(), place.line, place.column)?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            _ => {}
        }
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl std::error::Error for Error {}

impl From<tvp::Error> for Error {
    fn from(error: tvp::Error) -> Self {
        Self::new(
            if matches!(error, tvp::Error::TooLarge { .. }) {
                ErrorKind::TooLarge
            } else {
                ErrorKind::Invalid
            },
            error,
        )
    }
}

/// Places the error of a result in the problem file.
pub(crate) trait At<T> {
    fn at(self, span: &Range<usize>) -> Result<T, Error>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    fn at(self, span: &Range<usize>) -> Result<T, Error> {
        self.map_err(|error| error.into().at(span))
    }
}

/// A number for a message, without the digits that rounding has left on it.
pub(crate) fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}
