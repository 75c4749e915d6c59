//! The `where` of a series, which picks rows out of a long table.

use std::collections::BTreeSet;

use super::{Decimal, Selector, rows::Row};
use crate::{
    Error,
    document::{Item, Value},
    text::plain_spaces,
};

/// An error suggests one of this many values that a column has.
const MOST_VALUES_KEPT: usize = 1000;

/// What the cells of one column must be.
#[derive(Clone)]
pub(crate) enum Required {
    Text(String),
    Number(f64),
    /// Kept apart, because the number of a meter needs all of its digits.
    Integer(i128),
}

/// Reads a table such as `{ Name = "EAST" }`. A key that is a number counts the columns.
pub(crate) fn conditions(item: &Item) -> Result<Vec<(Selector<'_>, Required)>, Error> {
    let required = |item: &Item| match &item.value {
        Value::Text(text) | Value::Timestamp(text) => Ok(Required::Text(plain_spaces(text).trim().into())),
        Value::Integer(integer) => Ok(Required::Integer(*integer)),
        Value::Boolean(truth) => Ok(Required::Number(f64::from(*truth))),
        _ => item.number().map(Required::Number).ok_or_else(|| item.expected("text in quotes, or a number")),
    };
    let entries = item.entries().map_err(|_| item.expected("a table such as { Name = \"EAST\" }"))?.iter();
    entries
        .map(|entry| {
            Ok((
                entry.key.parse().map_or(Selector::Name(&entry.key), Selector::Number),
                required(&entry.item)?,
            ))
        })
        .collect()
}

impl Required {
    fn is_met_by(&self, cell: &str) -> bool {
        match self {
            Self::Text(text) => cell == text,
            Self::Integer(integer) => cell
                .parse()
                .map_or_else(|_| Self::Number(*integer as f64).is_met_by(cell), |own: i128| own == *integer),
            Self::Number(number) => {
                [Decimal::Point, Decimal::Comma].iter().any(|decimal| decimal.parse(cell) == Some(*number))
            }
        }
    }
}

/// Passes the rows that meet every condition, and remembers enough to say why none does.
pub(super) struct Filter<'a> {
    /// Each with the position of its column.
    conditions: &'a [(usize, Required)],
    /// The most conditions, counted from the first, that one row has met.
    most_met: usize,
    /// What such rows have in the column of the next condition.
    found_instead: BTreeSet<String>,
}

impl<'a> Filter<'a> {
    pub fn new(conditions: &'a [(usize, Required)]) -> Self {
        Self { conditions, most_met: 0, found_instead: BTreeSet::new() }
    }

    pub fn passes(&mut self, row: &Row) -> bool {
        let met = self
            .conditions
            .iter()
            .take_while(|(position, required)| required.is_met_by(row.cell(*position)))
            .count();
        if met > self.most_met {
            self.most_met = met;
            self.found_instead.clear();
        }
        let Some((position, _)) = self.conditions.get(met) else { return true };
        if met == self.most_met && self.found_instead.len() < MOST_VALUES_KEPT {
            self.found_instead.insert(row.cell(*position).into());
        }
        false
    }

    /// Whether a row has nothing in the column of a condition.
    pub fn is_undecided(&self, row: &Row) -> bool {
        self.conditions
            .iter()
            .any(|(position, required)| row.cell(*position).is_empty() && !required.is_met_by(""))
    }

    /// Fails if there were rows, and none has passed.
    pub fn check_some_passed(&self) -> Result<(), Error> {
        let Some((_, required)) =
            self.conditions.get(self.most_met).filter(|_| !self.found_instead.is_empty())
        else {
            return Ok(());
        };
        let value = match required {
            Required::Text(text) => text.clone(),
            Required::Number(number) => number.to_string(),
            Required::Integer(integer) => integer.to_string(),
        };
        let unknown = Error::unknown("value", &value, self.found_instead.iter().map(String::as_str));
        let others = if self.most_met > 0 { " beside the values before it" } else { "" };
        let error = Error::new(unknown.kind(), format!("no row has the value `{value}` of `where`{others}"));
        Err(error.with_help(unknown.help().unwrap_or_default()))
    }
}
