//! Cuts from probing a unit's runs.
//!
//! A relaxed unit is a little on all the time, and so pays for no start. But if it stayed off from cell k to cell l, some
//! store would have to be full enough at k, or would run dry. With its starts vₜ, the sum
//!
//! ```text
//! I(k, l) = onₖ + vₖ₊₁ + … + vₗ
//! ```
//!
//! is at least 1 unless the unit is off in all those cells. So if that raises a column's lower bound to bₗ, then
//!
//! ```text
//! x ≥ b + Σₗ (bₗ − bₗ₋₁)·(1 − I(k, l))
//! ```
//!
//! and if it is impossible, I(k, l) ≥ 1. For a single store, these are the start-up inequalities of lot sizing (Pochet and
//! Wolsey, 2006). Bound propagation finds them for any rows: also for upper bounds, for staying on, and back in time.

use std::collections::BTreeMap;

use tvp_milp::{
    Program,
    shared::{Cut, Probe},
};

use super::tuning::INTEGRALITY;
use crate::{affine::Affine, cells::Run};

/// The most cells in one probe.
const LONGEST_PROBE: usize = 64;
/// A sum I this near 1 leaves nothing to cut off.
const NEARLY_1: f64 = 0.99;

/// `runs` has for each unit its cells in order, in the program's columns.
pub fn separate(program: &Program, runs: &[Vec<Run>], values: &[f64], work: &mut f64) -> Vec<Cut> {
    let (mut probe, mut cuts) = (Probe::new(program), Vec::new());
    for cells in runs {
        for (first, stays_on) in (0..cells.len()).flat_map(|cell| [(cell, false), (cell, true)]) {
            for is_backwards in [false, true] {
                let stretch = Stretch { cells, first, stays_on, is_backwards };
                if stretch.is_fractional(values) {
                    cuts.extend(stretch.cut(&mut probe, program, values, work));
                    probe.reset();
                }
            }
        }
    }
    cuts
}

/// A unit that stays as it is, from a cell on or up to it.
struct Stretch<'a> {
    cells: &'a [Run],
    first: usize,
    stays_on: bool,
    is_backwards: bool,
}

/// How one bound of one column has moved.
#[derive(Default)]
struct Tightening {
    /// The right side of the cut at the relaxed values, less the column's value.
    violation: f64,
    bound: f64,
    /// Each step's number, and how far it has moved the bound.
    steps: Vec<(usize, f64)>,
}

impl Stretch<'_> {
    fn cell(&self, step: usize) -> Option<usize> {
        let cell = if self.is_backwards { self.first.checked_sub(step)? } else { self.first + step };
        (cell < self.cells.len()).then_some(cell)
    }

    /// What a step's cell adds to the sum I.
    fn addition(&self, step: usize, cell: usize) -> Affine {
        let Run { on, .. } = &self.cells[cell];
        if step == 0 {
            return if self.stays_on { -on.clone() + 1.0 } else { on.clone() };
        }
        let (earlier, later) = if self.is_backwards { (cell, cell + 1) } else { (cell - 1, cell) };
        let start = self.cells[later].start.clone();
        if self.stays_on == self.is_backwards {
            start
        } else {
            start - &self.cells[later].on + &self.cells[earlier].on
        }
    }

    /// Whether the relaxed unit ends the stretch only in part. Otherwise the relaxation is true to it already.
    fn is_fractional(&self, values: &[f64]) -> bool {
        let mut additions = self.steps().map(|(step, cell)| self.addition(step, cell).value(values));
        additions.find(|&addition| addition > INTEGRALITY).is_some_and(|addition| addition <= NEARLY_1)
    }

    /// The number and the cell of each step of a probe.
    fn steps(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..LONGEST_PROBE).map_while(|step| Some((step, self.cell(step)?)))
    }

    fn cut(&self, probe: &mut Probe, program: &Program, values: &[f64], work: &mut f64) -> Option<Cut> {
        let (mut additions, mut sum) = (Vec::new(), 0.0);
        // By column, and by whether the bound is its upper one.
        let mut tightenings: BTreeMap<(usize, bool), Tightening> = BTreeMap::new();
        for (step, cell) in self.steps() {
            additions.push(self.addition(step, cell));
            sum += additions[step].value(values);
            if sum > NEARLY_1 {
                break;
            }
            let (on, wanted) = (&self.cells[cell].on, f64::from(self.stays_on));
            let &[(column, coefficient)] = &on.terms[..] else { continue };
            let Some(changes) = probe.fix(column, (wanted - on.constant) / coefficient, work) else {
                let sum: Affine = additions.into_iter().sum();
                return Cut::new(
                    program,
                    (-sum.without_constant()).terms.to_vec(),
                    sum.constant - 1.0,
                    values,
                );
            };
            for (change, is_upper) in changes.iter().flat_map(|change| [(change, false), (change, true)]) {
                let (side, sign) = (usize::from(is_upper), if is_upper { -1.0 } else { 1.0 });
                let (old, moved) = (change.old[side], sign * (change.new[side] - change.old[side]));
                if moved > 0.0 && moved.is_finite() && !self.is_own(change.column, step) {
                    let first = || Tightening {
                        violation: sign * (old - values[change.column]),
                        bound: old,
                        steps: Vec::new(),
                    };
                    let tightening = tightenings.entry((change.column, is_upper)).or_insert_with(first);
                    tightening.violation += moved * (1.0 - sum);
                    tightening.steps.push((step, moved));
                }
            }
        }
        let ((column, is_upper), best) =
            tightenings.into_iter().max_by(|a, b| a.1.violation.total_cmp(&b.1.violation))?;
        // The cut as a function that is at most 0.
        let mut cut = (-Affine::column(column) + best.bound) * if is_upper { -1.0 } else { 1.0 };
        for (step, addition) in additions.into_iter().enumerate().filter(|_| best.violation > 0.0) {
            let moved: f64 = best.steps.iter().filter(|own| own.0 >= step).map(|own| own.1).sum();
            cut = cut + (-addition + f64::from(step == 0)) * moved;
        }
        Cut::new(program, cut.terms.to_vec(), -cut.constant, values)
    }

    fn is_own(&self, column: usize, step: usize) -> bool {
        self.cell(step).is_some_and(|cell| self.cells[cell].on.terms.iter().any(|term| term.0 == column))
    }
}
