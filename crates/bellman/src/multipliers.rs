//! The search for good Lagrange multipliers.
//!
//! A pass gives D(λ), the least of cost + λ·use. For any budget B, the dual D(λ) − λ·B is concave
//! and bounds the optimum from below, so all budgets of a table share their samples of D.

use crate::table::Lanes;

#[derive(Clone, Default)]
pub(crate) struct Samples {
    /// Pairs (λ, D(λ)), by λ.
    points: Vec<(f64, f64)>,
    /// The multipliers whose bounds are stored, and their values of D.
    pub stored: Option<(Lanes, Lanes)>,
}

/// What the samples say about one budget.
pub(crate) struct Estimate {
    /// The lower bound that the stored multipliers give.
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
    pub fn estimate(&self, budget: f64, ceiling: f64) -> Estimate {
        let Some((multipliers, values)) = self.stored else {
            let next =
                [0.0, 1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0].map(|share| share * ceiling / budget.max(1.0));
            return Estimate { lower: 0.0, dual_limit: f64::INFINITY, next };
        };
        let duals = multipliers.iter().zip(values).map(|(multiplier, value)| value - multiplier * budget);
        let lower = duals.fold(f64::NEG_INFINITY, f64::max);
        let points = &self.points;
        let dual = |k: usize| points[k].1 - points[k].0 * budget;
        let best = (0..points.len()).rev().max_by(|&a, &b| dual(a).total_cmp(&dual(b))).unwrap_or(0);
        let largest = ((ceiling - dual(best)) / budget.max(1.0)).max(points[best].0);
        let from = points[best.saturating_sub(1)].0;
        let to = points.get(best + 1).map_or(largest, |point| point.0.min(largest));
        let peaks = (best.saturating_sub(1)..=best).map(|k| self.peak(k, budget, ceiling));
        let dual_limit = peaks.fold(dual(best), f64::max);
        let next = if from > 0.0 {
            [0.2, 0.4, 0.6, 0.8].map(|power| from * (to / from).powf(power))
        } else if best == 0 {
            [0.0, 1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0].map(|share| share * to)
        } else {
            let middle = points[best].0;
            [middle / 6.0, middle / 2.0, middle, (middle * to).sqrt()]
        };
        Estimate { lower, dual_limit, next }
    }

    /// The most that the dual can be between sample `k` and the next: it stays below the secants on
    /// either side, when those are extended.
    fn peak(&self, k: usize, budget: f64, ceiling: f64) -> f64 {
        let points = &self.points;
        let slope =
            |k: usize| points.get(k + 1).map_or(0.0, |next| (next.1 - points[k].1) / (next.0 - points[k].0));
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
