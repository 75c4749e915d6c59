//! Times whose parts stand in several columns, as whole numbers.

use super::{Column, StoredTimes};
use crate::clock::is_timestamp;

/// A leap year, so that it has every day. The series' `year` replaces it.
const ANY_YEAR: &str = "2000";

/// What comes before the hours, the minutes and the seconds.
#[derive(Clone, Copy)]
enum DateParts {
    YearMonthDay,
    /// The day and the month, in either order, and then the year.
    YearLast,
    MonthDay,
    /// A whole date in one column.
    Date,
    None,
}

/// Writes a column that is joined from `count` others as timestamps, if it holds their parts. Without a column of
/// years, a month and a day need `has_year`.
pub(crate) fn from_date_parts(column: Column, count: usize, has_year: bool) -> Column {
    if count < 2 {
        return column;
    }
    if count == 2 && column.stored_times == Some(StoredTimes::OnTheClock) {
        return column.rewritten(without_hidden_date);
    }
    let starts_with_month = has_year && column.heading.starts_with(['m', 'M']);
    let Some(kind) = DateParts::of(&parts(column.cell(0), count), starts_with_month) else { return column };
    // An EPW file counts the hours and the minutes that have begun, so that a day ends with hour 24 and minute 60.
    let counts_from_one =
        column.cells().any(|cell| parts(cell, count).get(kind.columns() + 1) == Some(&"60"));
    column.rewritten(|cell| {
        let parts = parts(cell, count);
        let (date, time) = parts.split_at_checked(kind.columns())?;
        let number = |k: usize| time.get(k).map_or(Some(0), |part| part.parse::<u8>().ok().map(u32::from));
        let (hour, minute, second) = (number(0)?, number(1).filter(|&minute| minute <= 60)?, number(2)?);
        let minutes = (60 * hour + minute).checked_sub(if counts_from_one && minute > 0 { 60 } else { 0 })?;
        let date = match kind {
            DateParts::YearMonthDay => date.join("-"),
            DateParts::MonthDay => format!("{ANY_YEAR}-{}", date.join("-")),
            DateParts::YearLast | DateParts::Date | DateParts::None => date.join("/"),
        };
        Some(format!("{date} {:02}:{:02}:{second:02}", minutes / 60, minutes % 60).trim_start().into())
    })
}

impl DateParts {
    fn of(parts: &[&str], starts_with_month: bool) -> Option<Self> {
        let digits =
            |part: &&str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.len() } else { 0 };
        let kind = match Vec::from_iter(parts.iter().map(digits))[..] {
            [4, 1..=2, 1..=2, ..] => Self::YearMonthDay,
            [1..=2, 1..=2, 4, _, ..] => Self::YearLast,
            [1..=2, 1..=2, ..] if starts_with_month => Self::MonthDay,
            [1..=2, 1..=2] => Self::None,
            [_, _, ..] if is_timestamp(parts[0]) && !parts[0].contains(':') => Self::Date,
            _ => return None,
        };
        let time = &parts[kind.columns()..];
        (time.len() <= 3 && time.iter().all(|part| (1..=2).contains(&digits(part)))).then_some(kind)
    }

    fn columns(self) -> usize {
        match self {
            Self::YearMonthDay | Self::YearLast => 3,
            Self::MonthDay => 2,
            Self::Date => 1,
            Self::None => 0,
        }
    }
}

/// The cells that a joined one is made of. Programs write whole numbers as `6.0` too.
fn parts(cell: &str, count: usize) -> Vec<&str> {
    let mut parts: Vec<&str> = cell
        .rsplitn(count, ' ')
        .map(|part| part.strip_suffix(".0").or(part.strip_suffix(",0")).unwrap_or(part))
        .collect();
    parts.reverse();
    parts
}

/// Beside a column of dates, a workbook's time of day may hold a date of its own, which its format hides.
fn without_hidden_date(cell: &str) -> Option<String> {
    let (date, time) = cell.rsplit_once(' ').filter(|(date, time)| !date.is_empty() && time.contains('-'))?;
    Some(format!("{date} {}", time.split_once('T').map_or("00:00", |parts| parts.1)))
}
