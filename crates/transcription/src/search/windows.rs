//! The relaxation of a long program, by windows of time. No linear program is then longer than a window, and the threads
//! share them.
//!
//! The horizon is divided into blocks, and only the few rows across each border tie them. With multipliers y for those rows,
//!
//! ```text
//! L(y) = yᵀb + Σₖ min { (c − Aᵀy)ᵀx : x within the rows of block k }
//! ```
//!
//! is a lower bound (Lagrangian relaxation: Geoffrion, 1974). For the row of a store, y is its costate. A plant soon forgets
//! its past, so a seam, the window around a border, gives nearly the best y. Last, the seams are solved again with all else held,
//! which joins the blocks' values. Their objective shows whether the bound is near enough. A few seams may fail to join,
//! and are left to relax-and-fix. If most do, the plant has a long memory.
//!
//! Each window has its own copy of a peak, and bears its share of the price. The joined values have the greatest copy.

use std::ops::Range;

use tvp_milp::{
    Outcome, Program, Row, Status,
    shared::{implied_ranges, reduced_costs, rows_of},
};

use super::{
    part::{Method, Part, restricted},
    reduced::{Reduced, Role},
    state::Search,
    tuning::{CELLS_OF_A_SEAM, FEWEST_BLOCKS, LOSS_OF_WINDOWS, SCHEDULED, SEAMS_IN_A_BLOCK},
    workers::with_workers,
};

/// The optimum of a relaxation with its duals, up to a small loss. `None` if the program is short, or has a long memory.
pub fn relax(search: &mut Search, program: &Program, rows_of_a_block: usize) -> Option<Outcome> {
    let windows = Windows::new(&search.reduced, program, rows_of_a_block)?;
    let (settings, mut work) = (search.settings, 0.0);
    let outcome = windows.solve(&mut |count, part| {
        with_workers(settings, |workers| {
            let mut next = |number: usize| {
                let (part, outcome) =
                    workers.next((count - number).min(SCHEDULED[1]), |ahead| part(number + ahead));
                work += outcome.work;
                (outcome.status != Status::Stopped).then(|| (part.columns.clone(), outcome))
            };
            (0..count).map(&mut next).collect()
        })
    });
    search.work += work;
    outcome.or_else(|| settings.monitor.should_stop().then(|| Outcome::new(Status::Stopped)))
}

/// Solves so many parts, and gives the columns and the outcome of each. `None` after a stop.
type SolveAll<'a> = &'a mut dyn FnMut(usize, &dyn Fn(usize) -> Part) -> Option<Vec<(Vec<usize>, Outcome)>>;

struct Windows<'a> {
    reduced: &'a Reduced<'a>,
    program: &'a Program,
    by_column: Vec<Vec<(usize, f64)>>,
    /// Those that the whole program implies. A window lacks some of the rows that bound its columns.
    ranges: Vec<[f64; 2]>,
    /// For each row, the cells of its columns other than peaks.
    spans: Vec<Range<usize>>,
    blocks: Vec<Range<usize>>,
    /// The window around each border between two blocks.
    seams: Vec<Range<usize>>,
}

impl<'a> Windows<'a> {
    fn new(reduced: &'a Reduced<'a>, program: &'a Program, rows_of_a_block: usize) -> Option<Self> {
        let cells = reduced.cells;
        let count =
            (program.rows().len() / rows_of_a_block).min(cells / (SEAMS_IN_A_BLOCK * CELLS_OF_A_SEAM));
        if count < FEWEST_BLOCKS {
            return None;
        }
        let reach = cells / count / SEAMS_IN_A_BLOCK / 2;
        let span = |row: Row| {
            let places = row.terms.iter().map(|term| reduced.places[term.0]);
            let mut own = places.filter(|place| place.role != Role::Peak).map(|place| place.cell);
            let [first, last] =
                own.try_fold([cells, 0], |[first, last], cell| Some([first.min(cell?), last.max(cell?)]))?;
            // A total or an unknown parameter ties distant cells.
            Some(first..last + 1).filter(|span| (1..reach).contains(&span.len()))
        };
        let spans = program.rows().map(span).collect::<Option<_>>()?;
        let border = |block: usize| block * cells / count;
        Some(Self {
            reduced,
            program,
            by_column: program.by_column(),
            ranges: implied_ranges(program),
            spans,
            blocks: (0..count).map(|block| border(block)..border(block + 1)).collect(),
            seams: (1..count).map(|block| border(block) - reach..border(block) + reach).collect(),
        })
    }

    fn solve(&self, solve_all: SolveAll) -> Option<Outcome> {
        let (program, mut duals) = (self.program, vec![0.0; self.spans.len()]);
        let mut bound = program.offset();
        let seams = solve_all(self.seams.len(), &|seam| {
            self.alone(&self.seams[seam], |column| program.columns()[column].cost)
        })?;
        // Only the whole program is trusted with that verdict.
        if seams.iter().any(|pair| pair.1.status == Status::Infeasible) {
            return None;
        }
        for ((columns, outcome), (cells, block)) in seams.into_iter().zip(self.seams.iter().zip(&self.blocks))
        {
            // Any multipliers give a bound, so a seam without an optimum leaves them at 0.
            for (number, dual) in
                self.rows_within(&columns, cells).into_iter().zip(outcome.duals.unwrap_or_default())
            {
                let (row, span) = (program.row(number), &self.spans[number]);
                let side = if dual > 0.0 { row.lower } else { row.upper };
                if span.start < block.end && block.end < span.end && side.is_finite() {
                    (duals[number], bound) = (dual, bound + dual * side);
                }
            }
        }
        let (costs, mut values) =
            (reduced_costs(program, &duals), vec![f64::NEG_INFINITY; program.columns().len()]);
        let blocks =
            solve_all(self.blocks.len(), &|block| self.alone(&self.blocks[block], |column| costs[column]))?;
        for ((columns, outcome), cells) in blocks.into_iter().zip(&self.blocks) {
            self.rows_within(&columns, cells)
                .into_iter()
                .zip(outcome.duals?)
                .for_each(|(row, dual)| duals[row] = dual);
            columns
                .into_iter()
                .zip(outcome.values?)
                .for_each(|(column, value)| values[column] = value.max(values[column]));
            bound += outcome.bound;
        }
        let joined = solve_all(self.seams.len(), &|seam| {
            let mut columns = self.columns(&self.seams[seam]);
            columns.retain(|&column| !self.is_a_peak(column));
            let program = restricted(program, &self.by_column, &columns, &values);
            Part { program, columns, method: Method::Relaxation { wants_duals: false } }
        })?;
        if 2 * joined.iter().filter(|pair| pair.1.values.is_none()).count() > joined.len() {
            return None;
        }
        for (columns, outcome) in joined {
            columns
                .into_iter()
                .zip(outcome.values.unwrap_or_default())
                .for_each(|(column, value)| values[column] = value);
        }
        let objective = program.objective(&values);
        let mut outcome = Outcome::new(Status::WithinGap);
        (outcome.bound, outcome.values, outcome.duals) = (bound, Some(values), Some(duals));
        (objective - bound <= LOSS_OF_WINDOWS * objective.abs()).then_some(outcome)
    }

    /// Those of some cells, and the peaks that share a row with them, in order.
    fn columns(&self, cells: &Range<usize>) -> Vec<usize> {
        let mut columns = Vec::from_iter(self.reduced.columns_in(cells.clone()));
        columns.retain(|&column| !self.is_a_peak(column));
        let rows = columns.iter().flat_map(|&column| &self.by_column[column]);
        let neighbours = rows.flat_map(|entry| self.program.row(entry.0).terms).map(|term| term.0);
        // A peak without rows still has a cost.
        let lone = self.reduced.columns_in(cells.clone()).filter(|&column| self.by_column[column].is_empty());
        columns.extend(Vec::from_iter(neighbours.chain(lone).filter(|&column| self.is_a_peak(column))));
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    fn is_a_peak(&self, column: usize) -> bool {
        self.reduced.places[column].role == Role::Peak
    }

    /// The share of a column's cost that some cells bear.
    fn share_of_the_cost(&self, column: usize, cells: &Range<usize>) -> f64 {
        let rows = &self.by_column[column];
        if !self.is_a_peak(column) || rows.is_empty() {
            return 1.0;
        }
        rows.iter().filter(|entry| cells.contains(&self.spans[entry.0].start)).count() as f64
            / rows.len() as f64
    }

    /// The rows that have no columns but these, which are all those of some cells.
    fn rows_within(&self, columns: &[usize], cells: &Range<usize>) -> Vec<usize> {
        let mut rows = rows_of(&self.by_column, columns.iter().copied());
        rows.retain(|&row| cells.start <= self.spans[row].start && self.spans[row].end <= cells.end);
        rows
    }

    /// The program of some cells with these costs, without the rows that tie them to the others.
    fn alone(&self, cells: &Range<usize>, cost: impl Fn(usize) -> f64) -> Part {
        let (columns, mut program) = (self.columns(cells), Program::new());
        for &column in &columns {
            let mut own = self.program.columns()[column]
                .with_cost(cost(column) * self.share_of_the_cost(column, cells));
            let [lower, upper] = self.ranges[column];
            own.lower = if own.lower.is_finite() { own.lower } else { lower };
            own.upper = if own.upper.is_finite() { own.upper } else { upper };
            program.add_column(own);
        }
        for row in self.rows_within(&columns, cells).into_iter().map(|row| self.program.row(row)) {
            let terms =
                row.terms.iter().filter_map(|&(column, a)| Some((columns.binary_search(&column).ok()?, a)));
            program.add_row(terms, row.lower, row.upper);
        }
        Part { program, columns, method: Method::Relaxation { wants_duals: true } }
    }
}
