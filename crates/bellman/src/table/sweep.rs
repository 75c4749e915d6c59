//! Runs sweeps within a memory allowance, and reads solutions back out of them.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};

use super::{
    Bound, History, Lanes, Pruning, Row,
    history::{Origin, Trace},
    ledger::{Ledger, Memory},
};
use crate::{Error, instance::Instance, watch::Watch};

/// The states of a cell border, and the moves between them.
pub(crate) trait Network {
    /// The share of the gain by which the optimum is expected to lie above any Lagrangian bound.
    fn usual_gap(&self) -> f64 {
        0.0
    }

    /// Solves the problem in which each multiplier λ prices the use of the budget. Stores the least
    /// cost of reaching each state in `bounds`, and returns the least cost of the whole horizon.
    fn relax<S: Simd>(
        &mut self,
        simd: S,
        instance: &Instance,
        multipliers: &Lanes,
        bounds: &mut [Bound],
        watch: &mut Watch,
    ) -> Result<Lanes, Error>;

    /// Moves the front from a border towards the start until the history is full, and returns the
    /// border that it reached. At border 0 the front has its result, if any.
    fn advance<S: Simd>(&mut self, simd: S, sweep: &mut Sweep, border: usize) -> Result<usize, Error>;
}

/// Everything that a sweep carries from one border to the next.
#[derive(Clone, Default)]
pub(crate) struct Front {
    pub rows: Vec<Row>,
    /// A list of rows whose meaning is the network's own.
    pub listed: Vec<u32>,
    /// Rows on their way to an earlier border, in a ring by that border.
    pub arrivals: Vec<Vec<Arrival>>,
    /// The row of the whole horizon.
    pub result: Option<usize>,
}

/// Sorted, arrivals are grouped by state and in the order in which they win ties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arrival {
    pub state: u32,
    pub rank: u32,
    pub row: u32,
}

pub(crate) struct Sweep<'a, 'w> {
    pub instance: &'a Instance,
    pub pruning: Pruning<'a>,
    pub front: &'a mut Front,
    pub ledger: Ledger<'a, 'w>,
    level: Level,
}

#[derive(Clone)]
pub(crate) struct Table {
    pub level: Level,
    front: Front,
    history: History,
    /// The borders at which the history was cleared, from the end of the horizon on.
    segments: Vec<usize>,
    memory: Memory,
}

impl Table {
    pub fn new() -> Self {
        let memory = Memory { limit: 0, for_rows: 0, for_history: 0 };
        Self {
            level: Level::new(),
            front: Front::default(),
            history: History::default(),
            segments: Vec::new(),
            memory,
        }
    }

    /// Lets the table use `spare` bytes out of a limit.
    pub fn allow(&mut self, spare: usize, limit: usize) {
        // The history's vectors double as they grow, and its indices have 31 bits.
        self.memory = Memory { limit, for_rows: spare / 4 * 3, for_history: (spare / 8).min(1 << 30) };
    }

    fn sweep<'a, 'w>(
        &'a mut self,
        instance: &'a Instance,
        pruning: Pruning<'a>,
        watch: &'a mut Watch<'w>,
    ) -> Sweep<'a, 'w> {
        self.front.rows.iter_mut().for_each(Row::reset);
        self.front.result = None;
        let ledger = Ledger { history: &mut self.history, watch, memory: self.memory };
        Sweep { instance, pruning, front: &mut self.front, ledger, level: self.level }
    }

    pub fn fill(
        &mut self,
        network: &mut impl Network,
        instance: &Instance,
        pruning: Pruning,
        watch: &mut Watch,
    ) -> Result<(), Error> {
        watch.work.sweeps += 1;
        let mut segments = std::mem::take(&mut self.segments);
        segments.clear();
        let mut sweep = self.sweep(instance, pruning, watch);
        let mut border = instance.cells();
        while border > 0 {
            segments.push(border);
            border = sweep.segment(network, border)?;
        }
        self.segments = segments;
        Ok(())
    }

    /// The least cost within a budget.
    pub fn cheapest(&self, budget: u64) -> Option<f64> {
        Some(self.front.rows[self.front.result?].cheapest(budget)?.0)
    }

    /// Whether the table outlasts [`Table::read`].
    pub fn is_whole(&self) -> bool {
        self.segments.len() == 1
    }

    /// Writes the control that [`Table::cheapest`] prices. `pruning` is the one that filled the table.
    pub fn read(
        &mut self,
        network: &mut impl Network,
        (instance, pruning): (&Instance, Pruning),
        budget: u64,
        indices: &mut [u32],
        watch: &mut Watch,
    ) -> Result<(), Error> {
        let result = self.front.result.map(|row| &self.front.rows[row]);
        let Some((row, (_, position))) = result.and_then(|row| Some((row, row.cheapest(budget)?))) else {
            return Err(Error::OutOfReach { budget });
        };
        let mut trace = Trace { indices, position, arc: (0, 0) };
        let mut row = self.history.follow(row.origin, &mut trace);
        if row.is_some() {
            let segments = self.segments.clone();
            let mut sweep = self.sweep(instance, pruning, watch);
            let start = sweep.front.clone();
            sweep.unwind(network, &segments, 0..segments.len() - 1, &start, (&mut row, &mut trace))?;
        }
        Ok(())
    }
}

impl Sweep<'_, '_> {
    fn segment(&mut self, network: &mut impl Network, border: usize) -> Result<usize, Error> {
        self.ledger.history.clear();
        for (index, row) in self.front.rows.iter_mut().enumerate() {
            row.origin = Origin::checkpoint(index);
        }
        dispatch!(self.level, simd => network.advance(simd, self, border))
    }

    /// Follows a trace through segments whose history is gone, by sweeping them again from `start`.
    /// Halving the range keeps one checkpoint per level.
    fn unwind(
        &mut self,
        network: &mut impl Network,
        segments: &[usize],
        range: Range<usize>,
        start: &Front,
        (row, trace): (&mut Option<usize>, &mut Trace),
    ) -> Result<(), Error> {
        let Some(followed) = *row else { return Ok(()) };
        let memory = self.ledger.memory;
        self.front.clone_from(start);
        let middle = range.start + range.len().div_ceil(2);
        for &border in &segments[range.start..middle] {
            self.segment(network, border)?;
        }
        self.ledger.memory = memory;
        if range.len() == 1 {
            *row = self.ledger.history.follow(self.front.rows[followed].origin, trace);
            return Ok(());
        }
        self.ledger.claim(self.front.rows.iter().map(Row::bytes).sum())?;
        self.unwind(network, segments, middle..range.end, &self.front.clone(), (row, trace))?;
        self.ledger.memory = memory;
        self.unwind(network, segments, range.start..middle, start, (row, trace))
    }
}
