//! The best few controls of one level, and the rounds of trials that improve them.

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use tvp::Schedule;

use super::{
    Ingredient, Rng,
    level::{Candidate, Level},
    moves::Arcs,
    rounding::sum_up,
};
use crate::{Error, relaxed::Shares};

const MEMBERS: usize = 16;

pub(super) struct Population<'a> {
    pub level: &'a Level<'a>,
    /// The best first.
    pub members: Vec<Candidate>,
    pub relaxed: Option<&'a Shares>,
    pub relaxed_cost: Option<f64>,
}

/// Where a trial starts.
#[derive(Clone, Copy)]
pub(super) enum Trial<'a> {
    /// A schedule whose times are to be tuned.
    Given(&'a Schedule),
    /// A member that is to descend on the grid.
    Member(usize),
    /// A rounding of the relaxed control, or a random control.
    Fresh,
    /// One of the best members, with its switches moved by a cell or two.
    Jitter,
    /// Mostly a change to a member.
    Any,
}

impl<'a> Population<'a> {
    pub fn new(level: &'a Level<'a>, relaxed: Option<&'a (Shares, f64)>) -> Self {
        Self {
            level,
            members: Vec::new(),
            relaxed: relaxed.map(|relaxed| &relaxed.0),
            relaxed_cost: relaxed.map(|relaxed| relaxed.1),
        }
    }

    pub fn best(&self) -> f64 {
        self.members.first().map_or(f64::INFINITY, |best| best.evaluation.objective)
    }

    /// Runs trials in parallel, and takes their results in order. Returns the objective of each.
    pub fn round(&mut self, trials: &[Trial], rng: &mut Rng) -> Result<Vec<f64>, Error> {
        let seeds: Vec<u64> = trials.iter().map(|_| rng.random()).collect();
        let outcomes: Vec<_> = trials
            .par_iter()
            .zip(seeds)
            .map(|(&trial, seed)| self.attempt(trial, &mut Rng::seed_from_u64(seed)))
            .collect();
        let found = outcomes.iter().map(|outcome| outcome.as_ref().ok().and_then(Option::as_ref));
        let mut result =
            Ok(found.map(|found| found.map_or(f64::INFINITY, |found| found.evaluation.objective)).collect());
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
        let near = 0.03 * (grid.end() - grid.start());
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
            self.members.truncate(MEMBERS);
        }
        Ok(())
    }

    fn attempt(&self, trial: Trial, rng: &mut Rng) -> Result<Option<Candidate>, Error> {
        /// A trial is worth the steps on the grid if its free times beat the member of this rank.
        const RIVAL: usize = 3;
        let level = self.level;
        level.run.check_stop()?;
        let schedule = match trial {
            Trial::Given(schedule) => schedule.clone(),
            Trial::Jitter => return self.jittered(rng),
            Trial::Member(rank) => self.members[rank].schedule.clone(),
            Trial::Any
                if !self.members.is_empty() && level.uses(Ingredient::ArcMoves) && !rng.random_bool(0.25) =>
            {
                self.changed(rng)?
            }
            _ => self.fresh(rng)?,
        };
        let skips_newton = match trial {
            Trial::Member(_) => true,
            // With few cells, the borders nearest to the best free times are often not the best.
            Trial::Any => level.is_finest() && rng.random_bool((30.0 / level.cells() as f64).min(0.5)),
            _ => false,
        };
        let tuned = if skips_newton { None } else { level.tune_times(&schedule)? };
        if !level.is_finest() && tuned.is_some() {
            return Ok(tuned);
        }
        let Some(mut iterate) = level.round(tuned.as_ref().map_or(&schedule, |tuned| &tuned.schedule))?
        else {
            return Ok(None);
        };
        let is_promising = match (trial, tuned.zip(self.members.get(RIVAL))) {
            (Trial::Given(_), _) => false,
            (Trial::Member(_), _) => true,
            (_, Some((tuned, rival))) if tuned.evaluation.objective >= rival.evaluation.objective => false,
            _ => self.members.iter().all(|member| member.evaluation != iterate.evaluation),
        };
        if is_promising {
            level.improve(&mut iterate, 1, 1e8, 20)?;
        }
        Ok(Some(iterate.candidate()))
    }

    fn jittered(&self, rng: &mut Rng) -> Result<Option<Candidate>, Error> {
        let (level, rank) = (self.level, rng.random_range(0..self.members.len().min(4)));
        let schedule = Arcs::new(&level.problem, &self.members[rank].schedule).jittered(rng).schedule()?;
        let Some(mut iterate) = level.round(&schedule)? else { return Ok(None) };
        level.shift_switches(&mut iterate, 1000)?;
        Ok(Some(iterate.candidate()))
    }

    fn fresh(&self, rng: &mut Rng) -> Result<Schedule, Error> {
        let problem = &self.level.problem;
        if let Some(shares) =
            self.relaxed.filter(|_| self.level.uses(Ingredient::Rounding) && rng.random_bool(0.6))
        {
            let patience = (self.level.cells() as f64 / 8.0 + 1.0).powf(rng.random_range(0.0..1.0f64).sqrt());
            return Ok(sum_up(shares, problem, patience, rng.random())?);
        }
        let usual = self.members.first().map_or(0, |best| best.schedule.indices().len()).clamp(4, 30);
        let count = rng.random_range(usual / 2..=usual * 3 / 2);
        Ok(Arcs::random(problem, count, rng).within_counts(rng)?)
    }

    /// A member, more likely a good one, after a few changes to its arcs.
    fn changed(&self, rng: &mut Rng) -> Result<Schedule, Error> {
        let rank = (rng.random_range(0.0..1.0f64).powi(3) * self.members.len() as f64) as usize;
        let mut arcs = Arcs::new(&self.level.problem, &self.members[rank].schedule);
        arcs.change(rng);
        while rng.random_bool(0.35) {
            arcs.change(rng);
        }
        Ok(arcs.within_counts(rng)?)
    }
}
