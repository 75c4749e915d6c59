//! From a relaxed control to a control, by sum-up rounding.

use tvp::{Grid, GridControl, Schedule};

use crate::relaxed::Shares;

/// Keeps the control's integral near that of the shares. A value is held until another would serve
/// better over the next `patience` cells, so more patience gives fewer switches.
///
/// With `by_mean`, only the integral of the values counts, which suits a control that enters
/// linearly. Otherwise it is the time spent at each value.
pub(super) fn sum_up(
    shares: &Shares,
    grid: &Grid,
    patience: f64,
    by_mean: bool,
) -> Result<Schedule, tvp::Error> {
    let set = &shares.set;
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
        let (_, index) = (0..set.count() as u32)
            .map(|index| (score(index), index))
            .fold((f64::INFINITY, 0), |best, next| if next.0 < best.0 { next } else { best });
        add(&mut owed, index, -1.0);
        indices.push(index);
    }
    Ok(GridControl::from_indices(grid, set, indices)?.to_schedule())
}
