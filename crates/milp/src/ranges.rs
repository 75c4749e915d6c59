//! Bound propagation: what each row says of a column, given the ranges of its other columns.

use crate::{Program, Row};

/// Forwards and backwards, twice. Rows come in the order of time, so one sweep runs along a whole chain of states.
const SWEEPS: usize = 4;

/// The least and the greatest value of a sum of terms, given the range of each column.
pub fn activity(terms: &[(usize, f64)], range: impl Fn(usize) -> [f64; 2]) -> [f64; 2] {
    terms.iter().fold([0.0; 2], |[least, most], &(column, coefficient)| {
        let [low, high] = times(range(column), coefficient);
        [least + low, most + high]
    })
}

pub(crate) fn times([lower, upper]: [f64; 2], factor: f64) -> [f64; 2] {
    if factor > 0.0 { [factor * lower, factor * upper] } else { [factor * upper, factor * lower] }
}

/// For each column, a range that holds all its feasible values. Where there are none, the ranges mean nothing.
pub fn implied_ranges(program: &Program) -> Vec<[f64; 2]> {
    let mut ranges: Vec<[f64; 2]> =
        program.columns().iter().map(|column| [column.lower, column.upper]).collect();
    let (mut implied, count) = (Vec::new(), program.rows().len());
    for sweep in 0..SWEEPS {
        for number in 0..count {
            let row = program.row(if sweep % 2 == 0 { number } else { count - 1 - number });
            implied_by(row, |column| ranges[column], &mut implied);
            for (&(column, _), &[lower, upper]) in row.terms.iter().zip(&implied) {
                let range = &mut ranges[column];
                range[0] = range[0].max(lower.min(range[1]));
                range[1] = range[1].min(upper.max(range[0]));
            }
        }
    }
    ranges
}

/// Writes the range that one row leaves to each of its columns.
pub(crate) fn implied_by(row: Row, range: impl Fn(usize) -> [f64; 2], implied: &mut Vec<[f64; 2]>) {
    // The other terms are summed from both ends. Taking a term off the whole sum would lose the small beside the large.
    let add = |sum: &mut [f64; 2], (column, coefficient): (usize, f64)| {
        let [low, high] = times(range(column), coefficient);
        *sum = [sum[0] + low, sum[1] + high];
    };
    let (mut before, mut after) = ([0.0; 2], [0.0; 2]);
    implied.clear();
    for &term in row.terms {
        implied.push(before);
        add(&mut before, term);
    }
    for (&term, entry) in row.terms.iter().zip(implied.iter_mut()).rev() {
        *entry =
            times([row.lower - (entry[1] + after[1]), row.upper - (entry[0] + after[0])], term.1.recip());
        add(&mut after, term);
    }
}
