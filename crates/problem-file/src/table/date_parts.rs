//! Times whose parts stand in several columns, as whole numbers.

use super::{Column, StoredTimes};
use crate::{Error, clock::is_timestamp};

/// A leap year, so that it has every day. The series' `year` replaces it.
const ANY_YEAR: &str = "2000";
/// An hour has at most this many numbered intervals, each of five minutes.
const MOST_INTERVALS: u32 = 12;

/// What comes before the hours, the minutes and the seconds.
#[derive(Clone, Copy)]
enum DateParts {
    /// The positions of the year, if there is one, and of the month and the day.
    Known(Option<usize>, [usize; 2]),
    /// The day and the month in an order that the column must show, and then the year.
    YearLast,
    /// A whole date in one column.
    Date,
    None,
}

/// Writes a column that is joined from `count` others as timestamps, if it holds their parts. `has_year` says that the
/// series has a `year`.
pub(crate) fn from_date_parts(column: Column, count: usize, has_year: bool) -> Result<Column, Error> {
    if count < 2 {
        return Ok(column);
    }
    if count == 2 && column.stored_times == Some(StoredTimes::OnTheClock) {
        return Ok(column.rewritten(without_hidden_date));
    }
    let heading = column.heading.to_lowercase();
    let Some(kind) = DateParts::of(&parts(column.cell(0), count), &heading) else { return Ok(column) };
    if matches!(kind, DateParts::Known(None, _)) && !has_year {
        return Err(column.error(0, "these dates have no year").with_help("give the series a `year`"));
    }
    // The hour, the minute or the second of a row.
    let number =
        |cell: &str, k: usize| parts(cell, count).get(kind.columns() + k)?.parse::<u8>().ok().map(u32::from);
    let all = |k: usize| column.cells().filter_map(move |cell| number(cell, k));
    let is_numbered =
        matches!(kind, DateParts::Date) && heading.contains("period") && !heading.contains("hour");
    let has_intervals = all(1).min() == Some(1) && all(1).max() <= Some(MOST_INTERVALS);
    let beyond_a_day = column.cells().position(|cell| number(cell, 0) > Some(24));
    if let Some(row) = beyond_a_day.or((is_numbered || has_intervals).then_some(0)) {
        let error = column.error(
            row,
            "these times count the periods of a day or of an hour, which are no hours and minutes",
        );
        return Err(
            error.with_help("give each row a time of day, or leave out `time` to spread the rows evenly")
        );
    }
    // An EPW file counts the hours and the minutes that have begun, so that a day ends with hour 24 and minute 60.
    let counts_from_one = all(1).any(|minute| minute == 60);
    Ok(column.rewritten(|cell| {
        let parts = parts(cell, count);
        let (date, time) = parts.split_at_checked(kind.columns())?;
        let number = |k: usize| if k < time.len() { number(cell, k) } else { Some(0) };
        let (hour, minute, second) = (number(0)?, number(1).filter(|&minute| minute <= 60)?, number(2)?);
        let minutes = (60 * hour + minute).checked_sub(if counts_from_one && minute > 0 { 60 } else { 0 })?;
        let date = match kind {
            DateParts::Known(year, [month, day]) => {
                [year.map_or(ANY_YEAR, |year| date[year]), date[month], date[day]].join("-")
            }
            DateParts::YearLast | DateParts::Date | DateParts::None => date.join("/"),
        };
        Some(format!("{date} {:02}:{:02}:{second:02}", minutes / 60, minutes % 60).trim_start().into())
    }))
}

impl DateParts {
    /// `heading` has those of all parts, in lower case.
    fn of(parts: &[&str], heading: &str) -> Option<Self> {
        let digits =
            |part: &&str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.len() } else { 0 };
        let find = |words: [&str; 2]| heading.split([' ', '_']).position(|word| words.contains(&word));
        let month_and_day = match (find(["month", "monat"]), find(["day", "tag"])) {
            (Some(month), Some(day)) => Some(if month < day { [0, 1] } else { [1, 0] }),
            _ => None,
        };
        let kind = match (&Vec::from_iter(parts.iter().map(digits))[..], month_and_day) {
            ([4, 1..=2, 1..=2, ..], _) => Self::Known(Some(0), [1, 2]),
            ([1..=2, 1..=2, 4, ..], Some(order)) => Self::Known(Some(2), order),
            ([1..=2, 1..=2, 4, _, ..], None) => Self::YearLast,
            ([1..=2, 1..=2, ..], Some(order)) => Self::Known(None, order),
            ([1..=2, 1..=2], None) if heading.is_empty() || heading.contains("min") => Self::None,
            ([_, _, ..], _) if is_timestamp(parts[0]) && !parts[0].contains(':') => Self::Date,
            _ => return None,
        };
        let time = &parts[kind.columns()..];
        (time.len() <= 3 && time.iter().all(|part| (1..=2).contains(&digits(part)))).then_some(kind)
    }

    fn columns(self) -> usize {
        match self {
            Self::Known(Some(_), _) | Self::YearLast => 3,
            Self::Known(None, _) => 2,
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
