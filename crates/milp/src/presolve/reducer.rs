//! The reductions. Each row and column waits in a queue until something about it has changed.

use std::collections::VecDeque;

use super::{Presolved, Reductions};
use crate::{
    Column, Program, Row,
    program::{INTEGRALITY, merge_terms},
    ranges::{activity, implied_by, times},
};

/// A row may be missed by this much, and by the rounding of its terms.
const TOLERANCE: f64 = 1e-9;
const ROUNDING: f64 = 1e-13;
/// An equality is solved for a column only if its coefficient is at least this fraction of the largest, for stability.
const LEAST_PIVOT: f64 = 0.01;
/// Merging a chain of rows takes time in the square of its length, so it is done in pieces of this many terms.
const LONGEST_SUBSTITUTION: usize = 200;
/// Integers with a wider range are left alone, since two rows could narrow it by 1 in turns for very long.
const WIDEST_NARROWED: f64 = 1000.0;

/// What the way back needs.
pub enum Step {
    /// The column is `constant` + Σ factor·other.
    Substitution { column: usize, terms: Vec<(usize, f64)>, constant: f64 },
    /// A row with one term has set its column's lower bound, or its upper one, or both.
    Bound { row: usize, column: usize, coefficient: f64, sets: [bool; 2] },
}

/// A row without terms has been dropped.
struct OpenRow {
    terms: Vec<(usize, f64)>,
    bounds: [f64; 2],
    /// The size of what has been taken off its bounds.
    moved: f64,
}

#[derive(Clone, Copy)]
enum Task {
    Row(usize),
    Column(usize),
}

/// Its methods return `None` where the program is infeasible.
pub struct Reducer {
    reductions: Reductions,
    columns: Vec<Column>,
    rows: Vec<OpenRow>,
    offset: f64,
    /// For each column, the rows that have it, and some that have lost it.
    rows_of: Vec<Vec<usize>>,
    queue: VecDeque<Task>,
    /// For the rows, and then for the columns.
    is_queued: Vec<bool>,
    steps: Vec<Step>,
    implied: Vec<[f64; 2]>,
}

impl Reducer {
    pub fn new(program: &Program, reductions: Reductions) -> Option<Self> {
        let open =
            |row: Row| OpenRow { terms: row.terms.to_vec(), bounds: [row.lower, row.upper], moved: 0.0 };
        let (rows, columns) = (program.rows().len(), program.columns().len());
        let mut rows_of = vec![Vec::new(); columns];
        for (number, row) in program.rows().enumerate() {
            row.terms.iter().for_each(|term| rows_of[term.0].push(number));
        }
        let mut reducer = Self {
            reductions,
            columns: program.columns().to_vec(),
            rows: program.rows().map(open).collect(),
            offset: program.offset(),
            rows_of,
            queue: (0..rows).map(Task::Row).chain((0..columns).map(Task::Column)).collect(),
            is_queued: vec![true; rows + columns],
            steps: Vec::new(),
            implied: Vec::new(),
        };
        for column in &mut reducer.columns {
            [column.lower, column.upper] = rounded_inwards(column, [column.lower, column.upper]);
            (column.lower <= column.upper).then_some(())?;
        }
        Some(reducer)
    }

    pub fn reduce(mut self) -> Option<Self> {
        while let Some(task) = self.queue.pop_front() {
            *self.is_queued(task) = false;
            match task {
                Task::Row(row) => self.reduce_row(row)?,
                Task::Column(column) => self.reduce_column(column),
            }
        }
        Some(self)
    }

    pub fn finish(self) -> Presolved {
        let (mut program, mut columns, mut rows) = (Program::new(), Vec::new(), Vec::new());
        let (mut numbers, mut fixed) = (vec![0; self.columns.len()], vec![0.0; self.columns.len()]);
        program.add_offset(self.offset);
        for (number, &column) in self.columns.iter().enumerate() {
            if column.is_fixed() {
                fixed[number] = column.lower;
                program.add_offset(column.cost * column.lower);
            } else {
                numbers[number] = program.add_column(column);
                columns.push(number);
            }
        }
        for (number, row) in self.rows.iter().enumerate().filter(|(_, row)| !row.terms.is_empty()) {
            let terms = row.terms.iter().map(|&(column, coefficient)| (numbers[column], coefficient));
            program.add_row(terms, row.bounds[0], row.bounds[1]);
            rows.push(number);
        }
        Presolved { program, columns, rows, fixed, steps: self.steps }
    }

    fn is_queued(&mut self, task: Task) -> &mut bool {
        match task {
            Task::Row(row) => &mut self.is_queued[row],
            Task::Column(column) => &mut self.is_queued[self.rows.len() + column],
        }
    }

    fn enqueue(&mut self, task: Task) {
        if !std::mem::replace(self.is_queued(task), true) {
            self.queue.push_back(task);
        }
    }

    fn range(&self, column: usize) -> [f64; 2] {
        [self.columns[column].lower, self.columns[column].upper]
    }

    fn set_range(&mut self, column: usize, range: [f64; 2]) {
        if range != self.range(column) {
            [self.columns[column].lower, self.columns[column].upper] = range;
            (0..self.rows_of[column].len()).for_each(|k| self.enqueue(Task::Row(self.rows_of[column][k])));
        }
    }

    /// Drops the bounds of a row that never bind, and with both of them the row.
    fn open_row(&mut self, number: usize, [lower, upper]: [bool; 2]) {
        let row = &mut self.rows[number];
        let bounds = [
            if lower { f64::NEG_INFINITY } else { row.bounds[0] },
            if upper { f64::INFINITY } else { row.bounds[1] },
        ];
        let is_dropped = bounds.iter().all(|bound| bound.is_infinite());
        if std::mem::replace(&mut row.bounds, bounds) != bounds || is_dropped {
            let terms = if is_dropped { std::mem::take(&mut row.terms) } else { row.terms.clone() };
            terms.into_iter().for_each(|term| self.enqueue(Task::Column(term.0)));
        }
    }

    fn reduce_row(&mut self, number: usize) -> Option<()> {
        let OpenRow { terms, bounds, moved } = &mut self.rows[number];
        terms.retain(|&(column, coefficient)| {
            let column = self.columns[column];
            if column.is_fixed() {
                *bounds = bounds.map(|bound| bound - coefficient * column.lower);
                *moved += (coefficient * column.lower).abs();
            }
            !column.is_fixed()
        });
        let ([lower, upper], tolerance) = (*bounds, TOLERANCE + ROUNDING * *moved);
        let [least, most] = activity(&self.rows[number].terms, |column| self.range(column));
        if least > upper + tolerance || most < lower - tolerance || lower > upper + tolerance {
            return None;
        }
        let never_binds = [least >= lower - tolerance, most <= upper + tolerance];
        // An equality stays one, since that can be solved for a column.
        if lower != upper || never_binds == [true; 2] {
            self.open_row(number, never_binds);
        }
        match self.rows[number].terms[..] {
            [] => {}
            [(column, coefficient)] => self.turn_into_bound(number, column, coefficient)?,
            _ if self.reductions == Reductions::KeepingDuals => {}
            _ if least >= upper - tolerance => self.force(number, 0),
            _ if most <= lower + tolerance => self.force(number, 1),
            _ => self.narrow_or_substitute(number)?,
        }
        Some(())
    }

    fn turn_into_bound(&mut self, row: usize, column: usize, coefficient: f64) -> Option<()> {
        let [first, second] = self.rows[row].bounds.map(|bound| bound / coefficient);
        let ([lower, upper], [old_lower, old_upper]) =
            ([first.min(second), first.max(second)], self.range(column));
        self.steps.push(Step::Bound {
            row,
            column,
            coefficient,
            sets: [lower >= old_lower, upper <= old_upper],
        });
        self.open_row(row, [true; 2]);
        self.narrow(column, [lower, upper])
    }

    /// Narrows a column to a range that meets its own, up to the tolerance.
    fn narrow(&mut self, column: usize, range: [f64; 2]) -> Option<()> {
        let ([lower, upper], [old_lower, old_upper]) =
            (rounded_inwards(&self.columns[column], range), self.range(column));
        if self.columns[column].is_integer && lower.max(old_lower) > upper.min(old_upper) {
            return None;
        }
        let lower = lower.max(old_lower).min(old_upper);
        self.set_range(column, [lower, upper.min(old_upper).max(lower)]);
        Some(())
    }

    /// Fixes each column of a row where the row is least (side 0) or greatest (side 1).
    fn force(&mut self, row: usize, side: usize) {
        for (column, coefficient) in self.rows[row].terms.clone() {
            let value = self.range(column)[if coefficient > 0.0 { side } else { 1 - side }];
            self.set_range(column, [value; 2]);
        }
    }

    fn narrow_or_substitute(&mut self, number: usize) -> Option<()> {
        let (OpenRow { terms, bounds: [lower, upper], .. }, mut implied) =
            (&self.rows[number], std::mem::take(&mut self.implied));
        let (terms, is_equality) = (terms.clone(), lower == upper);
        implied_by(
            Row { terms: &terms, lower: *lower, upper: *upper },
            |column| self.range(column),
            &mut implied,
        );
        for (&(column, coefficient), &[lower, upper]) in terms.iter().zip(&implied) {
            let ([old_lower, old_upper], slack) = (self.range(column), TOLERANCE / coefficient.abs());
            if self.columns[column].is_integer && old_upper - old_lower <= WIDEST_NARROWED {
                self.narrow(column, [lower - slack, upper + slack])?;
            }
        }
        if is_equality && terms.len() <= LONGEST_SUBSTITUTION {
            let largest = terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
            let pivots = terms.iter().zip(&implied).filter(|(term, _)| term.1.abs() >= LEAST_PIVOT * largest);
            let pivots: Vec<_> = pivots
                .filter(|(term, range)| self.pays_to_substitute(term.0, terms.len(), **range))
                .collect();
            if let Some((pivot, _)) = pivots.into_iter().max_by(|a, b| a.0.1.abs().total_cmp(&b.0.1.abs())) {
                self.substitute(number, *pivot);
            }
        }
        self.implied = implied;
        Some(())
    }

    /// Whether solving an equality of this length for a column takes a row away, and adds no nonzeros.
    fn pays_to_substitute(&mut self, column: usize, length: usize, [lower, upper]: [f64; 2]) -> bool {
        let own = self.columns[column];
        let is_implied_free = lower >= own.lower - TOLERANCE && upper <= own.upper + TOLERANCE;
        !own.is_integer && (length == 2 || is_implied_free && self.entries(column).len() <= 2)
    }

    /// The rows that have a column, with its coefficient in each.
    fn entries(&mut self, column: usize) -> Vec<(usize, f64)> {
        let rows = &mut self.rows_of[column];
        rows.sort_unstable();
        rows.dedup();
        let entry = |&row: &usize| {
            let terms = &self.rows[row].terms;
            Some((row, terms[terms.binary_search_by_key(&column, |term| term.0).ok()?].1))
        };
        let entries: Vec<(usize, f64)> = rows.iter().filter_map(entry).collect();
        *rows = entries.iter().map(|entry| entry.0).collect();
        entries
    }

    /// Solves an equality for a column. The row stays, and keeps that column within its bounds.
    fn substitute(&mut self, number: usize, (column, pivot): (usize, f64)) {
        let others = self.rows[number].terms.iter().filter(|term| term.0 != column);
        let terms: Vec<(usize, f64)> =
            others.map(|&(other, coefficient)| (other, -coefficient / pivot)).collect();
        let constant = self.rows[number].bounds[0] / pivot;
        let old = std::mem::replace(&mut self.columns[column], Column::continuous(0.0, 0.0));
        self.offset += old.cost * constant;
        terms.iter().for_each(|&(other, factor)| self.columns[other].cost += old.cost * factor);
        self.rows[number].terms = vec![(column, pivot)];
        self.rows[number].bounds = times([old.lower, old.upper], pivot);
        for (row, coefficient) in self.entries(column) {
            let open = &mut self.rows[row];
            open.terms.retain(|term| term.0 != column);
            open.terms.extend(terms.iter().map(|&(other, factor)| (other, coefficient * factor)));
            merge_terms(&mut open.terms);
            open.bounds = open.bounds.map(|bound| bound - coefficient * constant);
            open.moved += (coefficient * constant).abs();
            terms.iter().for_each(|term| self.rows_of[term.0].push(row));
            self.enqueue(Task::Row(row));
        }
        terms.iter().for_each(|term| self.enqueue(Task::Column(term.0)));
        self.steps.push(Step::Substitution { column, terms, constant });
    }

    /// Dual fixing: a column goes to a bound if neither its cost nor any row minds.
    fn reduce_column(&mut self, number: usize) {
        let column = self.columns[number];
        if column.is_fixed() {
            return;
        }
        let (mut may_fall, mut may_rise) = (column.cost >= 0.0, column.cost <= 0.0);
        for &row in &self.rows_of[number] {
            let OpenRow { terms, bounds, .. } = &self.rows[row];
            let Ok(position) = terms.binary_search_by_key(&number, |term| term.0) else { continue };
            let [lower, upper] = times(*bounds, terms[position].1);
            (may_fall, may_rise) = (may_fall && lower.is_infinite(), may_rise && upper.is_infinite());
            if !(may_fall || may_rise) {
                return;
            }
        }
        let value = match (may_fall, may_rise) {
            (true, true) => 0.0_f64.clamp(column.lower, column.upper),
            (true, false) => column.lower,
            _ => column.upper,
        };
        if value.is_finite() {
            self.set_range(number, [value; 2]);
        }
    }
}

fn rounded_inwards(column: &Column, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if column.is_integer {
        [(lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor()]
    } else {
        [lower, upper]
    }
}
