//! From a relaxed control to a control, by sum-up rounding.

use tvp::{GridControl, Limit, Problem, Schedule};

use crate::relaxed::Shares;

/// Keeps the control's integral near that of the shares. A value is held until another would serve
/// better over the next `patience` cells, so more patience gives fewer switches.
///
/// It waits out minimum runs, because repairing them afterwards would spoil the integral.
///
/// With `by_mean`, only the integral of the values counts, which suits a control that enters
/// linearly. Otherwise it is the time spent at each value.
pub(super) fn sum_up(
    shares: &Shares,
    problem: &Problem,
    patience: f64,
    by_mean: bool,
) -> Result<Schedule, tvp::Error> {
    let (set, grid) = (&shares.set, problem.grid());
    // For each control, the first cell in which its minimum runs let it change again.
    let mut free_from = vec![0; set.dimension()];
    let width = if by_mean { set.dimension() } else { set.count() };
    let add = |sum: &mut [f64], index: u32, weight: f64| match by_mean {
        true => sum.iter_mut().zip(&set[index]).for_each(|(sum, &level)| *sum += weight * f64::from(level)),
        false => sum[index as usize] += weight,
    };
    let (mut owed, mut goal) = (vec![0.0; width], vec![0.0; width]);
    let mut indices: Vec<u32> = Vec::with_capacity(grid.cells());
    for cell in shares.cells() {
        goal.fill(0.0);
        (0..)
            .zip(cell)
            .filter(|(_, share)| **share > 0.0)
            .for_each(|(index, &share)| add(&mut goal, index, share));
        for (goal, owed) in goal.iter_mut().zip(&mut owed) {
            (*goal, *owed) = (*goal + *owed / patience, *owed + *goal);
        }
        let miss = |index: u32| match by_mean {
            true => goal
                .iter()
                .zip(&set[index])
                .map(|(goal, &level)| (goal - f64::from(level)).powi(2))
                .sum::<f64>(),
            false => -2.0 * goal[index as usize],
        };
        let stickiness = 0.9 * (1.0 - patience.recip()) * if by_mean { 1.0 } else { 2.0 };
        let score = |index: u32| miss(index) - if indices.last() == Some(&index) { stickiness } else { 0.0 };
        let (now, old) = (indices.len(), indices.last().map(|&last| &set[last]));
        let changes = |index: u32, k: usize| old.is_none_or(|old| old[k] != set[index][k]);
        let mut best = (f64::INFINITY, 0);
        for index in 0..set.count() as u32 {
            if score(index) < best.0
                && (0..set.dimension()).all(|k| now >= free_from[k] || !changes(index, k))
            {
                best = (score(index), index);
            }
        }
        let index = best.1;
        for rule in problem.limits().rules().iter().filter(|_| indices.last() != Some(&index)) {
            if let (Some(k), Limit::MinUp(time) | Limit::MinDown(time) | Limit::MinHold(time)) =
                (rule.control, &rule.limit)
                && changes(index, k)
                && rule.limit.covers_run(set[index][k])
            {
                free_from[k] = free_from[k].max(now.saturating_add(grid.cells_covering(*time) as usize));
            }
        }
        add(&mut owed, index, -1.0);
        indices.push(index);
    }
    Ok(GridControl::from_indices(grid, set, indices)?.to_schedule())
}
