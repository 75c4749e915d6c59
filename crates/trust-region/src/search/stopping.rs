//! When a stage has done enough.

use tvp::shared::Standing;

use super::tuning::LEAST_GAIN;
use crate::Ending;

/// What a stage may spend at an effort of 1, in operations.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// In all.
    pub total: f64,
    /// Since the last gain, it goes on for at least the first and at most the second.
    pub least_fruitless: f64,
    pub most_fruitless: f64,
    /// Between those, it goes on for this many rounds.
    pub fruitless_rounds: usize,
}

/// Follows a stage's rounds.
pub(super) struct StoppingRule {
    allowance: Allowance,
    effort: f64,
    /// The objective after the last gain.
    best: f64,
    /// The least violation so far.
    violation: f64,
    /// The work so far, and since the last gain, each divided by the effort.
    spent: f64,
    fruitless_work: f64,
    fruitless_rounds: usize,
}

impl StoppingRule {
    /// `best` is the objective before the first round.
    pub fn new(allowance: Allowance, effort: f64, best: f64) -> Self {
        Self {
            allowance,
            effort,
            best,
            violation: f64::INFINITY,
            spent: 0.0,
            fruitless_work: 0.0,
            fruitless_rounds: 0,
        }
    }

    /// Takes the work of a round, and how good the best control is after it. A gain is a lower violation, or a part of the `gap` to
    /// the relaxed cost.
    pub fn record(&mut self, work: f64, standing: Standing, gap: f64) {
        self.spent += work / self.effort;
        if 0.0 < standing.violation() && standing.violation() < self.violation {
            self.renew();
        }
        self.violation = standing.violation();
        if self.best - standing.feasible_objective() > LEAST_GAIN * gap.max(0.0) {
            self.best = standing.feasible_objective();
            self.renew();
        } else {
            self.fruitless_work += work / self.effort;
            self.fruitless_rounds += 1;
        }
    }

    /// Counts the last round as one that gained.
    pub fn renew(&mut self) {
        (self.fruitless_work, self.fruitless_rounds) = (0.0, 0);
    }

    /// Why a round with this much work should not start, if it should not.
    pub fn ending(&self, next_work: f64) -> Option<Ending> {
        let Allowance { total, least_fruitless, most_fruitless, fruitless_rounds } = self.allowance;
        let next_work = next_work / self.effort;
        let is_stalled = self.fruitless_rounds >= fruitless_rounds && self.fruitless_work >= least_fruitless;
        // One round without a gain may be chance.
        let is_futile = self.fruitless_rounds > 1 && self.fruitless_work + next_work > most_fruitless;
        if is_stalled || is_futile {
            Some(Ending::NoMoreGain)
        } else {
            (self.spent + next_work > total).then_some(Ending::EffortSpent)
        }
    }

    /// Most stages end early, so the estimate runs ahead of the work.
    pub fn share_done(&self) -> f64 {
        (self.spent / self.allowance.total).sqrt().min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rounds of work 1 until it ends, when the objective falls by 1 in each of the first `gains`.
    fn ends(effort: f64, gains: u32) -> (u32, Ending) {
        let allowance =
            Allowance { total: 20.0, least_fruitless: 4.0, most_fruitless: 8.0, fruitless_rounds: 3 };
        let mut rule = StoppingRule::new(allowance, effort, 0.0);
        let round = |round: u32| {
            rule.record(1.0, Standing::new(0.0, -f64::from(round.min(gains))), 1.0);
            rule.ending(1.0).map(|ending| (round, ending))
        };
        (1..).find_map(round).unwrap()
    }

    #[test]
    fn it_tells_a_stall_from_spent_effort() {
        assert_eq!(ends(1.0, 5), (9, Ending::NoMoreGain));
        assert_eq!(ends(1.0, 100), (20, Ending::EffortSpent));
        assert_eq!(ends(2.0, 5), (13, Ending::NoMoreGain));
        assert_eq!(ends(2.0, 100), (40, Ending::EffortSpent));
    }
}
