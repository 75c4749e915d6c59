//! A table's column of times as values of t.

mod dates;

use std::cmp::Ordering;

use dates::Stamped;
use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime, Time},
    tz::TimeZone,
};

use crate::{
    Error,
    clock::{Calendar, DAY, DateOrder, HOUR, Stamp, Suffix, ending_instants, instants},
    table::{Column, Decimal, NumberedDates, StoredTimes, holds_timestamps, numbers, quoted, stamps},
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
    /// It replaces that of each row.
    pub year: Option<i16>,
    /// Whether a row's time is the end of its interval, which matters where the clocks change.
    pub marks_ends: bool,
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
    /// If only their years put the rows out of order, the first row in which the year changes.
    pub first_change_of_year: Option<usize>,
    /// Whether a day's last row is at 24:00, as where times are the ends of intervals.
    pub ends_days_at_24: bool,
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
        if mostly_descends(entries.windows(2).map(|pair| pair[1].time.partial_cmp(&pair[0].time))) {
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
            let stamps = stamps(column, self.order, dates_matter)?;
            if column.stored_times == Some(StoredTimes::Durations)
                && stamps.iter().all(|stamp| stamp.date.is_none())
            {
                return self.place_durations(column, stamps, notes);
            }
            return self.place(column, stamps, notes);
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

    /// A workbook's durations are the time since t = 0 if they rise from 0. But their format is also the only one that can
    /// show 24:00, so those of a whole day, and any others, are times of day.
    fn place_durations(
        &self,
        column: &Column,
        stamps: Vec<Stamp>,
        notes: &mut Vec<String>,
    ) -> Result<Timeline, Error> {
        let times = Vec::from_iter(stamps.iter().map(|stamp| stamp.time));
        let (least, most) = (times[0].min(times[times.len() - 1]), times[0].max(times[times.len() - 1]));
        let rises_from_zero = least.is_zero() && (times.is_sorted() || times.iter().rev().is_sorted());
        let is_elapsed = rises_from_zero && !(DAY - HOUR..=DAY).contains(&most);
        let has_other_start =
            self.calendar.origin.as_ref().is_some_and(|origin| origin.clock.time() != Time::midnight());
        if has_other_start || !rises_from_zero {
            let meaning = if is_elapsed { "the time since `origin`" } else { "times of day" };
            notes.push(format!("its times are durations, and are read as {meaning}"));
        }
        if !is_elapsed {
            return self.place(column, stamps, notes);
        }
        let unit = self.unit(column)?;
        Ok(Timeline::from_times(times.iter().map(|time| time.as_secs_f64() / unit)))
    }

    /// The stamps with the dates that are meant, oldest first.
    fn dated(
        &self,
        column: &Column,
        stamps: Vec<Stamp>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Stamped>, Error> {
        let mut rows: Vec<Stamped> = stamps.into_iter().enumerate().collect();
        if column.stored_times == Some(StoredTimes::OnTheClock) {
            notes.extend(dates::remove_hidden_days(&mut rows).map(|row| {
                format!("from row {}, its times of day hold whole days that the sheet does not show, which are left out", column.line(row))
            }));
        }
        if dates::is_newest_first(&rows) {
            rows.reverse();
        }
        dates::complete_dates(column, &mut rows, notes)?;
        if self.marks_ends {
            dates::end_days_at_24(&mut rows);
        }
        if let Some(year) = self.year
            && let left_out @ [first, ..] = &dates::replace_year(&mut rows, year)[..]
        {
            if rows.is_empty() {
                return Err(column.error(*first, format!("{year} has no 29 February")));
            }
            notes.push(format!(
                "{year} has no 29 February, so {} row(s) from row {} are left out",
                left_out.len(),
                column.line(*first)
            ));
        }
        Ok(rows)
    }

    /// Gives each stamp its instant, and so its t.
    fn place(&self, column: &Column, stamps: Vec<Stamp>, notes: &mut Vec<String>) -> Result<Timeline, Error> {
        let (unit, origin) = (self.unit(column)?, self.calendar.origin.as_ref());
        let rows = self.dated(column, stamps, notes)?;
        self.note_assumed_zones(column, &rows, notes);
        // Without any date, the day must be one on which the clocks do not change.
        let day = origin.map_or(Date::constant(2020, 1, 1), |origin| origin.clock.date());
        let (local, has_date) =
            (self.calendar.local_zone().cloned().unwrap_or(TimeZone::UTC), rows[0].1.date.is_some());
        let lacks_zone = self.calendar.zone.is_none() && rows.iter().any(|row| row.1.suffix.is_none());
        let mut timeline = Timeline {
            is_on_the_clock: true,
            lacks_zone,
            first_change_of_year: dates::first_change_of_year(&rows),
            ends_days_at_24: has_date
                && rows.windows(3).any(|next| {
                    next[1].1.time == DAY
                        && next[2].1.date != next[1].1.date
                        && next[0].1.date == next[1].1.date
                }),
            ..Timeline::default()
        };
        let (mut zero, mut previous) = (origin.map(|origin| origin.instant), None);
        for (row, stamp) in rows {
            let clock = stamp.clock(day).ok_or_else(|| column.unreadable(row, "a time in the calendar"))?;
            let zone = stamp.suffix.as_ref().map_or(Some(local.clone()), |suffix| suffix.zone(clock, &local));
            let zone = zone.ok_or_else(|| {
                let error =
                    column.error(row, format!("the zone of {} is not known", quoted(column.cell(row))));
                error.with_help("give [time] the `zone` that it stands for, such as \"Asia/Kolkata\"")
            })?;
            let Some(instant) = self.instant(&zone, clock, previous) else {
                timeline.skipped.push(row);
                continue;
            };
            previous = Some(instant);
            timeline.first = timeline.first.or(has_date.then_some(instant));
            let in_units = |time: SignedDuration| time.as_secs_f64() / unit;
            let time = in_units(instant.duration_since(*zero.get_or_insert(instant)));
            let length = true_length(&stamp, (clock, instant), &zone, &local).map(in_units);
            timeline.entries.push(Entry { row, time, length });
        }
        Ok(timeline)
    }

    /// `None` if the clocks skip the time. Of one that they show twice, the second comes once the first has passed.
    fn instant(&self, zone: &TimeZone, clock: DateTime, previous: Option<Timestamp>) -> Option<Timestamp> {
        if !self.marks_ends {
            return instants(zone, clock)
                .map(|[first, last]| if previous < Some(first) { first } else { last });
        }
        let ends = ending_instants(zone, clock);
        let ends_a_skipped_interval =
            || clock.checked_sub(HOUR / 60).is_ok_and(|before| instants(zone, before).is_none());
        let next = ends.iter().find(|&&end| previous < Some(end));
        next.or_else(|| ends.last().filter(|_| !ends_a_skipped_interval())).copied()
    }

    fn note_assumed_zones(&self, column: &Column, rows: &[Stamped], notes: &mut Vec<String>) {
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

/// The time that passes in an interval, which starts at this time of the clock and this instant in `zone`.
fn true_length(
    stamp: &Stamp,
    (clock, start): (DateTime, Timestamp),
    zone: &TimeZone,
    local: &TimeZone,
) -> Option<SignedDuration> {
    let on_the_clock = stamp.length?;
    let end = clock.checked_add(on_the_clock).ok()?;
    let own_zone = stamp.end_suffix.as_ref().and_then(|suffix| suffix.zone(end, local));
    let mut ends =
        ending_instants(own_zone.as_ref().unwrap_or(zone), end).into_iter().filter(|&end| end > start);
    // Only a long interval can hold the hour that the clocks show twice.
    let end = if on_the_clock > HOUR { ends.next_back() } else { ends.next() };
    end.map(|end| end.duration_since(start)).or(Some(on_the_clock).filter(SignedDuration::is_positive))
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

/// Whether more steps from row to row go back than forwards.
fn mostly_descends(steps: impl Iterator<Item = Option<Ordering>>) -> bool {
    steps.flatten().map(|step| step as i64).sum::<i64>() < 0
}
