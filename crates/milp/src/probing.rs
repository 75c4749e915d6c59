//! Probing: fixing some columns for a trial, to see what the rows then leave to the others.

use std::collections::VecDeque;

use crate::{
    Program,
    program::rows_of,
    ranges::{implied_by, implied_ranges},
};

/// A range must shrink by this fraction of its width to count. That ends the long tail of ever smaller changes.
const LEAST_CHANGE: f64 = 0.01;
/// Bounds may cross by this much, in a scaled program.
const TOLERANCE: f64 = 1e-6;
/// The most rows that one fixing visits.
const MOST_VISITS: usize = 300;
/// For each term of a row that is visited. Fitted to measured times.
const WORK_PER_TERM: f64 = 15.0;

/// The ranges of a scaled program's columns under some fixings.
pub struct Probe<'a> {
    program: &'a Program,
    by_column: Vec<Vec<(usize, f64)>>,
    ranges: Vec<[f64; 2]>,
    changes: Vec<Change>,
    is_queued: Vec<bool>,
}

/// A narrowing of a column's range.
#[derive(Debug, Clone, Copy)]
pub struct Change {
    /// The column.
    pub column: usize,
    /// Its range before.
    pub old: [f64; 2],
    /// Its range after.
    pub new: [f64; 2],
}

impl<'a> Probe<'a> {
    /// Without any fixing.
    pub fn new(program: &'a Program) -> Self {
        let (by_column, is_queued) = (program.by_column(), vec![false; program.rows().len()]);
        Self { program, by_column, ranges: implied_ranges(program), changes: Vec::new(), is_queued }
    }

    /// Fixes one more column, and adds to `work`. Returns what that changes, or `None` if it leaves no feasible values.
    pub fn fix(&mut self, column: usize, value: f64, work: &mut f64) -> Option<&[Change]> {
        let (first, mut queue, mut implied) = (self.changes.len(), VecDeque::new(), Vec::new());
        let mut is_feasible = self.narrow(column, [value; 2], &mut queue);
        for visit in 0.. {
            let Some(number) = queue.pop_front() else { break };
            let row = self.program.row(number);
            if is_feasible && visit < MOST_VISITS {
                *work += WORK_PER_TERM * row.terms.len() as f64;
                implied_by(row, |column| self.ranges[column], &mut implied);
                is_feasible =
                    row.terms.iter().zip(&implied).all(|(&(column, coefficient), &[lower, upper])| {
                        let slack = TOLERANCE / coefficient.abs();
                        let is_possible = lower - slack <= self.ranges[column][1]
                            && upper + slack >= self.ranges[column][0];
                        let is_integer = self.program.columns()[column].is_integer;
                        let range = if is_integer {
                            [(lower - slack).ceil(), (upper + slack).floor()]
                        } else {
                            [lower, upper]
                        };
                        is_possible && self.narrow(column, range, &mut queue)
                    });
            }
            self.is_queued[number] = false;
        }
        is_feasible.then(|| &self.changes[first..])
    }

    /// What the fixings leave to a column.
    pub fn range(&self, column: usize) -> [f64; 2] {
        self.ranges[column]
    }

    /// The rows of all columns whose range has changed, in order.
    pub fn rows_with_changes(&self) -> Vec<usize> {
        rows_of(&self.by_column, self.changes.iter().map(|change| change.column))
    }

    /// The integer columns that have become fixed, with their values.
    pub fn fixed_integers(&self) -> Vec<(usize, f64)> {
        let is_fixed = |change: &&Change| {
            change.new[0] == change.new[1] && self.program.columns()[change.column].is_integer
        };
        self.changes.iter().filter(is_fixed).map(|change| (change.column, change.new[0].round())).collect()
    }

    /// Takes all fixings back.
    pub fn reset(&mut self) {
        self.changes.drain(..).rev().for_each(|change| self.ranges[change.column] = change.old);
    }

    /// Returns whether any value is left to an integer column.
    fn narrow(&mut self, column: usize, [lower, upper]: [f64; 2], queue: &mut VecDeque<usize>) -> bool {
        let old = self.ranges[column];
        if self.program.columns()[column].is_integer && lower.max(old[0]) > upper.min(old[1]) + TOLERANCE {
            return false;
        }
        let least = (LEAST_CHANGE * (old[1] - old[0])).clamp(TOLERANCE, LEAST_CHANGE);
        let lower = if lower > old[0] + least { lower.min(old[1]) } else { old[0] };
        let new = [lower, if upper < old[1] - least { upper.max(lower) } else { old[1] }];
        if new != old {
            self.ranges[column] = new;
            self.changes.push(Change { column, old, new });
            let rows = self.by_column[column].iter().map(|entry| entry.0);
            queue.extend(rows.filter(|&row| !std::mem::replace(&mut self.is_queued[row], true)));
        }
        true
    }
}
