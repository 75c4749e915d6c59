//! The relaxed problem for any cost.
//!
//! Each cell's shares are written as zₗ²/‖z‖², which leaves no constraint, and L-BFGS minimises over z.
//! Projected gradients would crawl where the state integrates the control.

use std::collections::VecDeque;

use tvp::{Cost, CostError, Norm};

use crate::{
    Error, Shares,
    error::if_finite,
    vector::{add_multiple, dot, price},
};

/// The most steps that are remembered, and the most numbers in each half of them.
const MOST_PAIRS: usize = 12;
const MOST_REMEMBERED_NUMBERS: usize = 4_000_000;
/// A share of 0 would have no gradient, so each starts this much above it if the cost allows.
const LIFT: f64 = 1e-4;
/// Smaller shares are left out, which spares the cost an evaluation for their values.
const LEAST_SHARE: f64 = 1e-10;
/// The most that the first step changes a root.
const FIRST_STEP: f64 = 0.2;
/// The share of the predicted gain that a step must achieve, as usual for Armijo's rule.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// A predicted gain below this share of F is lost in rounding.
const ROUNDING: f64 = 1e-13;

/// A point z, with F and its gradient there.
struct Point {
    roots: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

/// A step, and the change of the gradient over it.
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

fn set_roots(shares: &mut Shares, roots: &[f64]) {
    let values = shares.set.count();
    for (shares, roots) in shares.entries.chunks_exact_mut(values).zip(roots.chunks_exact(values)) {
        let least = LEAST_SHARE * dot(roots, roots);
        for (share, root) in shares.iter_mut().zip(roots) {
            *share = if root * root > least { root * root } else { 0.0 };
        }
        let scale = shares.iter().sum::<f64>().recip();
        shares.iter_mut().for_each(|share| *share *= scale);
    }
}

impl Point {
    /// `shares` is working memory.
    fn new(cost: &dyn Cost, shares: &mut Shares, roots: Vec<f64>) -> Result<Self, CostError> {
        set_roots(shares, &roots);
        let (mut gradient, values) = (vec![0.0; roots.len()], shares.set.count());
        let not_finite = |what: &str| CostError::NotFinite { what: what.into(), time: None };
        let mixture = shares.to_mixture().map_err(|_| not_finite("a share"))?;
        let value = CostError::check_finite(cost.cell_costs(&mixture, &mut gradient)?)?;
        let cells = gradient.chunks_exact_mut(values).zip(shares.cells()).zip(roots.chunks_exact(values));
        for ((costs, shares), roots) in cells {
            let (mean, scale) = (price(shares, costs), 2.0 / dot(roots, roots));
            for (cost, root) in costs.iter_mut().zip(roots) {
                *cost = if *cost == f64::INFINITY { 0.0 } else { scale * root * (*cost - mean) };
            }
        }
        if !dot(&gradient, &gradient).is_finite() {
            return Err(not_finite("the gradient"));
        }
        Ok(Self { roots, value, gradient })
    }
}

/// Improves `shares` with at most `gradients` gradients. Returns their cost, and how many it took.
pub(crate) fn minimise(
    cost: &dyn Cost,
    shares: &mut Shares,
    gradients: usize,
    stop: &dyn Fn() -> bool,
) -> Result<(f64, usize), Error> {
    let most_pairs = (MOST_REMEMBERED_NUMBERS / shares.entries.len()).clamp(1, MOST_PAIRS);
    let [lifted, plain] =
        [LIFT, 0.0].map(|lift| shares.entries.iter().map(|share| (share + lift).sqrt()).collect());
    let mut current = match if_finite(Point::new(cost, shares, lifted))? {
        Some(point) => point,
        None => Point::new(cost, shares, plain)?,
    };
    let (mut pairs, mut direction, mut length, mut taken) = (VecDeque::new(), Vec::new(), 1.0, 1);
    while taken < gradients {
        if stop() {
            set_roots(shares, &current.roots);
            return Err(Error::Stopped);
        }
        if length == 1.0 {
            direction = ascent_direction(&current.gradient, &pairs);
        }
        let gain = length * dot(&direction, &current.gradient);
        if gain.is_nan() || gain <= ROUNDING * current.value.abs() {
            break;
        }
        let mut roots = current.roots.clone();
        add_multiple(&mut roots, -length, &direction);
        taken += 1;
        let trial = if_finite(Point::new(cost, shares, roots))?;
        let Some(next) = trial.filter(|next| next.value <= current.value - SUFFICIENT_GAIN * gain) else {
            length /= 4.0;
            continue;
        };
        let Point { roots: mut step, gradient: mut change, .. } = std::mem::replace(&mut current, next);
        step.iter_mut().zip(&current.roots).for_each(|(old, new)| *old = new - *old);
        change.iter_mut().zip(&current.gradient).for_each(|(old, new)| *old = new - *old);
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            pairs.truncate(most_pairs - 1);
            pairs.push_front(Pair { step, change, curvature });
        }
        length = 1.0;
    }
    set_roots(shares, &current.roots);
    Ok((current.value, taken))
}

/// The two-loop recursion, over pairs from the newest to the oldest.
fn ascent_direction(gradient: &[f64], pairs: &VecDeque<Pair>) -> Vec<f64> {
    let (mut direction, mut weights) = (gradient.to_vec(), Vec::new());
    for pair in pairs {
        let weight = dot(&pair.step, &direction) / pair.curvature;
        add_multiple(&mut direction, -weight, &pair.change);
        weights.push(weight);
    }
    let scale = match pairs.front() {
        Some(newest) => newest.curvature / dot(&newest.change, &newest.change),
        None => FIRST_STEP / Norm::INFINITY.of(gradient.iter().copied()),
    };
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for (pair, weight) in pairs.iter().zip(weights).rev() {
        let correction = weight - dot(&pair.change, &direction) / pair.curvature;
        add_multiple(&mut direction, correction, &pair.step);
    }
    direction
}
