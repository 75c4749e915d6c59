//! Gives each row's stamp the date that is meant.

use jiff::{SignedDuration, civil::Date};

use super::mostly_descends;
use crate::{
    Error,
    clock::{DAY, Stamp},
    table::Column,
};

/// A row of a column, and its stamp.
pub(super) type Stamped = (usize, Stamp);

pub(super) fn is_newest_first(rows: &[Stamped]) -> bool {
    let steps = || rows.windows(2).map(|pair| pair[1].1.since(&pair[0].1));
    if rows.iter().all(|row| row.1.date.is_some()) {
        return mostly_descends(steps().map(|step| Some(step.cmp(&SignedDuration::ZERO))));
    }
    let (first, last) = (&rows[0].1, &rows[rows.len() - 1].1);
    if first.date.is_some() && last.date.is_some() {
        return last.since(first).is_negative();
    }
    // Times of day may pass midnight, so it goes by most of the steps.
    let is_back = |step: &SignedDuration| step.is_negative() && (rows.len() > 2 || step.abs() < DAY / 2);
    2 * steps().filter(is_back).count() > steps().count()
}

/// Takes away the whole days that a workbook's times of day hold and do not show. Returns the first row that had any.
/// Rows of one date keep their distances, so that 24:00 still follows 23:00.
pub(super) fn remove_hidden_days(rows: &mut [Stamped]) -> Option<usize> {
    let mut first = None;
    for same_date in rows.chunk_by_mut(|a, b| a.1.date == b.1.date) {
        let days = same_date.iter().map(|row| row.1.time.as_hours() / 24).min().unwrap_or(0);
        if days > 0 {
            first.get_or_insert(same_date[0].0);
            same_date.iter_mut().for_each(|row| row.1.time -= SignedDuration::from_hours(24 * days));
        }
    }
    first
}

/// Of times that end intervals, midnight belongs to the day that it ends. Some meters write that day's date with 00:00.
pub(super) fn end_days_at_24(rows: &mut [Stamped]) {
    for k in 1..rows.len() {
        let (before, stamp) = (rows[k - 1].1.clone(), &mut rows[k].1);
        let is_within_a_day = !before.time.is_zero() && before.time < DAY;
        let is_next =
            stamp.date == before.date || stamp.date == before.date.and_then(|date| date.tomorrow().ok());
        if stamp.time.is_zero() && stamp.date.is_some() && is_within_a_day && is_next {
            (stamp.date, stamp.time) = (before.date, DAY);
        }
    }
}

/// Moves the rows into a year, and after a December into the next. Returns those of a 29 February that their year does
/// not have, which are taken out.
pub(super) fn replace_year(rows: &mut Vec<Stamped>, mut year: i16) -> Vec<usize> {
    let (mut left_out, mut last_month) = (Vec::new(), 0);
    rows.retain_mut(|(row, stamp)| {
        let Some(date) = stamp.date else { return true };
        year = year.saturating_add(i16::from((last_month, date.month()) == (12, 1)));
        last_month = date.month();
        stamp.date = Date::new(year, date.month(), date.day()).ok();
        left_out.extend(stamp.date.is_none().then_some(*row));
        stamp.date.is_some()
    });
    left_out
}

/// For a typical year, whose rows are in order but for their years, the first row in which the year changes.
pub(super) fn first_change_of_year(rows: &[Stamped]) -> Option<usize> {
    const LEAP_YEAR: i16 = 2000;
    let year = |row: &Stamped| row.1.date.map(Date::year);
    let ascends = |rows: &[Stamped]| rows.windows(2).all(|pair| !pair[1].1.since(&pair[0].1).is_negative());
    let change = rows.iter().find(|row| year(row) != year(&rows[0])).filter(|_| !ascends(rows))?;
    let mut in_one_year = rows.to_vec();
    replace_year(&mut in_one_year, LEAP_YEAR);
    ascends(&in_one_year).then_some(change.0)
}

/// A row without a date continues the day of the row before it, and after midnight the next.
pub(super) fn complete_dates(
    column: &Column,
    rows: &mut [Stamped],
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let mut first_wrap = None;
    for k in 1..rows.len() {
        let (previous, (row, stamp)) = (rows[k - 1].1.clone(), &mut rows[k]);
        if stamp.date.is_some() && previous.date.is_none() {
            return Err(column.error(*row, "this time has a date, but the one before it has none"));
        }
        if stamp.date.is_none() {
            stamp.date = previous.date;
            // A step back by more than half a day is one forwards.
            let days = ((previous.time - stamp.time).as_secs_f64() / DAY.as_secs_f64() - 0.5).ceil();
            if days >= 1.0 {
                stamp.time += DAY * days as i32;
                first_wrap.get_or_insert(*row);
            }
        }
    }
    notes.extend(
        first_wrap.map(|row| format!("its times are taken to pass midnight in row {}", column.line(row))),
    );
    Ok(())
}
