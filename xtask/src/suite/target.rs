//! What a run is measured against.

use serde::Serialize;

/// The least objective known, and the greatest that counts as a success.
#[derive(Clone, Copy, Serialize)]
pub struct Target {
    pub best: f64,
    /// Whether `best` is known to be the optimum.
    pub proven: bool,
    #[serde(rename = "target")]
    pub at_most: f64,
    /// Another solver's proven bound. Where there is one, a run must give a bound too.
    pub bound: Option<f64>,
}

impl Target {
    /// The target that allows this share of the best's magnitude above the best.
    pub fn within(share: f64, best: f64, proven: bool) -> Self {
        Self { best, proven, at_most: best + share * best.abs(), bound: None }
    }

    /// A failed run meets no target, even where no run succeeded and the best is infinite too.
    pub fn is_met_by(&self, objective: f64) -> bool {
        objective.is_finite() && objective <= self.at_most
    }

    /// Where a bound is known, whether a run has one too, and neither contradicts the other's plan.
    pub fn agrees_with(&self, objective: f64, lower_bound: Option<f64>) -> bool {
        /// The stored numbers are rounded, and other solvers use the constraints' tolerances.
        const ROUNDING: f64 = 1e-6;
        let margin = ROUNDING * self.best.abs();
        self.bound.is_none_or(|bound| {
            objective >= bound - margin && lower_bound.is_some_and(|own| own <= self.best + margin)
        })
    }

    /// How far an objective lies above the best, as a share of the best's magnitude.
    pub fn excess(&self, objective: f64) -> f64 {
        if objective.is_finite() {
            (objective - self.best) / self.best.abs().max(f64::MIN_POSITIVE)
        } else {
            f64::INFINITY
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Target;

    #[test]
    fn the_margin_lies_above_a_negative_best() {
        let target = Target::within(0.25, -4.0, false);
        assert!(target.is_met_by(-3.0) && !target.is_met_by(-2.9));
        assert_eq!([-2.0, -5.0].map(|objective| target.excess(objective)), [0.5, -0.25]);
    }

    #[test]
    fn a_known_bound_asks_for_one_that_agrees() {
        let target = Target { bound: Some(9.0), ..Target::within(0.1, 10.0, false) };
        assert!(target.agrees_with(9.5, Some(8.0)));
        assert!(
            ![(9.5, None), (8.9, Some(8.0)), (10.5, Some(10.1))]
                .iter()
                .any(|run| target.agrees_with(run.0, run.1))
        );
    }

    #[test]
    fn a_failed_run_never_succeeds() {
        let target = Target::within(0.001, f64::INFINITY, false);
        assert!(!target.is_met_by(f64::INFINITY));
        assert_eq!(target.excess(f64::INFINITY), f64::INFINITY);
    }
}
