//! The data rows of one column.

use std::fmt;

use super::{
    decimal::Evidence,
    rows::Kind,
    workbook::{ADVICE_TO_COMPUTE, UNCOMPUTED},
};
use crate::Error;

/// How a workbook shows the times that it has stored in a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum StoredTimes {
    /// As dates or times of day. The latter hide the whole days that they hold.
    OnTheClock,
    /// With hours that go on past 24.
    Durations,
}

pub(crate) struct Column {
    /// For messages.
    name: String,
    /// Its cell of the header, or nothing.
    pub heading: String,
    /// Whether its numbers are known to be seconds since t = 0.
    pub holds_seconds: bool,
    /// Of the last of the columns that it is joined from.
    pub stored_times: Option<StoredTimes>,
    pub(super) separator: u8,
    pub(super) evidence: Evidence,
    /// All cells end to end.
    text: String,
    /// Each row's line, and where its cell ends.
    rows: Vec<(usize, usize)>,
}

impl Column {
    pub(super) fn new(name: String, heading: String, separator: u8) -> Self {
        Self {
            name,
            heading,
            holds_seconds: false,
            stored_times: None,
            separator,
            evidence: Evidence::default(),
            text: String::new(),
            rows: Vec::new(),
        }
    }

    /// Adds a row, whose cell may be made of several.
    pub(super) fn push<'a>(&mut self, line: usize, parts: impl Iterator<Item = &'a str>) {
        for (k, part) in parts.enumerate() {
            self.text.push_str(if k > 0 { " " } else { "" });
            self.text.push_str(part);
        }
        self.rows.push((line, self.text.len()));
    }

    /// The same column with some of its cells written anew.
    pub(super) fn rewritten(&self, rewrite: impl Fn(&str) -> Option<String>) -> Self {
        let (name, heading) = (self.name.clone(), self.heading.clone());
        let mut column = Self { name, heading, text: String::new(), rows: Vec::new(), ..*self };
        for (row, cell) in self.cells().enumerate() {
            column.push(self.line(row), [rewrite(cell).as_deref().unwrap_or(cell)].into_iter());
        }
        column
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0
    }

    pub fn cell(&self, row: usize) -> &str {
        &self.text[row.checked_sub(1).map_or(0, |above| self.rows[above].1)..self.rows[row].1]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(|row| self.cell(row))
    }

    pub fn has_comma(&self) -> bool {
        self.text.contains(',')
    }

    pub fn error(&self, row: usize, message: impl fmt::Display) -> Error {
        Error::invalid(format!("row {}, column {}: {message}", self.line(row), self.name))
    }

    pub fn unreadable(&self, row: usize, expected: &str) -> Error {
        let (cell, shown) = (self.cell(row), quoted(self.cell(row)));
        match Kind::of(cell) {
            _ if cell.trim().is_empty() => self.error(row, "the value is missing"),
            _ if cell.contains(UNCOMPUTED) => {
                self.error(row, "its formula was never computed").with_help(ADVICE_TO_COMPUTE)
            }
            Kind::Timestamp if self.stored_times.is_some() && expected == "a number" => {
                let stored = if self.stored_times == Some(StoredTimes::Durations) {
                    "a duration"
                } else {
                    "a date or a time of day"
                };
                let error = self.error(row, format!("{shown} is {stored}, and not a number"));
                error.with_help("give the cells the format of a number; for hours, multiply them by 24")
            }
            Kind::Missing => self.error(row, format!("{shown} is not {expected}: the value is missing")),
            _ => self.error(row, format!("{shown} is not {expected}")),
        }
    }
}

/// The start of a cell, for a message.
pub(crate) fn quoted(cell: &str) -> String {
    format!("{:?}", cell.chars().take(60).collect::<String>())
}
