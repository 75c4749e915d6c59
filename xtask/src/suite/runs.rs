//! Runs of one solver on one case, over the seeds.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use tvp::{Cost, Problem};
use tvp_solve::Job;
use tvp_trust_region::{Ingredient, Settings, Solution, Solver};

use super::{
    case::{Instance, Source},
    replans,
    target::Target,
};

/// The share of the seeds that must meet a target for the case to meet it, in tenths.
const TENTHS_TO_MEET: usize = 9;

#[derive(Clone, Serialize)]
pub struct Run {
    /// Infinite if the run gave no feasible control.
    pub objective: f64,
    pub lower_bound: Option<f64>,
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
}

/// A run for each seed from 0, and at least one.
#[derive(Clone, Serialize)]
pub struct Runs(Vec<Run>);

impl Run {
    pub fn failed(reason: String, started: Instant) -> Self {
        Self {
            objective: f64::INFINITY,
            lower_bound: None,
            seconds: started.elapsed().as_secs_f64(),
            failure: Some(reason),
        }
    }

    fn solve(instance: &Instance, settings: &Settings, without: Option<Ingredient>) -> Result<Self> {
        let solver = Solver::new(instance.problem(), instance.cost());
        let solution = solver.with_settings(settings).without(without).solve()?;
        let held = instance.cost().continuous().map(|cost| cost.holding(&solution.continuous)).transpose()?;
        let cost = held.as_ref().map_or(instance.cost(), |held| held);
        Self::checked(&instance.problem().with_grid(cost.grid()), cost, &solution)
    }

    /// `cost` holds the solution's unknowns.
    fn checked(problem: &Problem, cost: &dyn Cost, solution: &Solution) -> Result<Self> {
        // A control that breaks a limit could beat the optimum, and would look like progress.
        ensure!(problem.breaches(&solution.control)?.is_empty(), "the control breaks a limit");
        let constraints = cost.constraints().map(|constraints| constraints.compliance(&solution.control));
        let is_kept = constraints
            .transpose()?
            .unwrap_or_default()
            .iter()
            .all(|constraint| constraint.kept || constraint.soft);
        ensure!(is_kept, "the control breaks a constraint");
        Ok(Self {
            objective: solution.evaluation.objective,
            lower_bound: solution.lower_bound,
            seconds: solution.seconds,
            failure: solution.failure.clone(),
        })
    }
}

impl FromIterator<Run> for Runs {
    fn from_iter<I: IntoIterator<Item = Run>>(runs: I) -> Self {
        Self(runs.into_iter().collect())
    }
}

impl Runs {
    /// Solves in this process, on the threads of the current pool.
    pub fn solve(instance: &Instance, settings: &Settings, without: Option<Ingredient>, seeds: u64) -> Self {
        let mut settings = settings.clone();
        let run = |seed| {
            settings.seed = seed;
            let started = Instant::now();
            let run = Run::solve(instance, &settings, without);
            run.unwrap_or_else(|error| Run::failed(format!("{error:#}"), started))
        };
        (0..seeds.max(1)).map(run).collect()
    }

    /// Solves a file as the command does, which chooses the way. Also tells whether a mixed-integer program was solved.
    pub fn as_the_command(
        source: &Source,
        instance: &Instance,
        settings: &Settings,
        seeds: u64,
    ) -> (Self, bool) {
        if let Instance::Paper(..) = instance {
            return (Self::solve(instance, settings, None, seeds), false);
        }
        let (threads, mut is_a_program) = (rayon::current_num_threads(), false);
        let mut solve = |seed: u64| {
            let changes = [
                ("solver.seed", seed.to_string()),
                ("solver.effort", format!("{:?}", settings.effort)),
                ("solver.threads", threads.to_string()),
            ];
            let (open, started) = (|| source.open(&changes)?.context("it is no file"), Instant::now());
            if let Source::Replanned(.., count) = source {
                let joined = replans::joined(&open, *count)?;
                is_a_program = true;
                joined.check_feasible()?;
                let (objective, seconds) = (joined.evaluation().objective, started.elapsed().as_secs_f64());
                return Ok(Run { objective, lower_bound: None, seconds, failure: None });
            }
            let solved = Job::new(open()?).solve()?;
            is_a_program |= solved.engine().is_some();
            Run::checked(solved.file().problem(), solved.file().cost(), solved.solution())
        };
        let run = |seed| {
            let started = Instant::now();
            solve(seed).unwrap_or_else(|error| Run::failed(format!("{error:#}"), started))
        };
        let runs = (0..seeds.max(1)).map(run).collect();
        (runs, is_a_program)
    }

    /// The lowest of the runs' bounds, if each has one.
    pub fn lower_bound(&self) -> Option<f64> {
        self.0.iter().try_fold(f64::INFINITY, |lowest, run| Some(lowest.min(run.lower_bound?)))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn best(&self) -> f64 {
        self.objectives().fold(f64::INFINITY, f64::min)
    }

    pub fn worst(&self) -> f64 {
        self.objectives().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The worse of the two in the middle, where their number is even.
    pub fn median(&self) -> f64 {
        let mut objectives: Vec<f64> = self.objectives().collect();
        objectives.sort_by(f64::total_cmp);
        objectives[objectives.len() / 2]
    }

    pub fn mean(&self) -> f64 {
        self.objectives().sum::<f64>() / self.count() as f64
    }

    /// The mean seconds of a run.
    pub fn seconds(&self) -> f64 {
        self.0.iter().map(|run| run.seconds).sum::<f64>() / self.count() as f64
    }

    /// How many seeds meet the target.
    pub fn hits(&self, target: &Target) -> usize {
        self.0
            .iter()
            .filter(|run| {
                target.is_met_by(run.objective) && target.agrees_with(run.objective, run.lower_bound)
            })
            .count()
    }

    /// The same as a table's cell, such as `9/10`.
    pub fn tally(&self, target: &Target) -> String {
        format!("{}/{}", self.hits(target), self.count())
    }

    pub fn meet(&self, target: &Target) -> bool {
        10 * self.hits(target) >= TENTHS_TO_MEET * self.count()
    }

    pub fn first_failure(&self) -> Option<&str> {
        self.0.iter().find_map(|run| run.failure.as_deref())
    }

    fn objectives(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|run| run.objective)
    }
}
