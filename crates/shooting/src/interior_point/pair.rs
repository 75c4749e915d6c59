//! A slack and its dual, whose product the barrier holds at μ.

use super::rules::safeguarded;

#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub slack: f64,
    pub dual: f64,
    /// What a unit of the slack costs. It is 0 for a bound.
    pub penalty: f64,
    /// The complementarity target: what Newton's step aims the product at.
    pub target: f64,
    /// Newton's step.
    pub slack_step: f64,
    pub dual_step: f64,
}

impl Pair {
    /// On the central path.
    pub fn central(slack: f64, penalty: f64, barrier: f64) -> Self {
        Self { slack, dual: barrier / slack, penalty, ..Self::default() }
    }

    /// Sets the steps, given that of the slack.
    #[inline]
    pub fn follow(&mut self, slack_step: f64) {
        self.slack_step = slack_step;
        self.dual_step = (self.target - self.dual * slack_step) / self.slack - self.dual;
    }

    /// The slack after a full step that takes the dual to this value.
    #[inline]
    pub fn slack_at(&self, dual: f64) -> f64 {
        self.slack + (self.target - self.slack * dual) / self.dual
    }

    /// Takes steps of these lengths with the slack and with the dual.
    #[inline]
    pub fn advance(&mut self, [primal, dual]: [f64; 2], barrier: f64) {
        self.slack += primal * self.slack_step;
        self.dual = safeguarded(self.dual + dual * self.dual_step, barrier / self.slack);
    }
}
