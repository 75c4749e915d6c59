//! Units in which the columns move by about 1, and each row's largest coefficient and the typical cost are about 1.
//!
//! The engines' tolerances are absolute, so without this a problem in joules would be another than in kilowatt-hours.
//! All factors are powers of two, which round nothing.

use crate::{Column, Program, ranges::implied_ranges};

/// A range may be far wider than needed. So a column's unit is at most this many times what the smallest other term
/// of one of its rows is worth. Too small a unit only makes the tolerances stricter.
const MOST_SPREAD: f64 = 1e3;

/// The units of a scaled program.
pub struct Scaling {
    /// What a scaled unit of each column, of each row, and of the objective is in the program's own.
    columns: Vec<f64>,
    rows: Vec<f64>,
    objective: f64,
}

impl Scaling {
    /// The units that suit a program.
    pub fn new(program: &Program) -> Self {
        let widths = widths(program);
        let mut needed = vec![0.0_f64; widths.len()];
        for row in program.rows().filter(|row| row.terms.len() > 1) {
            let sizes = row.terms.iter().map(|&(column, coefficient)| coefficient.abs() * widths[column]);
            let smallest = sizes.filter(|size| size.is_normal()).reduce(f64::min);
            let smallest =
                smallest.or([row.lower, row.upper].map(f64::abs).into_iter().find(|size| size.is_normal()));
            for &(column, coefficient) in row.terms {
                needed[column] = needed[column].max(smallest.unwrap_or(0.0) / coefficient.abs());
            }
        }
        let unit = |((column, width), needed): ((&Column, f64), f64)| match () {
            () if column.is_integer => 1.0,
            () if !width.is_normal() => power_of_two(needed),
            () if needed > 0.0 => power_of_two(width.min(MOST_SPREAD * needed)),
            () => power_of_two(width),
        };
        let mut columns: Vec<f64> = program.columns().iter().zip(widths).zip(needed).map(unit).collect();
        shrink_to_the_data(program, &mut columns);
        let moves = |column: usize| !program.columns()[column].is_fixed();
        let rows = program.rows().map(|row| {
            let moving = row.terms.iter().filter(|term| moves(term.0));
            let terms =
                if moving.clone().next().is_some() { moving.collect() } else { Vec::from_iter(row.terms) };
            power_of_two(terms.iter().map(|&&(column, a)| a.abs() * columns[column]).fold(0.0, f64::max))
        });
        let costs = (0..columns.len()).filter(|&column| moves(column));
        let costs = costs.map(|column| program.columns()[column].cost.abs() * columns[column]);
        let logarithms: Vec<f64> = costs.filter(|cost| cost.is_normal()).map(f64::log2).collect();
        let objective = power_of_two((logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp2());
        Self { rows: rows.collect(), columns, objective }
    }

    /// The program in these units.
    pub fn apply(&self, program: &Program) -> Program {
        let mut scaled = Program::new();
        scaled.add_offset(program.offset() / self.objective);
        for (&Column { lower, upper, cost, is_integer }, unit) in program.columns().iter().zip(&self.columns)
        {
            let cost = cost * unit / self.objective;
            scaled.add_column(Column { lower: lower / unit, upper: upper / unit, cost, is_integer });
        }
        for (row, unit) in program.rows().zip(&self.rows) {
            let terms = row
                .terms
                .iter()
                .map(|&(column, coefficient)| (column, coefficient * self.columns[column] / unit));
            scaled.add_row(terms, row.lower / unit, row.upper / unit);
        }
        scaled
    }

    /// What a unit of the scaled objective is in the program's own.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The same for each column.
    pub fn columns(&self) -> &[f64] {
        &self.columns
    }

    /// Values in these units.
    pub fn scaled(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.columns).map(|(value, unit)| value / unit).collect()
    }

    /// Values in the program's own.
    pub fn unscaled(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.columns).map(|(value, unit)| value * unit).collect()
    }

    pub(crate) fn unscaled_duals(&self, duals: &[f64]) -> Vec<f64> {
        duals.iter().zip(&self.rows).map(|(dual, unit)| dual * self.objective / unit).collect()
    }
}

/// Where all ranges are far too wide, no term shows it, but all right sides would vanish within the tolerances. Then the
/// continuous columns get smaller units together, which make the largest right side 1.
fn shrink_to_the_data(program: &Program, units: &mut [f64]) {
    let is_free = |column: &Column| !column.is_integer && !column.is_fixed();
    let mut largest = 0.0_f64;
    for row in program.rows() {
        let (mut terms, mut data) = (0.0_f64, 0.0_f64);
        for &(number, coefficient) in row.terms {
            let column = &program.columns()[number];
            if is_free(column) {
                terms = terms.max(coefficient.abs() * units[number]);
            } else {
                data = data.max(coefficient.abs() * column.lower.abs().max(column.upper.abs()));
            }
        }
        let sides = [row.lower, row.upper].into_iter().filter(|side| side.is_finite());
        if terms > 0.0 {
            largest = largest.max(sides.map(f64::abs).fold(data, f64::max) / terms);
        }
    }
    if largest * MOST_SPREAD < 1.0 {
        let free = units.iter_mut().zip(program.columns()).filter(|pair| is_free(pair.1));
        free.for_each(|(unit, _)| *unit *= power_of_two(largest));
    }
}

/// How far each column can move. One that can hardly move is still blurred by rounding: its own, and that of the terms
/// in its equalities. So its width is at least a fraction of their size.
fn widths(program: &Program) -> Vec<f64> {
    const LEAST_FRACTION_OF_THE_SIZE: f64 = 1e-4;
    const ROUNDING: f64 = 1e-9;
    let ranges = implied_ranges(program);
    let least_size = |[lower, upper]: [f64; 2]| lower.max(-upper).max(0.0);
    let mut sizes: Vec<f64> = ranges.iter().map(|&range| least_size(range)).collect();
    for row in program.rows().filter(|row| row.lower == row.upper) {
        let terms =
            row.terms.iter().map(|&(column, coefficient)| coefficient.abs() * least_size(ranges[column]));
        let largest = terms.fold(row.lower.abs(), f64::max);
        for &(column, coefficient) in row
            .terms
            .iter()
            .filter(|term| ranges[term.0][1] - ranges[term.0][0] < ROUNDING * largest / term.1.abs())
        {
            sizes[column] = sizes[column].max(largest / coefficient.abs());
        }
    }
    ranges
        .iter()
        .zip(sizes)
        .map(|([lower, upper], size)| (upper - lower).max(LEAST_FRACTION_OF_THE_SIZE * size))
        .collect()
}

fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
}
