//! A control from a table, such as a `trajectory.csv`.

use tvp::{AdmissibleSet, Grid, Problem, Schedule};
use tvp_symbolic::shared::{IntegerDomain, Names};

use crate::{
    Error,
    clock::Calendar,
    series::even_times,
    table::{Column, Decimal, Selector, Table, TableSource, Wanted, numbers},
    timeline::{Entry, TimeReader, Timeline},
};

/// Gives a set that has these values, if they are admissible.
type SetWith<'a> = &'a dyn Fn(&[Vec<i32>]) -> Result<AdmissibleSet, tvp::Error>;

/// Returns the control, and adds notes on what was assumed.
pub(crate) fn read(
    source: &TableSource,
    (problem, domain): (&Problem, Option<&IntegerDomain>),
    set_with: SetWith,
    (all_names, calendar): (&Names, &Calendar),
    notes: &mut Vec<String>,
) -> Result<Schedule, Error> {
    let names = &all_names.integer_controls;
    let (grid, set) = (problem.grid(), problem.set());
    if names.is_empty() {
        return Ok(Schedule::from_indices(set, vec![grid.start(), grid.end()], vec![0])?);
    }
    let (controls, time) = columns(source, all_names, notes)?;
    let Rows { times, rows } = Rows::new(controls[0].rows(), time.as_ref(), grid, calendar, notes)?;
    let levels = controls.iter().map(levels).collect::<Result<Vec<_>, _>>()?;
    let values: Vec<Vec<i32>> =
        rows.iter().map(|&row| levels.iter().map(|levels| levels[row]).collect()).collect();
    match set_with(&values).and_then(|set| Schedule::from_values(&set, times, &values)) {
        Err(tvp::Error::NotAdmissible { position, value }) => {
            let culprit = match domain.filter(|_| set.is_partial()) {
                Some(domain) => domain.first_without_level(&value),
                None => (0..names.len()).find(|&k| set.values().all(|other| other[k] != value[k])),
            };
            Err(controls[culprit.unwrap_or(0)]
                .error(rows[position], format!("the value {value:?} is not admissible")))
        }
        schedule => Ok(schedule?.minimal()),
    }
}

/// When the rows of a table hold.
pub(crate) struct Rows {
    /// When each starts, and then the end of the horizon.
    pub times: Vec<f64>,
    /// Their positions in the table.
    pub rows: Vec<usize>,
}

impl Rows {
    pub fn new(
        count: usize,
        time: Option<&Column>,
        grid: &Grid,
        calendar: &Calendar,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let entries = match time {
            Some(column) => timeline(column, grid, calendar, notes)?.entries,
            // One row per border leaves the last over.
            None => Timeline::from_times(even_times(grid, count, count != grid.cells() + 1)).entries,
        };
        let mut times: Vec<f64> =
            entries.iter().map(|entry| entry.time.clamp(grid.start(), grid.end())).collect();
        // Times that were rounded for printing go back to their borders.
        let border = |time: f64| grid.border(grid.nearest_border(time));
        if times.iter().all(|&time| (time - border(time)).abs() <= 0.02 * grid.step()) {
            times.iter_mut().for_each(|time| *time = border(*time));
        }
        times[0] = grid.start();
        times.push(grid.end());
        Ok(Self { times, rows: entries.iter().map(|entry| entry.row).collect() })
    }

    /// The row that holds at the middle of each cell.
    pub fn at_middles(&self, grid: &Grid) -> Vec<usize> {
        let row = |cell: usize| {
            let middle = grid.border(cell) + grid.step() / 2.0;
            self.rows[self.times.partition_point(|&time| time <= middle) - 1]
        };
        (0..grid.cells()).map(row).collect()
    }
}

fn timeline(
    column: &Column,
    grid: &Grid,
    calendar: &Calendar,
    notes: &mut Vec<String>,
) -> Result<Timeline, Error> {
    let reader = TimeReader {
        calendar,
        order: None,
        decimal: Some(decimal(column)),
        format: None,
        year: None,
        marks_ends: false,
        latest_start: f64::INFINITY,
    };
    let timeline = reader.read(column, notes)?;
    if let Some(&row) = timeline.skipped.first() {
        return Err(column.unreadable(row, "a time that the zone's clocks show"));
    }
    let (entries, rows) = (&timeline.entries, timeline.entries.len());
    if let Some([earlier, later]) = entries.windows(2).find(|pair| pair[1].time < pair[0].time) {
        return Err(column.error(later.row, format!("the time {} comes before {}", later.time, earlier.time)));
    }
    let (first, last, margin) = (entries[0].time, entries[rows - 1].time, grid.step() / 2.0);
    if first > grid.start() + grid.step() / 4.0 {
        let message = format!("the control starts at {first}, but the horizon at {}", grid.start());
        return Err(column.error(entries[0].row, message));
    }
    // Even rows that stop short may be a cut file, while uneven ones are a list of switches.
    let interval = last - entries[rows.saturating_sub(2)].time;
    let is_even = rows > 3 && (interval * (rows - 1) as f64 - (last - first)).abs() < margin;
    if is_even && last + interval < grid.end() - margin {
        notes.push(format!("its last row, at t = {last}, is held to the end"));
    }
    if last > grid.end() + margin || first < grid.start() - margin {
        notes.push("its rows outside the horizon are left out".into());
    }
    let has_gap =
        |pair: &[Entry]| pair[0].length.is_some_and(|length| pair[0].time + length + margin < pair[1].time);
    if entries.windows(2).any(has_gap) {
        notes.push("where an interval ends before the next starts, its values are held".into());
    }
    Ok(timeline)
}

/// The controls' columns, and the time's if there is one.
fn columns(
    source: &TableSource,
    all_names: &Names,
    notes: &mut Vec<String>,
) -> Result<(Vec<Column>, Option<Column>), Error> {
    let names: Vec<&str> = all_names.integer_controls.iter().map(String::as_str).collect();
    let by_name: Vec<Selector> = names.iter().copied().map(Selector::Name).collect();
    let table = Table::open(source, &Wanted { columns: by_name.clone(), ..Wanted::default() }, notes)?;
    let (header, width) = (table.header(), table.width());
    let by_place: Vec<Selector> = (1..=width).map(Selector::Number).collect();
    // The two columns of a plot file go by their places, whatever they are called.
    let has_unknowns = all_names.unknowns().any(|name| table.has(name));
    let is_plot = names.len() == 1 && width == 2 && !table.has(names[0]) && !has_unknowns;
    notes.extend(
        header
            .get(1)
            .filter(|_| is_plot)
            .map(|found| format!("the column `{found}` is taken as `{}`", names[0])),
    );
    if is_plot || (header.is_empty() && width == names.len() + 1) {
        return table.columns(&by_place[1..], &by_place[..1], notes);
    }
    if header.is_empty() && width == names.len() {
        return table.columns(&by_place, &[], notes);
    }
    table.columns(&by_name, time_column(&table, all_names)?.as_slice(), notes)
}

/// The column of times, which a table needs unless it has only controls and unknowns.
pub(crate) fn time_column(table: &Table, names: &Names) -> Result<Option<Selector<'static>>, Error> {
    let all: Vec<&str> = names.integer_controls.iter().map(String::as_str).chain(names.unknowns()).collect();
    let time = ["t", "time"].into_iter().find(|time| {
        let is_taken = all.iter().any(|name| name.replace(['_', ' '], "").eq_ignore_ascii_case(time));
        table.has(time)
            && !all.contains(time)
            && (table.header().iter().any(|cell| cell == time) || !is_taken)
    });
    let has_the_controls = names.integer_controls.iter().all(|name| table.has(name));
    if time.is_none() && has_the_controls && table.width() > all.iter().filter(|name| table.has(name)).count()
    {
        return Err(Error::unknown("column", "t", [])
            .with_help("call the time column `t`, or leave only the controls to spread the rows evenly"));
    }
    Ok(time.map(Selector::Name))
}

/// Nothing in a control's table is large enough to have its thousands marked.
fn decimal(column: &Column) -> Decimal {
    if column.has_comma() { Decimal::Comma } else { Decimal::Point }
}

fn levels(column: &Column) -> Result<Vec<i32>, Error> {
    let level = |(row, number): (usize, f64)| match (number - number.round()).abs() <= 1e-4
        && number.abs() <= f64::from(i32::MAX)
    {
        true => Ok(number.round() as i32),
        false => Err(column.error(row, format!("{number} is not a whole number"))),
    };
    numbers(column, Some(decimal(column)), &mut Vec::new())?.into_iter().enumerate().map(level).collect()
}
