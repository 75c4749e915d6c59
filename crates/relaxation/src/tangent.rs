//! The tangent along a trajectory.

use tvp::{CostError, Problem, Tangent};

use crate::{
    Error,
    trajectory::{Model, Trajectory},
    vector::{price, row, row_mut},
};

/// The tangent of the smoothed cost, with these costates or else with the exact ones.
///
/// With the exact ones it is a bound if the cost is convex, since that is then convex in the smoothing too:
/// going from the smoothing to none lowers a cost by no more than doubling it raises it.
pub(crate) fn tangent(
    problem: &Problem,
    model: &mut Model,
    trajectory: &Trajectory,
    smoothing: &[f64],
    costates: Option<&[f64]>,
) -> Result<Tangent, Error> {
    let (states, values) = (model.states, model.values());
    let mut tangent = Tangent::flat(problem, states);
    tangent.states.clone_from(&trajectory.states);
    let doubled: Vec<f64> = smoothing.iter().map(|width| 2.0 * width).collect();
    let (wider_costs, gaps) = model.reevaluate(trajectory, &doubled)?;
    // Without a state, each cell stands alone and the prices are its true costs.
    let is_convex = states == 0 || model.is_convex();
    tangent.is_bound = is_convex && costates.is_none() && gaps.iter().all(|&gap| gap == 0.0);
    let mut slopes = model.slopes();
    for cell in (0..model.cells).rev() {
        model.check_stop(cell)?;
        let place = trajectory.place(cell, smoothing);
        model.differentiate(place, slopes.of(row(&tangent.costates, states, cell + 1), 1.0), true)?;
        if cell > 0 {
            let costate = costates.map_or(&slopes.by_state[..], |costates| row(costates, states, cell));
            CostError::check_finite(costate.iter().sum())?;
            row_mut(&mut tangent.costates, states, cell).copy_from_slice(costate);
        }
        let mean = CostError::check_finite(price(place.shares, &slopes.by_share))?;
        let dearest = slopes.by_share.iter().copied().filter(|slope| slope.is_finite()).fold(mean, f64::max);
        for (price, &slope) in row_mut(&mut tangent.prices, values, cell).iter_mut().zip(&slopes.by_share) {
            // Whether a value really diverges is for the search to find out.
            *price = if slope.is_finite() { slope } else { dearest } - mean;
        }
        let cost = trajectory.costs[cell];
        tangent.remaining[cell] = tangent.remaining[cell + 1] + cost - (wider_costs[cell] - cost);
    }
    Ok(tangent)
}

/// What the tangent promises to gain by the best value with a share in each cell. It is 0 at a minimum.
pub(crate) fn promised_gain(tangent: &Tangent, shares: &[f64], values: usize) -> f64 {
    let gain = |(prices, shares): (&[f64], &[f64])| {
        prices.iter().zip(shares).filter(|pair| *pair.1 > 0.0).map(|pair| -pair.0).fold(0.0, f64::max)
    };
    tangent.prices.chunks_exact(values).zip(shares.chunks_exact(values)).map(gain).sum()
}
