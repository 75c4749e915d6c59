//! The windows of a problem on its grid. `tvp-beam` and `tvp-relaxation` share them, outside the
//! stability promise.

use std::ops::Range;

use tvp::{Limit, Problem};

/// For each window: its cells, and the values that it rules out.
#[derive(Debug, Clone)]
pub struct Windows {
    closed: Vec<(Range<usize>, Vec<usize>)>,
    values: usize,
}

impl Windows {
    /// Those of a problem.
    pub fn new(problem: &Problem) -> Self {
        let (grid, set, mut closed) = (problem.grid(), problem.set(), Vec::new());
        for rule in problem.limits().rounded(grid).rules() {
            if let (Some(control), Limit::Window { from, to, values }) = (rule.control, &rule.limit) {
                let banned = set.values().enumerate().filter(|(_, value)| !values.contains(&value[control]));
                closed.push((
                    grid.nearest_border(*from)..grid.nearest_border(*to),
                    banned.map(|(l, _)| l).collect(),
                ));
            }
        }
        Self { closed, values: set.count() }
    }

    /// Writes `mark` to each entry that is ruled out, in a table with one for each cell and value.
    pub fn mark(&self, table: &mut [f64], mark: f64) {
        for (cells, banned) in &self.closed {
            for entries in table.chunks_exact_mut(self.values).take(cells.end).skip(cells.start) {
                banned.iter().for_each(|&value| entries[value] = mark);
            }
        }
    }
}
