//! A control from a table, such as a `trajectory.csv`.

use tvp::{Problem, Schedule};

use crate::{
    Error,
    series::even_times,
    table::{Column, Decimal, Selector, Table},
};

/// Returns the control, and notes on what was assumed.
pub(crate) fn read(
    text: &str,
    problem: &Problem,
    names: &[String],
) -> Result<(Schedule, Vec<String>), Error> {
    let (grid, set) = (problem.grid(), problem.set());
    let mut notes = Vec::new();
    let columns = columns(text, &names.iter().map(String::as_str).collect::<Vec<_>>(), &mut notes)?;
    let (controls, time) = columns.split_at(names.len());
    let levels = controls.iter().map(levels).collect::<Result<Vec<_>, _>>()?;
    let rows = levels[0].len();
    let mut times = match time.first() {
        Some(column) => {
            let times = numbers(column)?;
            if let Some(row) = (1..rows).find(|&row| times[row] < times[row - 1]) {
                return Err(
                    column.error(row, format!("the time {} comes before {}", times[row], times[row - 1]))
                );
            }
            if times[0] > grid.start() + grid.step() / 4.0 {
                return Err(column.error(
                    0,
                    format!("the control starts at {}, but the horizon at {}", times[0], grid.start()),
                ));
            }
            let (last, margin) = (times[rows - 1], grid.step() / 2.0);
            // Even rows that stop short may be a cut file, while uneven ones are a list of switches.
            let interval = last - times[rows.saturating_sub(2)];
            let is_even = rows > 3 && (interval * (rows - 1) as f64 - (last - times[0])).abs() < margin;
            if is_even && last + interval < grid.end() - margin {
                notes.push(format!("the control's last row, at t = {last}, is held to the end"));
            }
            if last > grid.end() + margin || times[0] < grid.start() - margin {
                notes.push("the control's rows outside the horizon are left out".into());
            }
            times
        }
        // One row per border leaves the last over.
        None => even_times(grid, rows, rows != grid.cells() + 1),
    };
    // Times that were rounded for printing go back to their borders.
    let border = |time: f64| grid.border(grid.nearest_border(time));
    times.iter_mut().for_each(|time| *time = time.clamp(grid.start(), grid.end()));
    if times.iter().all(|&time| (time - border(time)).abs() <= 0.02 * grid.step()) {
        times.iter_mut().for_each(|time| *time = border(*time));
    }
    times[0] = grid.start();
    times.push(grid.end());
    let index = |row: usize| {
        let value: Vec<i32> = levels.iter().map(|levels| levels[row]).collect();
        let culprit =
            || (0..names.len()).find(|&k| set.values().all(|other| other[k] != value[k])).unwrap_or(0);
        set.index_of(&value)
            .ok_or_else(|| controls[culprit()].error(row, format!("the value {value:?} is not admissible")))
    };
    Ok((
        Schedule::from_indices(set, times, (0..rows).map(index).collect::<Result<_, _>>()?)?.minimal(),
        notes,
    ))
}

/// The controls' columns, and then the time's if there is one.
fn columns(text: &str, names: &[&str], notes: &mut Vec<String>) -> Result<Vec<Column>, Error> {
    let table = Table::new(text, names)?;
    // The two columns of a plot file go by their places, whatever they are called.
    let is_plot = names.len() == 1 && table.width == 2 && !table.has(names[0]);
    notes.extend(
        table
            .header
            .get(1)
            .filter(|_| is_plot)
            .map(|found| format!("the column `{found}` is taken as the control `{}`", names[0])),
    );
    let selectors: Vec<Selector> = if is_plot || (table.header.is_empty() && table.width == names.len() + 1) {
        (2..=table.width).chain([1]).map(Selector::Number).collect()
    } else if table.header.is_empty() && table.width == names.len() {
        (1..=table.width).map(Selector::Number).collect()
    } else {
        let time = ["t", "time"].into_iter().find(|time| {
            table.has(time)
                && !names.contains(time)
                && (table.header.iter().any(|cell| cell == time)
                    || !names.iter().any(|name| name.eq_ignore_ascii_case(time)))
        });
        if time.is_none() && table.width > names.len() && names.iter().all(|name| table.has(name)) {
            return Err(Error::unknown("column", "t", []).with_help(
                "call the time column `t`, or leave only the controls to spread the rows evenly",
            ));
        }
        names.iter().copied().chain(time).map(Selector::Name).collect()
    };
    table.columns(&selectors)
}

/// Nothing in a control's table is large enough to have its thousands marked.
fn numbers(column: &Column) -> Result<Vec<f64>, Error> {
    column.numbers(Some(if column.cells().any(|cell| cell.contains(',')) {
        Decimal::Comma
    } else {
        Decimal::Point
    }))
}

fn levels(column: &Column) -> Result<Vec<i32>, Error> {
    let level = |(row, number): (usize, f64)| match (number - number.round()).abs() <= 1e-4
        && number.abs() <= f64::from(i32::MAX)
    {
        true => Ok(number.round() as i32),
        false => Err(column.error(row, format!("{number} is not a whole number"))),
    };
    numbers(column)?.into_iter().enumerate().map(level).collect()
}
