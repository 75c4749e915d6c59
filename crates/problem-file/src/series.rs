//! Data over time.

use std::path::{Path, PathBuf};

use tvp::Grid;

use crate::{
    Error,
    document::{Entry, Item, Section},
    table::{Column, DateOrder, Decimal, Selector, Table},
    text,
};

pub(crate) struct Series {
    pub name: String,
    pub path: PathBuf,
    pub is_held: bool,
    times: Vec<f64>,
    values: Vec<f64>,
    rows_per_time: f64,
    has_timestamps: bool,
}

const KEYS: [&str; 8] =
    ["file", "column", "time", "interpolation", "time_unit", "date_order", "decimal", "encoding"];
const UNITS: [(&str, f64); 4] = [("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0), ("days", 86_400.0)];

impl Series {
    pub fn read(entry: &Entry, folder: &Path, grid: &Grid) -> Result<Self, Error> {
        let section = entry.item.section(&KEYS)?;
        let is_held = section
            .read("interpolation", |item| item.choice(&[("hold", true), ("linear", false)]))?
            .unwrap_or(true);
        let decimal =
            section.read("decimal", |item| item.choice(&[(".", Decimal::Point), (",", Decimal::Comma)]))?;
        let encoding = section.read("encoding", |item| {
            encoding_rs::Encoding::for_label(item.text()?.as_bytes())
                .ok_or_else(|| item.expected("an encoding such as \"windows-1250\""))
        })?;
        let order = section.read("date_order", |item| {
            item.choice(&[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)])
        })?;
        let unit = section.read("time_unit", |item| item.choice(&UNITS))?;
        let selectors = [Some(selector(section.require("column")?)?), section.read("time", selector)?];
        let selectors: Vec<Selector> = selectors.into_iter().flatten().collect();
        let path = file_path(&section, folder)?;
        let text = text::read(&path, text::MAX_DATA_BYTES, encoding)?;
        let read = || {
            let names: Vec<&str> = selectors
                .iter()
                .filter_map(|selector| if let Selector::Name(name) = selector { Some(*name) } else { None })
                .collect();
            let columns = Table::new(&text, &names)?.columns(&selectors)?;
            let values = columns[0].numbers(decimal)?;
            let Some(column) = columns.get(1) else {
                return Ok((even_times(grid, values.len(), is_held), values));
            };
            let times = match (column.holds_timestamps(), unit) {
                (true, Some(unit)) => column.seconds(order)?.iter().map(|seconds| seconds / unit).collect(),
                (true, None) => {
                    return Err(column
                        .error(0, "timestamps need a unit")
                        .with_help("give the series `time_unit = \"hours\"`, or seconds, minutes or days"));
                }
                (false, _) => column.numbers(decimal)?,
            };
            check_times(column, &times, grid, is_held).map(|()| (times, values))
        };
        let (times, values) = read().map_err(|error| error.in_file(&path))?;
        let rows_per_time = (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]);
        Ok(Self {
            name: entry.key.clone(),
            path,
            is_held,
            times,
            values,
            rows_per_time,
            has_timestamps: unit.is_some(),
        })
    }

    /// What the user may not expect of this series, given the length of an integration step.
    pub fn notes(&self, grid: &Grid, step: f64) -> Vec<String> {
        let used = self.times.windows(2).filter(|pair| pair[1] > grid.start() && pair[0] < grid.end());
        let mut gaps: Vec<(f64, f64)> = used.map(|pair| (pair[1] - pair[0], pair[0])).collect();
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut notes = Vec::new();
        if let (Some(shortest), Some(usual), Some(longest)) =
            (gaps.first(), gaps.get(gaps.len() * 3 / 4), gaps.last())
        {
            notes.extend(
                (1.01 * usual.0 < step).then(|| {
                    "has more rows than there are integration steps, so some are passed over".into()
                }),
            );
            let has_hole = usual.0 < 1.01 * shortest.0 && longest.0 > 1.5 * usual.0;
            notes.extend(
                has_hole.then(|| format!("has no row from t = {} to {}", longest.1, longest.1 + longest.0)),
            );
        }
        notes.extend(
            (self.has_timestamps && grid.start() != 0.0)
                .then(|| format!("has its first row at t = 0, but the horizon starts at {}", grid.start())),
        );
        notes.into_iter().map(|note| format!("the series `{}` {note}", self.name)).collect()
    }

    /// A held series is read at `step_middle`, and a linear one at `time`.
    #[inline]
    pub fn at(&self, time: f64, step_middle: f64) -> f64 {
        let (times, last) = (&self.times, self.times.len() - 1);
        let time = if self.is_held { step_middle } else { time };
        // Most series are evenly spaced.
        let guess = (((time - times[0]) * self.rows_per_time) as usize).min(last);
        let is_right = times[guess] <= time && (guess == last || time < times[guess + 1]);
        let row =
            if is_right { guess } else { times.partition_point(|&start| start <= time).saturating_sub(1) };
        if self.is_held || row == last {
            return self.values[row];
        }
        self.values[row]
            + (self.values[row + 1] - self.values[row]) * (time - times[row]) / (times[row + 1] - times[row])
    }
}

/// The `file` of a section, relative to the problem file. A backslash separates folders everywhere.
pub(crate) fn file_path(section: &Section, folder: &Path) -> Result<PathBuf, Error> {
    Ok(folder.join(section.require("file")?.text()?.replace('\\', "/")))
}

fn selector(item: &Item) -> Result<Selector<'_>, Error> {
    item.text()
        .map(Selector::Name)
        .or_else(|_| item.integer().map(Selector::Number))
        .map_err(|_| item.expected("a column's name or number"))
}

pub(crate) fn even_times(grid: &Grid, rows: usize, is_held: bool) -> Vec<f64> {
    let intervals = if is_held { rows } else { (rows - 1).max(1) };
    (0..rows).map(|row| grid.start() + (grid.end() - grid.start()) * row as f64 / intervals as f64).collect()
}

fn check_times(column: &Column, times: &[f64], grid: &Grid, is_held: bool) -> Result<(), Error> {
    if let Some(row) = (1..times.len()).find(|&row| times[row] <= times[row - 1]) {
        let error =
            column.error(row, format!("the time {} does not come after {}", times[row], times[row - 1]));
        return Err(
            error.with_help("sort the rows; around a change of the clocks, timestamps need their UTC offset")
        );
    }
    let last = times.len() - 1;
    let interval = times[last] - times[last.saturating_sub(1)];
    // Files often have their times rounded.
    let tolerance = 0.02 * interval.min(grid.step());
    let reach = times[last] + if is_held { interval } else { 0.0 };
    let uncovered = |row, what| {
        Err(column.error(
            row,
            format!(
                "the series does not cover the horizon from {} to {}: it {what}",
                grid.start(),
                grid.end()
            ),
        ))
    };
    if times[0] > grid.start() + tolerance {
        return uncovered(0, format!("starts at {}", times[0]));
    }
    let advice = if is_held {
        "add rows, or shorten the horizon"
    } else {
        "a linear series needs a row at the end itself"
    };
    if reach < grid.end() - tolerance {
        uncovered(last, format!("ends at {reach}")).map_err(|error| error.with_help(advice))
    } else {
        Ok(())
    }
}
