//! A table that a program holds in memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Column;
use crate::Error;

/// Named columns of numbers, which take the place of a data file or a control file.
///
/// Without times, the rows are spread evenly over the horizon. NaN is a missing value. Messages count the rows from 0.
///
/// Serde can take them to another process with the same release. That form is not for storing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    named: Vec<(String, Arc<[f64]>)>,
    times: Option<Times>,
    doubt: Option<Arc<str>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Times {
    Numbers(Arc<[f64]>),
    Seconds(Arc<[f64]>),
    Stamps(Arc<[String]>),
}

impl Columns {
    /// Adds a column.
    pub fn with(mut self, name: &str, values: &[f64]) -> Self {
        self.named.push((name.into(), values.into()));
        self
    }

    /// Gives each row its t.
    pub fn with_times(self, times: &[f64]) -> Self {
        Self { times: Some(Times::Numbers(times.into())), ..self }
    }

    /// Gives each row its seconds since t = 0. The problem needs a `unit`.
    pub fn with_seconds(self, seconds: &[f64]) -> Self {
        Self { times: Some(Times::Seconds(seconds.into())), ..self }
    }

    /// Gives each row its clock time, such as `2024-03-31T01:00:00Z`. The problem needs a `unit`.
    pub fn with_timestamps(self, timestamps: &[String]) -> Self {
        Self { times: Some(Times::Stamps(timestamps.into())), ..self }
    }

    /// For times that may only count the rows: gives a series this note if some of its rows lie outside the horizon.
    #[doc(hidden)]
    pub fn with_doubt_about_times(self, note: &str) -> Self {
        Self { doubt: Some(note.into()), ..self }
    }

    pub(crate) fn doubt_about_times(&self) -> Option<&str> {
        self.doubt.as_deref()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.named.iter().map(|column| column.0.as_str())
    }

    pub(crate) fn has_times(&self) -> bool {
        self.times.is_some()
    }

    pub(crate) fn has_timestamps(&self) -> bool {
        matches!(self.times, Some(Times::Stamps(_)))
    }

    /// The column of this name alone, with the times.
    pub(crate) fn only(&self, name: &str) -> Self {
        let named = self.named.iter().filter(|column| column.0 == name).cloned().collect();
        Self { named, times: self.times.clone(), doubt: self.doubt.clone() }
    }

    /// The times come first, as `t`.
    pub(super) fn header(&self) -> Vec<String> {
        self.times.iter().map(|_| "t").chain(self.names()).map(String::from).collect()
    }

    pub(super) fn check_rows(&self) -> Result<(), Error> {
        let times = self.times.iter().map(|times| match times {
            Times::Numbers(numbers) | Times::Seconds(numbers) => numbers.len(),
            Times::Stamps(stamps) => stamps.len(),
        });
        let lengths = times.chain(self.named.iter().map(|column| column.1.len()));
        let columns: Vec<(String, usize)> = self.header().into_iter().zip(lengths).collect();
        let Some((first, rows)) = columns.first().filter(|first| first.1 > 0) else {
            return Err(Error::invalid("the table has no rows"));
        };
        match columns.iter().find(|other| other.1 != *rows) {
            Some((other, own)) => {
                Err(Error::invalid(format!("the column `{other}` has {own} rows, but `{first}` has {rows}")))
            }
            None => Ok(()),
        }
    }

    /// Writes the cells at a position of the header as text, so that one reader serves files and memory.
    pub(super) fn fill(&self, position: usize, column: &mut Column) {
        let numbers = match (&self.times, position) {
            (Some(Times::Stamps(stamps)), 0) => {
                return (0..)
                    .zip(&**stamps)
                    .for_each(|(row, stamp)| column.push(row, [&**stamp].into_iter()));
            }
            (Some(Times::Numbers(numbers) | Times::Seconds(numbers)), 0) => numbers,
            (times, _) => &self.named[position - usize::from(times.is_some())].1,
        };
        column.holds_seconds = position == 0 && matches!(self.times, Some(Times::Seconds(_)));
        for (row, number) in numbers.iter().enumerate() {
            column.push(row, [format!("{number:?}").as_str()].into_iter());
        }
    }
}
