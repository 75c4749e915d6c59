//! The keys of a series, and the table that they describe.

use tvp::Grid;

use super::{
    order::check_order,
    samples::{Samples, even_times, move_to_starts, note_on_the_count},
};
use crate::{
    Columns, Error,
    clock::{Calendar, DateOrder, UNITS, read_zone},
    declared::Variable,
    document::{Item, Section},
    folder::Folder,
    table::{
        self, Column, Decimal, NumberedDates, Selector, Table, TableSource, Wanted, numbers_with_gaps,
        selector,
    },
    timeline::{Entry, TimeFormat, TimeReader, Timeline},
};

const KEYS: [&str; 15] = [
    "each",
    "file",
    "sheet",
    "column",
    "time",
    "where",
    "stamps",
    "year",
    "interpolation",
    "time_unit",
    "time_format",
    "zone",
    "date_order",
    "decimal",
    "encoding",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Interpolation {
    /// Each row holds until the next, and a step with several gets their mean.
    Hold,
    /// Likewise, but such a step gets the row at its middle.
    Sample,
    Linear,
}

impl Interpolation {
    pub fn of(series: &Item) -> Result<Self, Error> {
        let choice = |item: &Item| {
            item.choice(&[("hold", Self::Hold), ("sample", Self::Sample), ("linear", Self::Linear)])
        };
        Ok(series.section(&KEYS)?.read("interpolation", choice)?.unwrap_or(Self::Hold))
    }

    pub fn is_held(self) -> bool {
        self != Self::Linear
    }
}

pub(super) struct Source<'a> {
    pub table: TableSource,
    pub interpolation: Interpolation,
    /// The problem's, with the series' own unit and zone.
    pub calendar: Calendar,
    section: Section<'a>,
    /// A column of values for each series, and then those of the time.
    wanted: Wanted<'a>,
    count: usize,
    order: Option<DateOrder>,
    decimal: Option<Decimal>,
    format: Option<TimeFormat>,
    year: Option<i16>,
    /// Whether a row's time is the end of its interval.
    marks_ends: bool,
}

impl<'a> Source<'a> {
    /// `members` names those that share the keys of this series, and `given` takes the place of the file.
    pub fn new(
        Variable { name, item, .. }: &'a Variable,
        members: &[&'a str],
        given: Option<&Columns>,
        folder: &Folder,
        calendar: &Calendar,
    ) -> Result<Self, Error> {
        let section = item.section(&KEYS)?;
        let (table, columns) = match given {
            Some(given) => {
                section.forbid(
                    &["sheet", "column", "time", "where"],
                    "is for a file, but this series is given in memory",
                )?;
                let time = given.has_times().then_some(Selector::Name("t"));
                (TableSource::Memory(given.clone()), [Selector::Name(name)].into_iter().chain(time).collect())
            }
            None => {
                let time = section
                    .get("time")
                    .map_or(&[][..], |item| item.list().unwrap_or(std::slice::from_ref(item)));
                let mut columns: Vec<Selector> = members.iter().copied().map(Selector::Name).collect();
                match section.get("column") {
                    Some(_) if members.len() > 1 => section.forbid(
                        &["column"],
                        "does not go with `each`, which reads the column of each member",
                    )?,
                    None if !members.is_empty() => {}
                    _ => columns = vec![selector(section.require("column")?)?],
                }
                columns.extend(time.iter().map(selector).collect::<Result<Vec<_>, _>>()?);
                (TableSource::File(folder.file_of(&section)?), columns)
            }
        };
        let unit = section.read("time_unit", |item| {
            let unit = item.choice(&UNITS)?;
            let advice = "`time_unit` is the unit of t; for that of a column of numbers, write `time_format`";
            let agrees = calendar.unit.is_none_or(|other| other == unit);
            agrees.then_some(unit).ok_or_else(|| item.expected("the `unit` of [time]").with_help(advice))
        })?;
        let zone = section.read("zone", read_zone)?.or(calendar.zone.clone());
        Ok(Self {
            table,
            interpolation: Interpolation::of(item)?,
            calendar: Calendar { unit: unit.or(calendar.unit), zone, origin: calendar.origin.clone() },
            wanted: Wanted {
                conditions: section.read("where", table::conditions)?.unwrap_or_default(),
                ..table::wanted(&section, columns)?
            },
            count: members.len().max(1),
            order: section.read("date_order", |item| {
                item.choice(&[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)])
            })?,
            decimal: table::decimal_mark(&section)?,
            format: section.read("time_format", time_format)?,
            year: section.read("year", |item| {
                item.integer()
                    .ok()
                    .filter(|year| (1000..9999).contains(year))
                    .ok_or_else(|| item.expected("a year such as 2025"))
            })?,
            marks_ends: section
                .read("stamps", |item| item.choice(&[("start", false), ("end", true)]))?
                .unwrap_or(false),
            section,
        })
    }

    pub fn has_times(&self) -> bool {
        self.wanted.columns.len() > self.count
    }

    pub fn read(&self, folder: &Folder, grid: &Grid, notes: &mut Vec<String>) -> Result<Vec<Samples>, Error> {
        let (value, time) = self.wanted.columns.split_at(self.count);
        let table = Table::open_in(folder, &self.table, &self.wanted, notes)?;
        let (columns, time_column) = table.columns(value, time, notes)?;
        if time.is_empty() && self.calendar.origin.is_some() && table.has_timestamps() {
            notes.push("its rows are spread evenly over the horizon, though they have timestamps; to go by those, name their column or columns as `time`".into());
        }
        // The text of a large file need not stay in memory beside its numbers.
        drop(table);
        let values = columns
            .iter()
            .map(|column| numbers_with_gaps(column, self.decimal, notes))
            .collect::<Result<Vec<_>, _>>()?;
        let time_column = time_column
            .map(|column| table::from_date_parts(column, time.len(), self.year.is_some()))
            .transpose()?;
        let (rows, is_held) = (columns[0].rows(), self.interpolation.is_held());
        let timeline = match &time_column {
            None => {
                notes.extend(note_on_the_count(rows, grid.cells(), is_held));
                Timeline::from_times(even_times(grid, rows, is_held))
            }
            Some(column) => self.timeline(column, grid, notes)?,
        };
        self.note_idle_keys(&timeline, notes);
        let samples = |(column, values): (_, &Vec<f64>)| {
            Samples::new(&timeline, values, (column, time_column.as_ref()), grid, is_held, notes)
        };
        columns.iter().zip(&values).map(samples).collect()
    }

    /// When each row starts to hold, in ascending order.
    fn timeline(&self, column: &Column, grid: &Grid, notes: &mut Vec<String>) -> Result<Timeline, Error> {
        let Self { order, decimal, format, year, marks_ends, .. } = *self;
        let latest_start = grid.start() + grid.step();
        let mut timeline =
            TimeReader { calendar: &self.calendar, order, decimal, format, year, marks_ends, latest_start }
                .read(column, notes)?;
        check_order(&timeline, column)?;
        if let TableSource::Memory(columns) = &self.table {
            let is_outside = |entry: &Entry| !(grid.start()..=grid.end()).contains(&entry.time);
            notes.extend(
                columns
                    .doubt_about_times()
                    .filter(|_| timeline.entries.iter().any(is_outside))
                    .map(String::from),
            );
        }
        let has_intervals = timeline.entries.iter().any(|entry| entry.length.is_some());
        let seems_to_mark_ends = timeline.ends_days_at_24
            || column.heading.to_lowercase().split([' ', '_']).any(|word| word == "ending");
        if !self.interpolation.is_held() || has_intervals {
            let reason = if has_intervals {
                "times that are whole intervals"
            } else {
                "a linear series, whose rows are points in time"
            };
            notes.extend(marks_ends.then(|| format!("`stamps` has no effect on {reason}")));
        } else if marks_ends {
            move_to_starts(&mut timeline, &self.calendar);
        } else if seems_to_mark_ends && self.section.get("stamps").is_none() {
            notes.push("its times are read as the starts of intervals, but look like their ends; write `stamps = \"end\"` or `\"start\"`".into());
        }
        Ok(timeline)
    }

    /// A key that has no effect shows that the file is not read as its author thinks.
    fn note_idle_keys(&self, timeline: &Timeline, notes: &mut Vec<String>) {
        let has = |key: &str| self.section.get(key).is_some();
        if !self.has_times() {
            let idle = ["time_unit", "time_format", "zone", "date_order", "stamps", "year"]
                .into_iter()
                .find(|key| has(key));
            notes.extend(idle.map(|key| {
                format!(
                    "`{key}` has no effect without `time`, and the rows are spread evenly over the horizon"
                )
            }));
        } else if has("year") && timeline.first.is_none() {
            notes.push("its times have no dates, so `year` has no effect".into());
        } else if !timeline.is_on_the_clock && has("time_unit") && !has("time_format") {
            notes.push(
                "its times are plain numbers, so `time_unit` has no effect, and they are taken as t itself; \
                 if they are in another unit, write `time_format = \"seconds\"` or the like"
                    .into(),
            );
        }
    }
}

fn time_format(item: &Item) -> Result<TimeFormat, Error> {
    let elapsed = UNITS.map(|(name, seconds)| (name, TimeFormat::Elapsed(seconds)));
    let dates = NumberedDates::NAMES.map(|(name, dates)| (name, TimeFormat::Dates(dates)));
    item.choice(&[&[("t", TimeFormat::T)][..], &elapsed, &dates].concat())
}
