//! From a relaxed control to a control, by sum-up rounding.

use tvp::{AdmissibleSet, GridControl, Limit, Problem, Schedule};

/// How much the present value is favoured at most, as a share of the miss that a whole jump of 1 makes.
const STICKINESS: f64 = 0.9;

/// What rounding keeps near the relaxed control's.
#[derive(Clone, Copy)]
pub(super) enum Measure {
    TimeAtEachValue,
    /// The integral of the values, which suits a control that enters linearly.
    Mean,
}

impl Measure {
    fn length(self, set: &AdmissibleSet) -> usize {
        match self {
            Self::TimeAtEachValue => set.count(),
            Self::Mean => set.dimension(),
        }
    }

    fn add(self, sum: &mut [f64], set: &AdmissibleSet, index: u32, weight: f64) {
        match self {
            Self::TimeAtEachValue => sum[index as usize] += weight,
            Self::Mean => {
                sum.iter_mut().zip(&set[index]).for_each(|(sum, &level)| *sum += weight * f64::from(level))
            }
        }
    }

    /// How far a value is from a goal, up to a constant.
    fn miss(self, goal: &[f64], set: &AdmissibleSet, index: u32) -> f64 {
        match self {
            Self::TimeAtEachValue => -goal[index as usize],
            Self::Mean => {
                goal.iter().zip(&set[index]).map(|(goal, &level)| (goal - f64::from(level)).powi(2)).sum()
            }
        }
    }
}

/// Keeps the control's integral near that of the shares. A value is held until another would serve better
/// over the next `foresight` cells, so more foresight gives fewer switches.
///
/// It waits out minimum runs, because repairing them afterwards would spoil the integral.
pub(super) fn sum_up<'a>(
    cells: impl Iterator<Item = &'a [f64]>,
    problem: &Problem,
    foresight: f64,
    measure: Measure,
) -> Result<Schedule, tvp::Error> {
    let (set, grid) = (problem.set(), problem.grid());
    let stickiness = STICKINESS * (1.0 - foresight.recip());
    // For each control, the first cell in which its minimum runs let it change again.
    let mut free_from = vec![0; set.dimension()];
    let (mut owed, mut goal) = (vec![0.0; measure.length(set)], vec![0.0; measure.length(set)]);
    let mut indices: Vec<u32> = Vec::with_capacity(grid.cells());
    for (cell, shares) in cells.enumerate() {
        goal.fill(0.0);
        for (index, &share) in (0..).zip(shares).filter(|pair| *pair.1 > 0.0) {
            measure.add(&mut goal, set, index, share);
        }
        for (goal, owed) in goal.iter_mut().zip(&mut owed) {
            (*goal, *owed) = (*goal + *owed / foresight, *owed + *goal);
        }
        let last = indices.last().copied();
        let changes =
            |index: u32, control: usize| last.is_none_or(|last| set[last][control] != set[index][control]);
        let (mut least_miss, mut chosen) = (f64::INFINITY, 0);
        for index in 0..set.count() as u32 {
            let miss = measure.miss(&goal, set, index) - if last == Some(index) { stickiness } else { 0.0 };
            if miss < least_miss && (0..set.dimension()).all(|k| cell >= free_from[k] || !changes(index, k)) {
                (least_miss, chosen) = (miss, index);
            }
        }
        for rule in problem.limits().rules().iter().filter(|_| last != Some(chosen)) {
            if let (Some(k), Limit::MinUp(time) | Limit::MinDown(time) | Limit::MinHold(time)) =
                (rule.control, &rule.limit)
                && changes(chosen, k)
                && rule.limit.covers_run(set[chosen][k])
            {
                free_from[k] = free_from[k].max(cell.saturating_add(grid.cells_covering(*time) as usize));
            }
        }
        measure.add(&mut owed, set, chosen, -1.0);
        indices.push(chosen);
    }
    Ok(GridControl::from_indices(grid, set, indices)?.to_schedule())
}
