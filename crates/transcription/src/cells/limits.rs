//! The switching limits as rows.
//!
//! A shortest run of L cells says that the entries of the last L cells add up to at most the condition itself. That is
//! its convex hull (Rajan and Takriti, 2005). A longest run of L cells forbids L + 1 in a row.

use std::ops::Range;

use tvp::{LastRun, Limit, Limits, Rule};
use tvp_milp::Column;

use super::{
    add_maximum,
    switching::{Condition, Switching},
};
use crate::{
    affine::Affine,
    builder::{Builder, ZERO},
    labels::{Purpose, Source, Variable},
};

/// Writes the rule at a position of limits that have been rounded to cells.
pub fn write(builder: &mut Builder, switching: &mut Switching, limits: &Limits, position: usize) {
    let rule = &limits.rules()[position];
    let mut writer =
        Writer { builder, switching, limits, rule, purpose: Purpose::Demand(Source::Rule(position)) };
    let Some(control) = rule.control else {
        return writer.all_switches();
    };
    match rule.limit {
        Limit::MinUp(_) => writer.shortest_run(control, Condition::UP),
        Limit::MinDown(_) => writer.shortest_run(control, Condition::DOWN),
        Limit::MinHold(_) => {
            let levels = &writer.switching.levels[control];
            levels.iter().for_each(|&level| writer.shortest_run(control, Condition::Is(level)));
        }
        Limit::MaxUp(_) => writer.longest_run(control, Condition::UP),
        Limit::MaxDown(_) => writer.longest_run(control, Condition::DOWN),
        Limit::MaxJump(_) | Limit::Forbid { .. } => writer.changes(control),
        Limit::Window { from, to, ref values } => writer.window(control, from..to, values),
        _ => writer.quotas(control),
    }
}

struct Writer<'a, 'b> {
    builder: &'a mut Builder,
    switching: &'a mut Switching<'b>,
    limits: &'a Limits,
    rule: &'a Rule,
    purpose: Purpose,
}

impl Writer<'_, '_> {
    fn at_most(&mut self, cell: usize, function: Affine, most: f64) {
        let function = function.merged();
        if self.builder.range(&function)[1] > most {
            self.builder.cell = cell;
            self.builder.require(self.purpose, function, [f64::NEG_INFINITY, most], 0.0);
        }
    }

    fn in_cells(&self, duration: f64) -> usize {
        (duration / self.switching.problem.grid().step()).round() as usize
    }

    fn cells_of(&self, span: &Range<f64>) -> Range<usize> {
        let grid = self.switching.problem.grid();
        grid.nearest_border(span.start)..grid.nearest_border(span.end)
    }

    fn holds(&mut self, control: usize, condition: Condition) -> Vec<Affine> {
        (0..self.switching.cells())
            .map(|cell| self.switching.holds(self.builder, control, condition, cell))
            .collect()
    }

    /// The cells that the run under way at the start still owes or allows, if the rule is about that run.
    fn remaining(&self, control: usize, condition: Condition) -> Option<usize> {
        let before = self.limits.before(control).filter(|before| condition.holds_for(before.value()))?;
        Some(self.in_cells(before.remaining(&self.rule.limit)))
    }

    /// The sum over the `length` cells up to this one. In a cycle they wrap around, but each counts once.
    fn trailing(&self, by_cell: &[Affine], cell: usize, length: usize) -> Affine {
        let cells = by_cell.len();
        let length = length.min(if self.limits.is_cyclic() { cells } else { cell + 1 });
        (0..length).map(|back| by_cell[(cell + cells - back) % cells].clone()).sum()
    }

    /// That sum for each cell. A long one gets a column, which follows from the one before it in a short row.
    fn trailing_sums(&mut self, by_cell: &[Affine], length: usize) -> Vec<Affine> {
        /// Up to this many terms, a sum is better written out.
        const LONGEST_SUM: usize = 12;
        let cells = by_cell.len();
        if length.min(cells) <= LONGEST_SUM {
            return (0..cells).map(|cell| self.trailing(by_cell, cell, length)).collect();
        }
        let mut sums = vec![self.trailing(by_cell, 0, length)];
        for cell in 1..cells {
            let wrapped = self.limits.is_cyclic().then(|| (cell + cells - length.min(cells)) % cells);
            let dropped =
                wrapped.or(cell.checked_sub(length)).map_or(Affine::default(), |old| by_cell[old].clone());
            self.builder.cell = cell;
            let owner = self.rule.control.map(Variable::Integer);
            let column = self.builder.add_column(owner, "recent", Column::continuous(0.0, f64::INFINITY));
            self.builder.define(
                column,
                sums[cell - 1].clone() + &by_cell[cell] - dropped - Affine::column(column),
                ZERO,
            );
            sums.push(Affine::column(column));
        }
        sums
    }

    fn shortest_run(&mut self, control: usize, condition: Condition) {
        let (cells, holds) = (self.switching.cells(), self.holds(control, condition));
        let (length, owed) = (
            self.in_cells(self.rule.limit.duration().unwrap_or(0.0)),
            self.remaining(control, condition).unwrap_or(0),
        );
        let must_be_full = self.limits.last_run() == LastRun::Full;
        for cell in 0..owed.min(cells + usize::from(must_be_full)) {
            // A run that must be full cannot go on past the horizon.
            self.at_most(cell, -holds.get(cell).cloned().unwrap_or_default(), -1.0);
        }
        if length <= 1 {
            return;
        }
        // Without a past, the first run owes its minimum, unless it is down.
        let first =
            if matches!(self.rule.limit, Limit::MinDown(_)) { Affine::default() } else { holds[0].clone() };
        let entry = |cell| {
            self.switching.entry(self.builder, control, condition, cell).unwrap_or_else(|| first.clone())
        };
        let entries: Vec<Affine> = (0..cells).map(entry).collect();
        let sums = self.trailing_sums(&entries, length);
        for (cell, (sum, holds)) in sums.into_iter().zip(holds).enumerate() {
            self.at_most(cell, sum - holds, 0.0);
        }
        if must_be_full {
            self.at_most(cells - 1, self.trailing(&entries, cells - 1, length - 1), 0.0);
        }
    }

    fn longest_run(&mut self, control: usize, condition: Condition) {
        let (cells, holds) = (self.switching.cells(), self.holds(control, condition));
        let length = self.in_cells(self.rule.limit.duration().unwrap_or(0.0));
        if let Some(left) = self.remaining(control, condition).filter(|&left| left < cells) {
            self.at_most(left, self.trailing(&holds, left, left + 1), left as f64);
        }
        // In a cycle, a control that never changes has an endless run.
        let (length, first) =
            if self.limits.is_cyclic() { (length.min(cells - 1), 0) } else { (length, length) };
        for (cell, sum) in self.trailing_sums(&holds, length + 1).into_iter().enumerate().skip(first) {
            self.at_most(cell, sum, length as f64);
        }
    }

    fn changes(&mut self, control: usize) {
        for cell in 0..self.switching.cells() {
            let Some([earlier, now]) = self.switching.values(control, cell) else { continue };
            match self.rule.limit {
                Limit::Forbid { from, to } => {
                    let is = |(level, value)| {
                        self.switching.indicator(self.builder, control, Condition::Is(level), value)
                    };
                    let both = [(from, earlier), (to, now)].into_iter().map(is).sum();
                    self.at_most(cell, both, 1.0);
                }
                Limit::MaxJump(most) => {
                    self.at_most(cell, now.clone() - &earlier, most.into());
                    self.at_most(cell, earlier - now, most.into());
                }
                _ => {}
            }
        }
    }

    fn window(&mut self, control: usize, span: Range<f64>, allowed: &[i32]) {
        for cell in self.cells_of(&span) {
            for &level in self.switching.levels[control].iter().filter(|level| !allowed.contains(level)) {
                let is_taken = self.switching.holds(self.builder, control, Condition::Is(level), cell);
                self.at_most(cell, is_taken, 0.0);
            }
        }
    }

    /// A count or a total, in each of its periods.
    fn quotas(&mut self, control: usize) {
        let grid = self.switching.problem.grid();
        for quota in self.limits.quotas(self.rule, grid.start()..grid.end()) {
            let (cells, Self { builder, switching, rule, .. }) = (self.cells_of(&quota.span), &mut *self);
            let counted = cells.clone().map(|cell| match rule.limit {
                Limit::MaxSwitches(_) => switching.change(builder, control, cell),
                Limit::MaxStarts(_) => (switching.entry(builder, control, Condition::UP, cell))
                    .unwrap_or_else(|| switching.holds(builder, control, Condition::UP, cell)),
                _ => switching.holds(builder, control, Condition::UP, cell),
            });
            let sum: Affine = counted.sum();
            match self.rule.limit {
                Limit::MinTotalUp(_) => {
                    self.at_most(cells.start, -sum, -(self.in_cells(quota.amount) as f64))
                }
                Limit::MaxTotalUp(_) => self.at_most(cells.start, sum, self.in_cells(quota.amount) as f64),
                _ => self.at_most(cells.start, sum, quota.amount),
            }
        }
    }

    /// The instants at which any control changes.
    fn all_switches(&mut self) {
        let Limit::MaxSwitches(most) = self.rule.limit else { return };
        let cells = self.switching.cells();
        let any_change = |cell: usize| {
            let controls = 0..self.switching.levels.len();
            let changes =
                controls.map(|control| self.switching.change(self.builder, control, cell)).collect();
            add_maximum(self.builder, None, "switch", changes, 1.0)
        };
        let sum = (0..cells).map(any_change).sum();
        self.at_most(0, sum, most.into());
    }
}
