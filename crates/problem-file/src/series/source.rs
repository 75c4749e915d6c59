//! The keys of a series, and the table that they describe.

use std::path::Path;

use tvp::Grid;

use super::samples::{Samples, even_times};
use crate::{
    Columns, Error,
    clock::{Calendar, DateOrder, UNITS, read_zone},
    declared::Variable,
    document::{Item, Section},
    table::{
        self, Decimal, NumberedDates, Selector, Table, TableSource, Wanted, numbers_with_gaps, selector,
    },
    text::file_path,
    timeline::{TimeFormat, TimeReader, Timeline},
};

const KEYS: [&str; 12] = [
    "each",
    "file",
    "sheet",
    "column",
    "time",
    "interpolation",
    "time_unit",
    "time_format",
    "zone",
    "date_order",
    "decimal",
    "encoding",
];

pub(super) struct Source<'a> {
    pub table: TableSource,
    pub is_held: bool,
    /// The problem's, with the series' own unit and zone.
    pub calendar: Calendar,
    section: Section<'a>,
    /// A column of values for each series, and then those of the time.
    wanted: Wanted<'a>,
    count: usize,
    order: Option<DateOrder>,
    decimal: Option<Decimal>,
    format: Option<TimeFormat>,
}

pub(super) fn is_held(item: &Item) -> Result<bool, Error> {
    let choice = |item: &Item| item.choice(&[("hold", true), ("linear", false)]);
    Ok(item.section(&KEYS)?.read("interpolation", choice)?.unwrap_or(true))
}

impl<'a> Source<'a> {
    /// `members` names those that share the keys of this series, and `given` takes the place of the file.
    pub fn new(
        Variable { name, item, .. }: &'a Variable,
        members: &[&'a str],
        given: Option<&Columns>,
        folder: &Path,
        calendar: &Calendar,
    ) -> Result<Self, Error> {
        let section = item.section(&KEYS)?;
        let (table, columns) = match given {
            Some(given) => {
                section.forbid(
                    &["sheet", "column", "time"],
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
                (TableSource::File(file_path(&section, folder)?), columns)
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
            is_held: is_held(item)?,
            calendar: Calendar { unit: unit.or(calendar.unit), zone, origin: calendar.origin.clone() },
            wanted: table::wanted(&section, columns)?,
            count: members.len().max(1),
            order: section.read("date_order", |item| {
                item.choice(&[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)])
            })?,
            decimal: table::decimal_mark(&section)?,
            format: section.read("time_format", time_format)?,
            section,
        })
    }

    pub fn has_times(&self) -> bool {
        self.wanted.columns.len() > self.count
    }

    pub fn read(&self, grid: &Grid, notes: &mut Vec<String>) -> Result<Vec<Samples>, Error> {
        let (value, time) = self.wanted.columns.split_at(self.count);
        let (columns, time_column) =
            Table::open(&self.table, &self.wanted, notes)?.columns(value, time, notes)?;
        let values = columns
            .iter()
            .map(|column| numbers_with_gaps(column, self.decimal, notes))
            .collect::<Result<Vec<_>, _>>()?;
        let timeline = match &time_column {
            None => Timeline::from_times(even_times(grid, columns[0].rows(), self.is_held)),
            Some(column) => {
                let Self { order, decimal, format, .. } = *self;
                let latest_start = grid.start() + grid.step();
                TimeReader { calendar: &self.calendar, order, decimal, format, latest_start }
                    .read(column, notes)?
            }
        };
        self.note_idle_keys(&timeline, notes);
        let samples = |(column, values): (_, &Vec<f64>)| {
            Samples::new(timeline.clone(), values, (column, time_column.as_ref()), grid, self.is_held, notes)
        };
        columns.iter().zip(&values).map(samples).collect()
    }

    /// A key that has no effect shows that the file is not read as its author thinks.
    fn note_idle_keys(&self, timeline: &Timeline, notes: &mut Vec<String>) {
        let has = |key: &str| self.section.get(key).is_some();
        if !self.has_times() {
            let idle = ["time_unit", "time_format", "zone", "date_order"].into_iter().find(|key| has(key));
            notes.extend(idle.map(|key| {
                format!(
                    "`{key}` has no effect without `time`, and the rows are spread evenly over the horizon"
                )
            }));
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
