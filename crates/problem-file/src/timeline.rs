//! A table's column of times as values of t.

use jiff::{SignedDuration, Timestamp, civil::Date, tz::TimeZone};

use crate::{
    Error,
    clock::{Calendar, DAY, DateOrder, Stamp, Suffix, instants},
    table::{Column, Decimal, NumberedDates, holds_timestamps, numbers, quoted, stamps},
};

/// What the numbers in a column of times are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TimeFormat {
    /// The problem's t itself.
    T,
    /// Time since t = 0, in units of this many seconds.
    Elapsed(f64),
    Dates(NumberedDates),
}

/// How to read a column of times.
pub(crate) struct TimeReader<'a> {
    pub calendar: &'a Calendar,
    pub order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub format: Option<TimeFormat>,
    /// Numbers that all lie after this t cannot be t itself.
    pub latest_start: f64,
}

/// The rows of a table, oldest first.
#[derive(Clone, Default)]
pub(crate) struct Timeline {
    pub entries: Vec<Entry>,
    /// The rows whose times the clocks skip.
    pub skipped: Vec<usize>,
    /// Whether the times were clock times.
    pub is_on_the_clock: bool,
    /// The instant of the oldest row, if it has a date.
    pub first: Option<Timestamp>,
    /// Whether a change of the clocks would go unnoticed.
    pub lacks_zone: bool,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub row: usize,
    pub time: f64,
    /// Of an interval.
    pub length: Option<f64>,
}

impl Timeline {
    pub fn from_times(times: impl IntoIterator<Item = f64>) -> Self {
        let entries = times.into_iter().enumerate().map(|(row, time)| Entry { row, time, length: None });
        let mut entries: Vec<Entry> = entries.collect();
        if entries.first().map(|entry| entry.time) > entries.last().map(|entry| entry.time) {
            entries.reverse();
        }
        Self { entries, ..Self::default() }
    }
}

impl TimeReader<'_> {
    pub fn read(&self, column: &Column, notes: &mut Vec<String>) -> Result<Timeline, Error> {
        if holds_timestamps(column) {
            notes.extend(
                self.format.map(|_| "its times are not numbers, so `time_format` has no effect".into()),
            );
            let dates_matter = self.calendar.origin.is_some() || self.calendar.zone.is_some();
            return self.place(column, stamps(column, self.order, dates_matter)?, notes);
        }
        let numbers = numbers(column, self.decimal, notes).map_err(|error| match error.help() {
            Some(_) => error,
            None => error.with_help("times are numbers, or like 2024-03-31 01:00; an hour needs its minutes"),
        })?;
        let format = if column.holds_seconds { Some(TimeFormat::Elapsed(1.0)) } else { self.format };
        match format.map_or_else(|| self.guess_format(column, &numbers, notes), Ok)? {
            TimeFormat::T => Ok(Timeline::from_times(numbers)),
            TimeFormat::Elapsed(seconds) => {
                let unit = self.unit(column)?;
                Ok(Timeline::from_times(numbers.iter().map(|number| number * seconds / unit)))
            }
            TimeFormat::Dates(dates) => {
                let stamp = |(row, &number): (usize, &f64)| {
                    dates.stamp(number).ok_or_else(|| column.unreadable(row, "a date"))
                };
                self.place(column, numbers.iter().enumerate().map(stamp).collect::<Result<_, _>>()?, notes)
            }
        }
    }

    fn guess_format(
        &self,
        column: &Column,
        numbers: &[f64],
        notes: &mut Vec<String>,
    ) -> Result<TimeFormat, Error> {
        if numbers.iter().any(|&number| number <= self.latest_start) {
            return Ok(TimeFormat::T);
        }
        let plausible: Vec<_> =
            NumberedDates::NAMES.into_iter().filter(|format| format.1.is_plausible(numbers)).collect();
        match plausible[..] {
            [] => Ok(TimeFormat::T),
            [(name, dates)] => {
                notes.push(format!(
                    "its times are read as {}; `time_format = \"{name}\"` says so",
                    dates.description()
                ));
                Ok(TimeFormat::Dates(dates))
            }
            [(name, first), (other, second), ..] => Err(column
                .error(0, format!("the times could be {} or {}", first.description(), second.description()))
                .with_help(format!("give the series `time_format = \"{name}\"` or `\"{other}\"`"))),
        }
    }

    fn unit(&self, column: &Column) -> Result<f64, Error> {
        self.calendar.unit.ok_or_else(|| {
            let error = column.error(0, "these times need the unit of t");
            error.with_help("give the series `time_unit = \"hours\"`, or [time] `unit = \"hours\"`; or seconds, minutes or days")
        })
    }

    /// Gives each stamp its instant, and so its t.
    fn place(&self, column: &Column, stamps: Vec<Stamp>, notes: &mut Vec<String>) -> Result<Timeline, Error> {
        let (unit, origin) = (self.unit(column)?, self.calendar.origin.as_ref());
        let mut rows: Vec<(usize, Stamp)> = stamps.into_iter().enumerate().collect();
        if is_newest_first(&rows) {
            rows.reverse();
        }
        complete_dates(column, &mut rows, notes)?;
        self.note_assumed_zones(column, &rows, notes);
        // Without any date, the day must be one on which the clocks do not change.
        let day = origin.map_or(Date::constant(2020, 1, 1), |origin| origin.date);
        let (local, has_date) =
            (self.calendar.local_zone().cloned().unwrap_or(TimeZone::UTC), rows[0].1.date.is_some());
        let lacks_zone = self.calendar.zone.is_none() && rows.iter().any(|row| row.1.suffix.is_none());
        let mut timeline = Timeline { is_on_the_clock: true, lacks_zone, ..Timeline::default() };
        let (mut zero, mut previous) = (origin.map(|origin| origin.instant), None);
        for (row, stamp) in rows {
            let clock = stamp.clock(day).ok_or_else(|| column.unreadable(row, "a time in the calendar"))?;
            let zone = stamp.suffix.as_ref().map_or(Some(local.clone()), |suffix| suffix.zone(clock, &local));
            let zone = zone.ok_or_else(|| {
                let error =
                    column.error(row, format!("the zone of {} is not known", quoted(column.cell(row))));
                error.with_help("give [time] the `zone` that it stands for, such as \"Asia/Kolkata\"")
            })?;
            let Some([first, last]) = instants(&zone, clock) else {
                timeline.skipped.push(row);
                continue;
            };
            // Of a time that the clocks show twice, the second comes once the first has passed.
            let instant = if previous < Some(first) { first } else { last };
            previous = Some(instant);
            timeline.first = timeline.first.or(has_date.then_some(instant));
            let in_units = |time: SignedDuration| time.as_secs_f64() / unit;
            let time = in_units(instant.duration_since(*zero.get_or_insert(instant)));
            timeline.entries.push(Entry { row, time, length: stamp.length.map(in_units) });
        }
        Ok(timeline)
    }

    fn note_assumed_zones(&self, column: &Column, rows: &[(usize, Stamp)], notes: &mut Vec<String>) {
        let has_offsets = rows.iter().any(|row| row.1.suffix.is_some());
        let lacks_offsets = rows.iter().any(|row| row.1.suffix.is_none());
        let origin_has_zone = self.calendar.origin.as_ref().map(|origin| origin.zone.is_some());
        let assumption = match (self.calendar.zone.is_some(), origin_has_zone) {
            (has_zone, Some(false)) if has_zone || has_offsets => {
                Some("`origin` has no offset, so it is taken as UTC")
            }
            (false, Some(true)) if lacks_offsets => Some("its times without an offset get that of `origin`"),
            (false, None) if has_offsets && lacks_offsets => {
                Some("its times without an offset are taken as UTC")
            }
            _ => None,
        };
        notes.extend(assumption.map(|assumption| format!("{assumption}; give [time] a `zone`")));
        if let Some(zone) = self.calendar.zone.as_ref().filter(|_| lacks_offsets)
            && let Some(name) = other_zone_in(&column.heading, zone, &rows[0].1)
        {
            notes.push(format!("its times are read in `zone`, though their header names {name}; a series may have its own `zone`"));
        }
    }
}

/// A word of a header that names a zone in which a stamp is another instant.
fn other_zone_in<'a>(heading: &'a str, zone: &TimeZone, stamp: &Stamp) -> Option<&'a str> {
    let clock = stamp.clock(stamp.date?)?;
    let differs = |word: &&str| {
        let named = Suffix::parse(word).and_then(|suffix| suffix.zone(clock, zone));
        named.is_some_and(|named| instants(&named, clock) != instants(zone, clock))
    };
    heading.split([' ', '_', '(', ')', '[', ']']).find(differs)
}

fn is_newest_first(rows: &[(usize, Stamp)]) -> bool {
    let (first, last) = (&rows[0].1, &rows[rows.len() - 1].1);
    if first.date.is_some() && last.date.is_some() {
        return last.since(first).is_negative();
    }
    // Times of day may pass midnight, so it goes by most of the steps.
    let steps = || rows.windows(2).map(|pair| pair[1].1.since(&pair[0].1));
    let is_back = |step: &SignedDuration| step.is_negative() && (rows.len() > 2 || step.abs() < DAY / 2);
    2 * steps().filter(is_back).count() > steps().count()
}

/// A row without a date continues the day of the row before it, and after midnight the next.
fn complete_dates(
    column: &Column,
    rows: &mut [(usize, Stamp)],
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
