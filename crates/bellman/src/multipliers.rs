//! The search for good Lagrange multipliers.
//!
//! A pass gives D(λ), the least of cost + λ·use. For any budget B, the dual D(λ) − λ·B is concave
//! and bounds the optimum from below, so all budgets of a table share their samples of D.

use crate::{instance::Instance, table::Lanes};

/// Multipliers around the gain per unit of budget that the last cell within it would bring if switching
/// were free, judged by a sample of the cells.
pub(crate) fn first_guess(instance: &Instance, budget: u64) -> Lanes {
    const SAMPLES: usize = 64;
    let mut rates: [(f64, f64); SAMPLES] = std::array::from_fn(|sample| {
        let cell = (2 * sample + 1) * instance.cells() / (2 * SAMPLES);
        let (costs, distances) = (instance.costs(cell), instance.distances(cell));
        let own = costs[instance.current[cell] as usize].min(instance.ceiling);
        let gains =
            costs.iter().zip(distances).map(|(cost, &distance)| ((own - cost) / distance.max(1.0), distance));
        gains.fold((0.0, 0.0), |best, other| if other > best { other } else { best })
    });
    rates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut left = budget as f64 * SAMPLES as f64 / instance.cells() as f64;
    let last = rates.iter().find(|rate| {
        left -= rate.1;
        left < 0.0
    });
    let most = instance.ceiling / (budget as f64).max(1.0);
    match last {
        Some(&(rate, _)) if rate > 0.0 => [0.74, 0.87, 1.0, 1.15].map(|share| share * rate.min(most)),
        _ => downwards(most),
    }
}

fn downwards(multiplier: f64) -> Lanes {
    [0.0, 1.0 / 27.0, 1.0 / 6.0, 1.0 / 2.0].map(|share| share * multiplier)
}

#[derive(Clone, Default)]
pub(crate) struct Samples {
    /// Pairs (λ, D(λ)), by λ.
    points: Vec<(f64, f64)>,
    /// The multipliers whose bounds are stored, and their values of D.
    pub stored: Option<(Lanes, Lanes)>,
}

/// What the samples say about one budget.
pub(crate) struct Estimate {
    /// The multipliers whose bounds are stored.
    pub multipliers: Lanes,
    /// The lower bound that they give.
    pub lower: f64,
    /// The most that any multiplier could give.
    pub dual_limit: f64,
    /// The multipliers to try next.
    pub next: Lanes,
}

impl Samples {
    pub fn clear(&mut self) {
        self.points.clear();
        self.stored = None;
    }

    pub fn add(&mut self, multipliers: Lanes, values: Lanes) {
        self.stored = Some((multipliers, values));
        self.points.extend(multipliers.into_iter().zip(values));
        self.points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.points.dedup_by(|a, b| a.0 <= b.0 * (1.0 + 1e-6));
    }

    /// `ceiling` is the cost of a control that uses no budget, so D never exceeds it.
    pub fn estimate(&self, budget: f64, ceiling: f64) -> Option<Estimate> {
        let (multipliers, values) = self.stored?;
        let duals = multipliers.iter().zip(values).map(|(multiplier, value)| value - multiplier * budget);
        let lower = duals.fold(f64::NEG_INFINITY, f64::max);
        let points = &self.points;
        let dual = |k: usize| points[k].1 - points[k].0 * budget;
        let best = (0..points.len()).rev().max_by(|&a, &b| dual(a).total_cmp(&dual(b))).unwrap_or(0);
        let largest = ((ceiling - dual(best)) / budget.max(1.0)).max(points[best].0);
        let (from, middle) = (best.checked_sub(1).map_or(0.0, |left| points[left].0), points[best].0);
        let to = points.get(best + 1).map_or(largest, |point| point.0.min(largest));
        let below = match best.checked_sub(1) {
            Some(left) => self.peak(left, budget, ceiling),
            None => points[0].1 - self.slope(0) * middle,
        };
        let dual_limit = below.max(self.peak(best, budget, ceiling)).max(dual(best));
        let next = match (from > 0.0, middle > 0.0) {
            (true, _) => [0.2, 0.4, 0.6, 0.8].map(|power| from * (to / from).powf(power)),
            (false, true) => [if best == 0 { 0.0 } else { 0.15 }, 0.4, 0.75, (to / middle).sqrt()]
                .map(|share| share * middle),
            (false, false) => downwards(to),
        };
        Some(Estimate { multipliers, lower, dual_limit, next })
    }

    /// The slope of D from sample `k` to the next, and 0 after the last.
    fn slope(&self, k: usize) -> f64 {
        self.points.get(k..k + 2).map_or(0.0, |pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0))
    }

    /// The most that the dual can be between sample `k` and the next: it stays below the secants on
    /// either side, when those are extended.
    fn peak(&self, k: usize, budget: f64, ceiling: f64) -> f64 {
        let points = &self.points;
        let slope = |k: usize| self.slope(k);
        let (multiplier, value) = points[k];
        let (right_value, right_slope) = match points.get(k + 1) {
            Some(next) => (next.1 - slope(k + 1) * (next.0 - multiplier), slope(k + 1)),
            None => (ceiling, 0.0),
        };
        let gap = (right_value - value).max(0.0);
        let share = match k.checked_sub(1).map(slope) {
            Some(left_slope) if left_slope > right_slope => {
                ((left_slope - budget) / (left_slope - right_slope)).clamp(0.0, 1.0)
            }
            _ => 1.0,
        };
        value - multiplier * budget + share * gap
    }
}
