//! Rounds of trials on one level, for as long as they pay.

use std::ops::Range;

use tvp::Schedule;

use super::{
    Ingredient, Rng,
    local::MOST_SWITCHES,
    population::{Population, Trial},
    rounding::sum_up,
};
use crate::Error;

/// The trials of a round. It is fixed, so that the number of threads changes nothing.
const ROUND: usize = 8;

impl Population<'_> {
    /// Starts from `seeds`, and goes on until the rounds stop gaining or their work is used up.
    /// `weight` scales both limits, and `span` is this stage's part of the progress.
    pub fn explore(
        &mut self,
        seeds: &[Schedule],
        weight: f64,
        span: Range<f64>,
        rng: &mut Rng,
    ) -> Result<(), Error> {
        let level = self.level;
        let (scale, work_before) = (level.run.solver.settings.effort * weight, level.cost.work());
        // Where subproblems are dear beside gradients, more work gains less.
        let allowance = 4e8 + 2e9 / (1.0 + level.subproblem_work / (5.0 * level.cost.gradient_work));
        let mut seeds = seeds.to_vec();
        if let Some(shares) = self.relaxed.filter(|_| level.uses(Ingredient::Rounding)) {
            for by_mean in [false, true] {
                seeds.push(sum_up(shares, &level.problem, 1.0, by_mean)?);
            }
        }
        let mut trials: Vec<Trial> = seeds.iter().map(Trial::Given).collect();
        let (mut done, mut last_gain, mut share_done, mut promise) = (0, (0, 0.0), 0.0, 1.0);
        let mut fresh = Vec::new();
        loop {
            let before = self.best();
            let objectives = self.round(&trials, rng)?;
            let spent = level.cost.work() - work_before;
            let is_first = done == 0;
            // A trial that diverges ends at once, and tells little.
            done +=
                trials.len() - objectives.iter().filter(|objective| objective.is_infinite()).count() * 3 / 4;
            if trials.iter().all(|trial| matches!(trial, Trial::Fresh)) {
                fresh.extend(objectives);
                promise = self.promise(&mut fresh);
            }
            let spread = self.members.last().map_or(0.0, |worst| worst.evaluation.objective - self.best());
            if before - self.best() > 1e-3 * spread.min(self.best().abs()) {
                last_gain = (done, spent);
            }
            // More arcs have more to try, and trials that cost next to nothing get more patience.
            let arcs =
                self.members.first().map_or(1, |best| best.schedule.indices().len()).min(MOST_SWITCHES);
            let patience = 60.0 + 15.0 * arcs as f64;
            let stalled = ((done - last_gain.0) as f64 / patience).min((spent - last_gain.1) / 3e7);
            let used = stalled.max(spent / allowance) / (scale * promise);
            share_done = used.clamp(share_done, 1.0);
            level.run.end_iteration(trials.len(), Some(span.start + share_done * (span.end - span.start)));
            trials = match () {
                () if is_first && level.is_finest() => {
                    let count = level.affordable(
                        2e7,
                        30.0 * level.cost.gradient_work + 9.0 * level.subproblem_work,
                        1..4,
                    );
                    (0..self.members.len().min(count)).map(Trial::Member).collect()
                }
                () if used >= 1.0 && level.is_finest() => return self.jitter(scale, rng),
                () if used >= 1.0 => return Ok(()),
                () if (done as f64) < weight * 32.0 => vec![Trial::Fresh; ROUND],
                () => (0..ROUND)
                    .map(|k| if promise > 2.0 && k % 2 == 0 { Trial::Fresh } else { Trial::Any })
                    .collect(),
            };
        }
    }

    /// With few cells per arc, rounding the best free times often misses the best control on the grid.
    /// This looks around the best members until that stops gaining.
    fn jitter(&mut self, scale: f64, rng: &mut Rng) -> Result<(), Error> {
        const PATIENCE: f64 = 12.0;
        let (level, allowance, mut stalled) = (self.level, 6e8 * scale, 0.0);
        let (switches, work_before) =
            (self.members.first().map_or(0, |best| best.evaluation.switches), level.cost.work());
        let applies = (1..=MOST_SWITCHES).contains(&switches)
            && level.cells() < 50 * switches
            && 2000.0 * level.cost.gradient_work < allowance
            && level.uses(Ingredient::CellShifts);
        while applies && stalled < PATIENCE * scale && level.cost.work() - work_before < allowance {
            let before = self.best();
            self.round(&[Trial::Jitter; ROUND], rng)?;
            stalled = if self.best() < before { 0.0 } else { stalled + 1.0 };
            level.run.end_iteration(ROUND, Some(0.95));
        }
        Ok(())
    }

    /// A factor on the effort, from the fresh starts: where their local minima differ widely, or lie
    /// far from the relaxed cost, there may be much more to find.
    fn promise(&self, fresh: &mut [f64]) -> f64 {
        let Some(best) = self.members.first().map(|best| &best.evaluation) else { return 1.0 };
        fresh.sort_by(f64::total_cmp);
        let typical = fresh[fresh.len() / 2];
        let distance = (best.cost - self.relaxed_cost.unwrap_or(best.cost)).max(typical - best.objective);
        1.0 + 4.0 * (distance / best.objective.abs().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0).powi(2)
    }
}
