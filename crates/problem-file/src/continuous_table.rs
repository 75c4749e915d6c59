//! Continuous controls and unknown parameters from a table, such as a `trajectory.csv`.

use tvp::{Continuous, ContinuousCost, Cost, Unknown};
use tvp_symbolic::shared::Names;

use crate::{
    Error,
    clock::Calendar,
    control_table::{Rows, time_column},
    table::{Column, Selector, Table, TableSource, Wanted, numbers},
};

/// What to do about an unknown that a table has no column for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum IfMissing {
    /// It is an error.
    Fail,
    /// It keeps the value that it has, with a note.
    Keep,
}

/// Each cell takes the row that holds at its middle.
pub(crate) fn read(
    source: &TableSource,
    cost: &ContinuousCost,
    (names, calendar): (&Names, &Calendar),
    if_missing: IfMissing,
    notes: &mut Vec<String>,
) -> Result<Continuous, Error> {
    let controls = names.integer_controls.iter().chain(&names.continuous_controls);
    let wanted = Wanted { columns: controls.map(|name| Selector::Name(name)).collect(), ..Wanted::default() };
    let (table, mut values) = (Table::open(source, &wanted, notes)?, cost.values().clone());
    let time = time_column(&table, names)?;
    // A parameter `T` must not be taken from the column `t`.
    let is_the_time =
        |name: &str| name.eq_ignore_ascii_case("t") && !table.header().iter().any(|cell| cell == name);
    let is_there = |name: &str| table.has(name) && !is_the_time(name);
    for name in names.unknowns().filter(|name| !is_there(name)) {
        if if_missing == IfMissing::Fail {
            let error = Error::unknown("column", name, []);
            return Err(
                error.with_help("the table needs each control and unknown; `--set` can fix a parameter")
            );
        }
        notes.push(format!("it has no column `{name}`, so that starts at its guess"));
    }
    let selectors: Vec<Selector> =
        names.unknowns().filter(|name| is_there(name)).map(Selector::Name).collect();
    if selectors.is_empty() {
        return Ok(values);
    }
    let (columns, time) = table.columns(&selectors, time.as_slice(), notes)?;
    let mut columns = columns.iter();
    let present = |names: &[String]| Vec::from_iter((0..names.len()).filter(|&k| is_there(&names[k])));
    for (k, column) in present(&names.unknown_parameters).into_iter().zip(&mut columns) {
        values.parameters[k] = constant(column, &cost.unknowns().parameters[k], notes)?;
    }
    let grid = cost.holding(&values)?.grid().clone();
    let Some(first) = columns.clone().next() else { return Ok(values) };
    let rows = Rows::new(first.rows(), time.as_ref(), &grid, calendar, notes)?;
    for (k, column) in present(&names.continuous_controls).into_iter().zip(columns) {
        let (name, numbers) =
            (&names.continuous_controls[k], within(column, &cost.unknowns().controls[k], notes)?);
        values.controls[k] = rows.at_middles(&grid).into_iter().map(|row| numbers[row]).collect();
        let changes_inside = |next: usize| {
            numbers[rows.rows[next]] != numbers[rows.rows[next - 1]]
                && rows.times[next] != grid.border(grid.nearest_border(rows.times[next]))
        };
        if (1..rows.rows.len()).any(changes_inside) {
            notes.push(format!("`{name}` changes inside a cell, which takes the value at its middle"));
        }
    }
    Ok(values)
}

fn constant(column: &Column, range: &Unknown, notes: &mut Vec<String>) -> Result<f64, Error> {
    let numbers = within(column, range, notes)?;
    match numbers.iter().position(|&number| number != numbers[0]) {
        Some(row) => Err(column
            .error(row, format!("a parameter has one value, but {} follows {}", numbers[row], numbers[0]))),
        None => Ok(numbers[0]),
    }
}

fn within(column: &Column, range: &Unknown, notes: &mut Vec<String>) -> Result<Vec<f64>, Error> {
    let admitted = |(row, number): (usize, f64)| {
        let outside = || {
            column.error(
                row,
                format!("{number} lies outside the range from {} to {}", range.min(), range.max()),
            )
        };
        range.admit(number).ok_or_else(outside)
    };
    // A series' advice to set `decimal` does not apply here.
    let plainly = |error: Error| match error.help() {
        Some(_) => error.with_help("write plain numbers, with a decimal point and no marks for thousands"),
        None => error,
    };
    numbers(column, None, notes).map_err(plainly)?.into_iter().enumerate().map(admitted).collect()
}
