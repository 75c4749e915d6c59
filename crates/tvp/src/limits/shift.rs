use super::{
    Before, Limits, Period,
    runs::{runs, same_side, same_value},
};
use crate::{Error, Grid, GridControl, Problem, Schedule};

impl Problem {
    /// For a receding horizon: the problem `cells` cells later, once `control` has run that long, and
    /// the rest of `control` as a start for it, with its last value held.
    ///
    /// Each control gets a [`Before`] with the time that it has served. Windows stay at their times,
    /// and so do the constraints of a cost that is built again on the new grid.
    /// Limits on counts and totals apply afresh to the new horizon, but a [`Period`] carries what has been used of it.
    /// A cyclic problem has no past, and cannot be shifted.
    pub fn shifted(&self, control: &GridControl, cells: usize) -> Result<(Self, GridControl), Error> {
        self.check_control(control)?;
        let (grid, indices) = (self.grid(), control.indices());
        if cells == 0 || cells > grid.cells() {
            let expected = "from 1 to the number of cells";
            return Err(Error::OutOfRange { what: "the shift", expected, found: cells as f64 });
        }
        if self.limits().is_cyclic() {
            return Err(Error::Cyclic { reason: "cannot be shifted" });
        }
        let now = grid.border(cells);
        let arcs = control.arcs().take_while(|arc| arc.0.start < cells);
        let arcs = arcs.map(|(arc, index)| (grid.border(arc.end.min(cells)), index));
        let past = Schedule::from_arcs(self.set(), grid.start(), arcs);
        let (mut limits, rounded) = (self.limits().clone(), self.limits().with_rounded_periods(grid));
        for k in 0..self.set().dimension() {
            let value = self.set()[indices[cells - 1]][k];
            limits = limits.with_before(k, state_at_end(&past, k, value, self.limits().before(k)));
            if let Some(first) = rounded.period(k) {
                let period = period_after(first, &rounded, control, k, cells);
                let later =
                    rounded.later_starts(k).iter().copied().filter(|&start| start > now + grid.step() / 2.0);
                limits = limits.with_listed_periods(k, period, later.collect());
            }
        }
        let next = Grid::new(now, grid.end() + (now - grid.start()), grid.cells())?;
        let mut rest = indices[cells..].to_vec();
        rest.resize(grid.cells(), indices[grid.cells() - 1]);
        let start = GridControl::from_indices(&next, self.set(), rest)?;
        Ok((self.with_grid(&next).with_limits(limits)?, start))
    }
}

fn state_at_end(past: &Schedule, control: usize, value: i32, before: Option<&Before>) -> Before {
    // The length of the last run, and the earlier state if the run reaches back into it.
    let last_run = |same: fn(i32, i32) -> bool| {
        let first_arc = runs(past, control, same).last().map_or(0, |run| run.0.start);
        let earlier = before.filter(|before| first_arc == 0 && same(before.value, value));
        (past.end() - past.times()[first_arc], first_arc == 0, earlier)
    };
    let (held, _, earlier) = last_run(same_value);
    let held = earlier.map_or(Some(held), |earlier| earlier.held.map(|time| time + held));
    let (length, is_first, earlier) = last_run(same_side);
    let run = match earlier {
        Some(earlier) => earlier.run.map(|time| time + length),
        None if is_first && before.is_none() && value == 0 => None,
        None => Some(length),
    };
    Before { value, held, run, age: length + earlier.map_or(0.0, |earlier| earlier.age) }
}

/// The period of control `k` once a control has run for some cells. `first` and `limits` have been rounded.
fn period_after(first: &Period, limits: &Limits, control: &GridControl, k: usize, cells: usize) -> Period {
    let (start, step) = (control.grid().start(), control.grid().step());
    let end_of =
        |number: usize| ((limits.period_end(k, first, number, start) - start) / step).round() as usize;
    let (mut period, elapsed) = match (0..cells).take_while(|&number| end_of(number) <= cells).last() {
        None => (*first, (first.elapsed / step).round() as usize + cells),
        Some(ended) => {
            (Period::new((end_of(ended + 1) - end_of(ended)) as f64 * step), cells - end_of(ended))
        }
    };
    let mut old = limits.before(k).map(Before::value);
    for (cell, value) in control.values().take(cells).enumerate() {
        if cell + elapsed >= cells {
            period.time_up += if value[k] == 0 { 0.0 } else { step };
            period.starts = period.starts.saturating_add(u32::from(old.unwrap_or(0) == 0 && value[k] != 0));
            period.switches =
                period.switches.saturating_add(u32::from(old.is_some_and(|old| old != value[k])));
        }
        old = Some(value[k]);
    }
    Period { elapsed: elapsed as f64 * step, ..period }
}
