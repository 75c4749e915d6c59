//! The windows of a problem on its grid, and what constraints on its controls rule out. `tvp-beam` and `tvp-relaxation` share them, outside the
//! stability promise.

use std::ops::Range;

use tvp::{Grid, Limit, Problem, shared::Exclusion};

/// For each window: its cells, and the values that it rules out.
#[derive(Debug, Clone)]
pub struct Windows {
    closed: Vec<(Range<usize>, Vec<usize>)>,
    exclusions: Vec<Exclusion>,
    grid: Grid,
    values: usize,
}

impl Windows {
    /// Those of a problem.
    pub fn new(problem: &Problem) -> Self {
        let (grid, set, mut closed) = (problem.grid(), problem.set(), Vec::new());
        let mut exclusions = Vec::new();
        for rule in problem.limits().rounded(grid).rules() {
            if let Limit::Exclusion(exclusion) = &rule.limit {
                exclusions.push(exclusion.clone());
            }
            if let (Some(control), Limit::Window { from, to, values }) = (rule.control, &rule.limit) {
                let banned = set.values().enumerate().filter(|(_, value)| !values.contains(&value[control]));
                closed.push((
                    grid.nearest_border(*from)..grid.nearest_border(*to),
                    banned.map(|(l, _)| l).collect(),
                ));
            }
        }
        Self { closed, exclusions, grid: grid.clone(), values: set.count() }
    }

    /// Writes `mark` to each entry that is ruled out, in a table with one for each cell and value.
    pub fn mark(&self, table: &mut [f64], mark: f64) {
        self.exclusions.iter().for_each(|exclusion| exclusion.mark(&self.grid, table, mark));
        for (cells, banned) in &self.closed {
            for entries in table.chunks_exact_mut(self.values).take(cells.end).skip(cells.start) {
                banned.iter().for_each(|&value| entries[value] = mark);
            }
        }
    }
}
