//! A column as numbers.

use super::{Column, Decimal, quoted};
use crate::Error;

const ADVICE: &str = "write `decimal = \".\"` or `decimal = \",\"` beside its `file`";

/// A number in every row. Without a `decimal`, the table must show which mark it uses.
pub(crate) fn numbers(
    column: &Column,
    decimal: Option<Decimal>,
    notes: &mut Vec<String>,
) -> Result<Vec<f64>, Error> {
    let numbers = numbers_with_gaps(column, decimal, notes)?;
    match numbers.iter().position(|number| number.is_nan()) {
        Some(row) => Err(column.unreadable(row, "a number")),
        None => Ok(numbers),
    }
}

/// Like [`numbers`], with NaN for a cell that holds none.
pub(crate) fn numbers_with_gaps(
    column: &Column,
    decimal: Option<Decimal>,
    notes: &mut Vec<String>,
) -> Result<Vec<f64>, Error> {
    let read = |decimal: Decimal| -> Vec<f64> {
        column.cells().map(|cell| decimal.parse(cell).unwrap_or(f64::NAN)).collect()
    };
    if let Some(decimal) = decimal {
        return Ok(read(decimal));
    }
    // Between commas, there is no reason to doubt a lone point.
    if column.separator == b',' && !column.has_comma() && column.evidence.by_numbers() != Some(Decimal::Comma)
    {
        return Ok(read(Decimal::Point));
    }
    let (point, comma) = (read(Decimal::Point), read(Decimal::Comma));
    let only_in = |first: &[f64], second: &[f64]| {
        (0..first.len()).find(|&row| !first[row].is_nan() && second[row].is_nan())
    };
    match (only_in(&point, &comma), only_in(&comma, &point)) {
        (Some(first), Some(second)) => {
            let (earlier, row) = (first.min(second), first.max(second));
            let message = format!(
                "{} has another decimal mark than row {}",
                quoted(column.cell(row)),
                column.line(earlier)
            );
            Err(column.error(row, message))
        }
        (Some(_), None) => Ok(point),
        (None, Some(_)) => Ok(comma),
        (None, None) => {
            let Some(row) = (0..point.len()).find(|&row| (point[row] - comma[row]).abs() > 0.0) else {
                return Ok(point);
            };
            let Some((decimal, is_certain)) = likely_mark(column) else {
                let message = format!("the value could be {} or {}", point[row], comma[row]);
                return Err(column.error(row, message).with_help(ADVICE));
            };
            let numbers = if decimal == Decimal::Point { point } else { comma };
            if !is_certain {
                let (cell, line) = (quoted(column.cell(row)), column.line(row));
                notes.push(format!("{cell} in row {line} is read as {}; to be sure, {ADVICE}", numbers[row]));
            }
            Ok(numbers)
        }
    }
}

/// For a column whose marks all stand before three digits: its decimal mark, and whether that is beyond doubt.
fn likely_mark(column: &Column) -> Option<(Decimal, bool)> {
    let usual = match (column.has_comma(), column.separator == b';') {
        (true, true) => Some(Decimal::Comma),
        (false, false) => Some(Decimal::Point),
        _ => None,
    };
    // 950 beside 1,020 looks like thousands.
    let has_bare_numbers = column.cells().any(|cell| cell.parse::<i32>().is_ok_and(|number| number != 0));
    let by_dates = column.evidence.by_dates;
    match (column.evidence.by_numbers(), usual) {
        (Some(shown), None) => Some((shown, false)),
        (Some(shown), Some(usual)) => {
            (shown == usual || !has_bare_numbers).then_some((usual, shown == usual))
        }
        (None, None) => None,
        (None, Some(Decimal::Point)) => {
            Some((Decimal::Point, !has_bare_numbers && by_dates != Some(Decimal::Comma)))
        }
        (None, Some(Decimal::Comma)) => {
            let is_plausible = by_dates.map_or(!has_bare_numbers, |decimal| decimal == Decimal::Comma);
            is_plausible.then_some((Decimal::Comma, by_dates.is_some() && !has_bare_numbers))
        }
    }
}
