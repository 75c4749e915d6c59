use std::borrow::Cow;

use super::{Limit, Limits};
use crate::Grid;

impl Limits {
    /// Periods keep to the cells even where the switches do not, so that a control on the grid stays feasible.
    pub(super) fn with_rounded_periods(&self, grid: &Grid) -> Cow<'_, Self> {
        let mut limits = Cow::Borrowed(self);
        for (&control, period) in &self.periods {
            let cells =
                self.later_starts(control).iter().map(|start| ((start - grid.start()) / grid.step()).round());
            let mut starts: Vec<f64> =
                cells.filter(|&cells| cells > 0.0).map(|cells| grid.start() + cells * grid.step()).collect();
            starts.dedup();
            limits =
                Cow::Owned(limits.into_owned().with_listed_periods(control, period.rounded(grid), starts));
        }
        limits
    }

    /// The limits as they act on a grid: every duration and period, and what remains of it at the start, is a
    /// whole number of cells, and windows reach to cell borders. The rules keep their order.
    pub fn rounded(&self, grid: &Grid) -> Self {
        let mut rounded = self.with_rounded_periods(grid).into_owned();
        for rule in &mut rounded.rules {
            let given = rule.limit.clone();
            let whole = |time: f64| {
                let cells =
                    if given.is_minimum() { grid.cells_covering(time) } else { grid.cells_within(time) };
                // Durations far beyond the horizon all act alike, and would swallow what is subtracted.
                cells.min(1 << 40) as f64 * grid.step()
            };
            use Limit::*;
            match &mut rule.limit {
                MinUp(time) | MaxUp(time) | MinDown(time) | MaxDown(time) | MinHold(time)
                | MinTotalUp(time) | MaxTotalUp(time) => *time = whole(*time),
                Window { from, to, .. } if *from < *to => {
                    *from = grid.border(grid.cells_within(*from - grid.start()) as usize);
                    *to = grid.border(grid.cells_covering(*to - grid.start()) as usize);
                }
                _ => {}
            }
            let before = rule.control.and_then(|control| rounded.before.get_mut(&control));
            if let Some((before, duration)) = before.zip(rule.limit.duration())
                && given.covers_run(before.value)
            {
                let served = (duration - whole(before.remaining(&given))).max(0.0);
                match given {
                    MinHold(_) => before.held = Some(served),
                    MinUp(_) | MinDown(_) => before.run = Some(served),
                    _ => before.age = served,
                }
            }
        }
        rounded
    }
}
