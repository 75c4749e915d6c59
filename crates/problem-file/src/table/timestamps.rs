//! Dates and times of day.

use jiff::civil::Date;

use super::Column;
use crate::Error;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

pub(super) fn is_timestamp(cell: &str) -> bool {
    seconds(cell, DateOrder::DayFirst).or_else(|| seconds(cell, DateOrder::MonthFirst)).is_some()
}

/// Seconds from a fixed instant, for a date, a time of day, or both.
fn seconds(cell: &str, order: DateOrder) -> Option<f64> {
    let Some(colon) = cell.find(':') else { return days(cell, order).map(|days| 86_400.0 * days) };
    let date = cell[..colon].trim_end_matches(|character: char| character.is_ascii_digit());
    let days = if date.is_empty() { 0.0 } else { days(date.trim_end_matches(['T', ' ', ',']), order)? };
    Some(86_400.0 * days + time_of_day(&cell[date.len()..])?)
}

fn days(text: &str, order: DateOrder) -> Option<f64> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let parts: Vec<&str> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).take(4).collect();
    let named = |part: &str| {
        (1..).zip(MONTHS).find(|month| part.to_lowercase().starts_with(month.1)).map(|month| month.0)
    };
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 && named(year).is_none() => (year, month, day),
        [month, day, year] if named(month).is_some() => (year, month, day),
        // Only the day-first order is written with points.
        [day, month, year]
            if order == DateOrder::DayFirst || named(month).is_some() || text.contains('.') =>
        {
            (year, month, day)
        }
        [month, day, year] => (year, month, day),
        _ => return None,
    };
    let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
    let date = Date::new(year, named(month).or_else(|| month.parse().ok())?, day.parse().ok()?).ok()?;
    Some((date.duration_since(Date::constant(2020, 1, 1)).as_secs() / 86_400) as f64)
}

fn time_of_day(text: &str) -> Option<f64> {
    let clock = |text: &str| {
        let parts = text
            .split(':')
            .map(|part| part.replace(',', ".").parse::<f64>().ok())
            .collect::<Option<Vec<_>>>()?;
        let is_valid = parts.len() <= 3 && parts[1..].iter().all(|part| (0.0..61.0).contains(part));
        is_valid.then(|| parts.iter().zip([3600.0, 60.0, 1.0]).map(|(part, unit)| part * unit).sum::<f64>())
    };
    let end = text
        .find(|character: char| !character.is_ascii_digit() && !":.,".contains(character))
        .unwrap_or(text.len());
    let (seconds, suffix) = (clock(&text[..end])?, text[end..].trim().to_lowercase());
    let seconds = match suffix.trim_start_matches("utc").trim_start_matches("gmt") {
        "" | "z" => seconds,
        "am" => seconds % 43_200.0,
        "pm" => seconds % 43_200.0 + 43_200.0,
        offset => {
            let (sign, digits) = offset
                .strip_prefix('+')
                .map(|rest| (1.0, rest))
                .or_else(|| Some((-1.0, offset.strip_prefix('-')?)))?;
            let split = digits.split_at_checked(2).filter(|_| digits.len() == 4 && !digits.contains(':'));
            seconds
                - sign * clock(&split.map_or(digits.into(), |(hours, minutes)| format!("{hours}:{minutes}")))?
        }
    };
    seconds.is_finite().then_some(seconds)
}

impl Column {
    pub fn holds_timestamps(&self) -> bool {
        self.cells().next().is_some_and(|first| is_timestamp(first) && !super::numbers::is_number(first))
    }

    /// The seconds since the first row. Without an `order`, the column as a whole must show it.
    pub fn seconds(&self, order: Option<DateOrder>) -> Result<Vec<f64>, Error> {
        let read = |order: DateOrder| {
            let instants = self
                .cells()
                .enumerate()
                .map(|(row, cell)| seconds(cell, order).ok_or(row))
                .collect::<Result<Vec<f64>, usize>>()?;
            Ok::<Vec<f64>, usize>(instants.iter().map(|instant| instant - instants[0]).collect())
        };
        match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|guess| read(order.unwrap_or(guess))) {
            [Ok(first), Ok(second)] => match (0..first.len())
                .find(|&row| (first[row] - second[row]).abs() > 1e-3)
            {
                Some(row) => {
                    let error = self.error(
                        row,
                        format!("the date {:?} is ambiguous", self.cells().nth(row).unwrap_or_default()),
                    );
                    Err(error.with_help("give the series `date_order = \"day-first\"` or `\"month-first\"`"))
                }
                None => Ok(first),
            },
            [Ok(seconds), _] | [_, Ok(seconds)] => Ok(seconds),
            [Err(first), Err(second)] => Err(self.unreadable(first.max(second), "a date or a time")),
        }
    }
}
