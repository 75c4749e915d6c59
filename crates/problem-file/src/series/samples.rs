//! The times and values of a series, checked against the horizon.

use jiff::{SignedDuration, Timestamp};
use tvp::Grid;

use super::order::ZONE_ADVICE;
use crate::{
    Error,
    clock::Calendar,
    error::tidy,
    table::{Column, holds_timestamps, quoted},
    timeline::{Entry, Timeline},
};

/// Files often have their times rounded. This is a share of a row or of a cell, whichever is shorter.
pub(super) const ROUNDING_OF_TIMES: f64 = 0.02;

pub(super) struct Samples {
    /// Ascending, and not empty.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// Whether the times were clock times.
    pub is_on_the_clock: bool,
    /// The instant of the oldest row, if it has a date.
    pub first: Option<Timestamp>,
}

pub(crate) fn even_times(grid: &Grid, rows: usize, is_held: bool) -> Vec<f64> {
    let intervals = if is_held { rows } else { (rows - 1).max(1) };
    (0..rows).map(|row| grid.start() + (grid.end() - grid.start()) * row as f64 / intervals as f64).collect()
}

impl Samples {
    /// `values` has NaN for a row without a number.
    pub fn new(
        timeline: &Timeline,
        values: &[f64],
        (value_column, time_column): (&Column, Option<&Column>),
        grid: &Grid,
        is_held: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let entries = &timeline.entries;
        let mut needed = &entries[..];
        if let Some(column) = time_column {
            check_skipped(timeline, column, values, notes)?;
            needed = covering(entries, column, grid, is_held)?;
            notes.extend(note_on_gaps(timeline, grid));
        }
        if let Some(entry) = needed.iter().find(|entry| values[entry.row].is_nan()) {
            return Err(value_column.unreadable(entry.row, "a number"));
        }
        let (kept, missing): (Vec<&Entry>, Vec<&Entry>) =
            entries.iter().partition(|entry| !values[entry.row].is_nan());
        notes.extend(missing.first().map(|first| {
            let line = value_column.line(first.row);
            format!("{} row(s) outside the horizon have no value, the first being row {line}", missing.len())
        }));
        Ok(Self {
            times: kept.iter().map(|entry| entry.time).collect(),
            values: kept.iter().map(|entry| values[entry.row]).collect(),
            is_on_the_clock: timeline.is_on_the_clock,
            first: timeline.first,
        })
    }
}

/// Turns times that are the ends of intervals into their starts. The first interval is as long as the second. If no
/// origin says where t = 0 lies, it stays at the start of the data.
pub(super) fn move_to_starts(timeline: &mut Timeline, calendar: &Calendar) {
    let entries = &mut timeline.entries;
    let [first, second, ..] = &entries[..] else { return };
    let lead = second.time - first.time;
    let shift = if timeline.is_on_the_clock && calendar.origin.is_none() { lead } else { 0.0 };
    let (mut start, last) = (first.time - lead, entries.len() - 1);
    for (k, entry) in entries.iter_mut().enumerate() {
        let end = std::mem::replace(&mut entry.time, start + shift);
        entry.length = (k == last).then_some(end - start);
        start = end;
    }
    let lead = calendar.unit.and_then(|unit| SignedDuration::try_from_secs_f64(lead * unit).ok());
    timeline.first = timeline.first.zip(lead).and_then(|(first, lead)| first.checked_sub(lead).ok());
}

/// Rows without times are spread evenly, so that one too many or too few puts nearly all of them out of step.
pub(super) fn note_on_the_count(rows: usize, cells: usize, is_held: bool) -> Option<String> {
    let fitting = if is_held { cells } else { cells + 1 };
    // A few rows are more likely meant to be spread.
    (rows.abs_diff(fitting) == 1 && rows.min(fitting) > 2 - usize::from(is_held)).then(|| {
        let place = if is_held { "cell" } else { "cell border" };
        format!("its {rows} rows are spread evenly over {cells} cells, so they are out of step; {fitting} rows would give one to each {place}")
    })
}

/// Some portals have an empty row for the hour that the clocks skip.
fn check_skipped(
    timeline: &Timeline,
    column: &Column,
    values: &[f64],
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let Some(&first) = timeline.skipped.first() else { return Ok(()) };
    let with_value = timeline.skipped.iter().copied().find(|&row| !values[row].is_nan());
    if let Some(row) = with_value.or(timeline.entries.is_empty().then_some(first)) {
        let error = column.error(row, format!("the clocks of the zone skip {}", quoted(column.cell(row))));
        return Err(error.with_help(
            "if the file keeps one offset all year, give the series a `zone` such as \"+01:00\"",
        ));
    }
    notes.push(format!("row {} has no value, and the clocks skip its time", column.line(first)));
    Ok(())
}

/// The rows that the horizon needs.
fn covering<'a>(
    entries: &'a [Entry],
    column: &Column,
    grid: &Grid,
    is_held: bool,
) -> Result<&'a [Entry], Error> {
    let (first, last) = (&entries[0], &entries[entries.len() - 1]);
    let interval = last.length.unwrap_or(last.time - entries[entries.len().saturating_sub(2)].time);
    let tolerance = ROUNDING_OF_TIMES * interval.min(grid.step());
    let reach = last.time + if is_held { interval } else { 0.0 };
    let (start, end) = (grid.start(), grid.end());
    let uncovered = |entry: &Entry, what: String| {
        let mut message = format!("the series does not cover the horizon from {start} to {end}: it {what}");
        if holds_timestamps(column) {
            message += &format!(", and this row says {}", quoted(column.cell(entry.row)));
        }
        column.error(entry.row, message)
    };
    if first.time > start + tolerance {
        return Err(uncovered(first, format!("starts at {}", tidy(first.time))));
    }
    if reach < end - tolerance {
        let advice = if is_held {
            "add rows, or shorten the horizon"
        } else {
            "a linear series needs a row at the end itself"
        };
        return Err(uncovered(last, format!("ends at {}", tidy(reach))).with_help(advice));
    }
    let from = entries.partition_point(|entry| entry.time <= start + tolerance) - 1;
    let to = entries.partition_point(|entry| entry.time < end - tolerance) + usize::from(!is_held);
    Ok(&entries[from..to.clamp(from + 1, entries.len())])
}

/// A note on the longest stretch of the horizon in which rows seem to be missing.
fn note_on_gaps(timeline: &Timeline, grid: &Grid) -> Option<String> {
    /// A day may have 25 hours.
    const SLACK_OF_AN_INTERVAL: f64 = 1.05;
    let spacing = |pair: &[Entry]| pair[1].time - pair[0].time;
    let widest = widest_usual_spacing(timeline.entries.windows(2).map(spacing).collect());
    let is_gap = |pair: &&[Entry]| {
        let is_used = pair[1].time > grid.start() && pair[0].time < grid.end();
        let own_end = pair[0].length.map_or(f64::NEG_INFINITY, |length| pair[0].time + length);
        is_used
            && own_end < grid.end()
            && spacing(pair) > pair[0].length.map_or(widest, |length| SLACK_OF_AN_INTERVAL * length)
    };
    let gaps: Vec<&[Entry]> = timeline.entries.windows(2).filter(is_gap).collect();
    let longest = gaps.iter().max_by(|a, b| spacing(a).total_cmp(&spacing(b)))?;
    let mut note = format!("it has no row from t = {} to {}", tidy(longest[0].time), tidy(longest[1].time));
    if gaps.len() > 1 {
        note += &format!(", and {} more gap(s)", gaps.len() - 1);
    }
    Some(if timeline.lacks_zone { format!("{note}; {ZONE_ADVICE}") } else { note })
}

/// Rows that are further apart than this have a gap between them. A list of changes has no usual spacing.
fn widest_usual_spacing(mut spacings: Vec<f64>) -> f64 {
    /// How far a spacing may be from the median, as a share of it, and how many medians then make a gap:
    /// for a steady logger, and for one that is not.
    const KINDS: [(f64, f64); 2] = [(0.1, 1.5), (0.5, 3.0)];
    spacings.sort_by(f64::total_cmp);
    let Some(&median) = spacings.get(spacings.len().saturating_sub(1) / 2) else { return f64::INFINITY };
    let is_usual = |&&(spread, _): &&(f64, f64)| {
        let near = spacings.iter().filter(|&&spacing| (spacing - median).abs() <= spread * median).count();
        2 * near > spacings.len()
    };
    KINDS.iter().find(is_usual).map_or(f64::INFINITY, |&(_, medians)| medians * median)
}
