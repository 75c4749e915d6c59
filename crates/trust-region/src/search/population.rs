//! The best few controls of one level, and the rounds of trials that improve them.

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use tvp::Schedule;

use super::{
    Ingredient, Rng,
    level::{Candidate, Level},
    moves::Arcs,
    rounding::sum_up,
    tune,
};
use crate::{Error, relaxed::Shares};

pub(super) struct Population<'a> {
    pub level: &'a Level<'a>,
    /// The best first.
    pub members: Vec<Candidate>,
    pub relaxed: Option<&'a Shares>,
}

/// Where a trial starts.
#[derive(Clone, Copy)]
pub(super) enum Trial<'a> {
    Given(&'a Schedule),
    /// A rounding of the relaxed control, or a random control.
    Fresh,
    /// Mostly a change to a member.
    Any,
}

impl Population<'_> {
    pub fn best(&self) -> f64 {
        self.members.first().map_or(f64::INFINITY, |best| best.evaluation.objective)
    }

    /// Runs trials in parallel, and takes their results in order.
    pub fn round(&mut self, trials: &[Trial], rng: &mut Rng) -> Result<(), Error> {
        let seeds: Vec<u64> = trials.iter().map(|_| rng.random()).collect();
        let outcomes: Vec<_> = trials
            .par_iter()
            .zip(seeds)
            .map(|(&trial, seed)| self.attempt(trial, &mut Rng::seed_from_u64(seed)))
            .collect();
        let mut result = Ok(());
        for outcome in outcomes {
            match outcome {
                Ok(Some(candidate)) => self.admit(candidate)?,
                // A narrowed subproblem may fail to repair a control; other trials will do.
                Ok(None) | Err(Error::Subproblem(tvp_bellman::Error::Undecided { .. })) => {}
                Err(error) => result = result.and(Err(error)),
            }
        }
        result
    }

    /// Keeps the best of each kind: of the controls with one sequence of values and nearby times.
    pub fn admit(&mut self, candidate: Candidate) -> Result<(), Error> {
        let (schedule, grid) = (&candidate.schedule, self.level.problem.grid());
        if self.level.is_finest() && candidate.evaluation.objective < self.best() {
            self.level.run.offer(&schedule.to_grid(grid)?, &candidate.evaluation);
        }
        let near = tune("NEAR", 0.03) * (grid.end() - grid.start());
        let is_alike = |member: &Candidate| {
            member.schedule.indices() == schedule.indices()
                && member.schedule.times().iter().zip(schedule.times()).all(|(a, b)| (a - b).abs() <= near)
        };
        let place = self
            .members
            .partition_point(|member| member.evaluation.objective <= candidate.evaluation.objective);
        if !self.members[..place].iter().any(is_alike) {
            self.members.retain(|member| !is_alike(member));
            self.members.insert(place, candidate);
            self.members.truncate(tune("POP", 16.0) as usize);
        }
        Ok(())
    }

    fn attempt(&self, trial: Trial, rng: &mut Rng) -> Result<Option<Candidate>, Error> {
        let level = self.level;
        level.run.check_stop()?;
        let schedule = match trial {
            Trial::Given(schedule) => schedule.clone(),
            Trial::Any
                if !self.members.is_empty()
                    && level.uses(Ingredient::ArcMoves)
                    && !rng.random_bool(tune("FRESH", 0.15)) =>
            {
                self.changed(rng)?
            }
            _ => self.fresh(rng)?,
        };
        // On the grid itself, the nearest borders to the best free times are not always the best.
        let skips_newton = level.is_finest()
            && matches!(trial, Trial::Any)
            && rng.random_bool((tune("SKIP", 30.0) / level.cells() as f64).min(0.5));
        let tuned = if skips_newton { None } else { level.tune_times(&schedule)? };
        if !level.is_finest() && tuned.is_some() {
            return Ok(tuned);
        }
        let Some(mut iterate) = level.round(tuned.as_ref().map_or(&schedule, |tuned| &tuned.schedule))?
        else {
            return Ok(None);
        };
        let objective = tuned.as_ref().map_or(f64::NEG_INFINITY, |tuned| tuned.evaluation.objective);
        let is_promising = self
            .members
            .get(tune("PROM", 3.0) as usize)
            .is_none_or(|rival| objective < rival.evaluation.objective);
        if is_promising && self.members.iter().all(|member| member.evaluation != iterate.evaluation) {
            let budget = level.small_budget(&iterate.control);
            level.descend(&mut iterate, budget, tune("STEPS", 20.0) as usize)?;
            level.shift_switches(&mut iterate, 4)?;
        }
        Ok(Some(iterate.candidate()))
    }

    fn fresh(&self, rng: &mut Rng) -> Result<Schedule, Error> {
        let problem = &self.level.problem;
        if let Some(shares) =
            self.relaxed.filter(|_| self.level.uses(Ingredient::Rounding) && rng.random_bool(0.6))
        {
            let patience = (self.level.cells() as f64 / 8.0 + 1.0).powf(rng.random_range(0.0..1.0f64).sqrt());
            return Ok(sum_up(shares, problem.grid(), patience, rng.random())?);
        }
        let usual = self.members.first().map_or(0, |best| best.schedule.indices().len()).clamp(4, 30);
        let count = rng.random_range(usual / 2..=usual * 3 / 2);
        Ok(Arcs::random(problem, count, rng).within_counts(rng)?)
    }

    fn changed(&self, rng: &mut Rng) -> Result<Schedule, Error> {
        let (level, grid) = (self.level, self.level.problem.grid());
        let mut pick = |bias: f64| {
            &self.members[(rng.random_range(0.0..1.0f64).powf(bias) * self.members.len() as f64) as usize]
                .schedule
        };
        let (parent, other) = (pick(tune("BIAS", 3.0)), pick(1.0));
        let choice = rng.random_range(0.0..1.0);
        if choice < tune("PROP", 0.1) && level.uses(Ingredient::CheaperSwitching) {
            let control = level.nearest(parent)?;
            let budget = (level.small_budget(&control) as f64
                * (level.cells() as f64 / 30.0).max(2.0).powf(rng.random_range(-0.3..1.0)))
                as u64;
            if let Some(proposed) = level.propose(&control, 30f64.powf(rng.random_range(0.0..1.0)), budget)? {
                return Ok(proposed);
            }
        }
        if choice > 1.0 - tune("CROSS", 0.15) && parent != other && level.uses(Ingredient::Splicing) {
            let (first, second) = if rng.random() { (parent, other) } else { (other, parent) };
            return Ok(Arcs::spliced(
                &level.problem,
                first,
                second,
                rng.random_range(grid.start()..grid.end()),
            )
            .within_counts(rng)?);
        }
        let mut arcs = Arcs::new(&level.problem, parent);
        arcs.change(rng);
        while rng.random_bool(tune("MORE", 0.35)) {
            arcs.change(rng);
        }
        Ok(arcs.within_counts(rng)?)
    }
}
