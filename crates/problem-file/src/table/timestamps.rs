//! A column as dates and times of day.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::TimeZone};

use super::{Column, quoted, rows::Kind};
use crate::{
    Error,
    clock::{DAY, DateOrder, Stamp, Style, Suffix},
};

pub(crate) fn holds_timestamps(column: &Column) -> bool {
    let first = column.cells().map(Kind::of).find(|kind| kind.is_data());
    first == Some(Kind::Timestamp)
}

/// Without an `order`, the column as a whole must show it. Unless the dates themselves matter, it is enough
/// that both orders give the same times since the first row.
pub(crate) fn stamps(
    column: &Column,
    order: Option<DateOrder>,
    dates_matter: bool,
) -> Result<Vec<Stamp>, Error> {
    const ADVICE: &str = "give the series `date_order = \"day-first\"` or `\"month-first\"`";
    let read = |guess: DateOrder| {
        let mut style = Style::new(guess);
        style.order_with_points = order.unwrap_or(style.order_with_points);
        style.dash_is_interval = has_intervals(column, style);
        let stamps = column.cells().enumerate().map(|(row, cell)| Stamp::parse(cell, style).ok_or(row));
        stamps.collect::<Result<Vec<Stamp>, usize>>()
    };
    let (first, second) = match order {
        Some(order) => (read(order), Err(0)),
        None => (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)),
    };
    match (first, second) {
        (Ok(first), Ok(second)) => {
            let differs = |&row: &usize| match dates_matter {
                true => first[row].date != second[row].date,
                false => first[row].since(&first[0]) != second[row].since(&second[0]),
            };
            let Some(row) = (0..first.len()).find(differs) else { return Ok(first) };
            Err(column
                .error(row, format!("the date {} is ambiguous", quoted(column.cell(row))))
                .with_help(ADVICE))
        }
        (Ok(stamps), _) | (_, Ok(stamps)) => Ok(stamps),
        (Err(first), Err(second)) => {
            let (row, error) = (first.max(second), column.unreadable(first.max(second), "a date or a time"));
            Err(if Kind::of(column.cell(row)) == Kind::Timestamp { error.with_help(ADVICE) } else { error })
        }
    }
}

/// Whether what follows a dash is the end of an interval. An offset from UTC stays the same from row to row,
/// but for an hour when the clocks change.
fn has_intervals(column: &Column, style: Style) -> bool {
    const ROWS_TO_ASK: usize = 50;
    let on_the_dial = |time: SignedDuration| time.as_secs().rem_euclid(DAY.as_secs());
    let as_interval = |cell| {
        let stamp = Stamp::parse(cell, Style { dash_is_interval: true, ..style })?;
        Some([stamp.time, stamp.time + stamp.length?].map(on_the_dial))
    };
    let spans: Vec<[i64; 2]> = column.cells().take(ROWS_TO_ASK).filter_map(as_interval).collect();
    let ends: BTreeSet<i64> = spans.iter().map(|span| span[1]).collect();
    match (Vec::from_iter(ends).as_slice(), spans.as_slice()) {
        (_, [_]) => Stamp::parse(column.cell(0), style).is_some_and(|stamp| stamp.date.is_none()),
        (&[early, late], &[first, second, ..]) if late - early == 3600 => {
            spans.len() == 2 && first[1] - first[0] == second[1] - second[0]
        }
        (ends, _) => ends.len() > 1,
    }
}

/// Dates that are written as one number.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NumberedDates {
    /// Seconds since 1970 in UTC, or thousandths or smaller parts of them.
    Unix,
    /// A spreadsheet's days since 30 December 1899.
    Serial,
    /// ISO 8601's basic form without its `T`, as 202403310100.
    Digits,
}

impl NumberedDates {
    pub const NAMES: [(&str, Self); 3] =
        [("unix", Self::Unix), ("serial", Self::Serial), ("digits", Self::Digits)];

    pub fn description(self) -> &'static str {
        match self {
            Self::Unix => "Unix times",
            Self::Serial => "a spreadsheet's serial dates",
            Self::Digits => "dates without their separators",
        }
    }

    /// Whether all of these give dates in the years from which data comes.
    pub fn is_plausible(self, numbers: &[f64]) -> bool {
        let year = |&number: &f64| Some(self.stamp(number)?.date?.year());
        numbers.iter().all(|number| year(number).is_some_and(|year| (1980..2100).contains(&year)))
    }

    pub fn stamp(self, number: f64) -> Option<Stamp> {
        /// As seconds, this would be after the year 5000.
        const LEAST_MILLISECONDS: f64 = 1e11;
        const SERIAL_ZERO: DateTime = DateTime::constant(1899, 12, 30, 0, 0, 0, 0);
        match self {
            Self::Unix => {
                let mut readings = [1.0, 1e3, 1e6, 1e9].into_iter().map(|parts| number / parts);
                let seconds = readings.find(|seconds| seconds.abs() < LEAST_MILLISECONDS)?;
                let instant = Timestamp::from_microsecond((1e6 * seconds).round() as i64).ok()?;
                Some(Stamp::new(TimeZone::UTC.to_datetime(instant), Some(Suffix::Zone(TimeZone::UTC))))
            }
            // They are mostly saved with five decimals, which is less than a second.
            Self::Serial => {
                let time = SignedDuration::from_secs((number * DAY.as_secs_f64()).round() as i64);
                Some(Stamp::new(SERIAL_ZERO.checked_add(time).ok()?, None))
            }
            Self::Digits => Stamp::parse(&number.to_string(), Style::new(DateOrder::DayFirst)),
        }
    }
}
