//! The fixed-integer solve: the best continuous unknowns for given integer controls.

use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::prelude::*;
use tvp::GridControl;
use tvp_shooting::shared::{Ending, Options, Outcome, Persistence, Trajectory};

use super::{
    context::{Context, locked},
    tuning::*,
};
use crate::{
    Error,
    error::if_finite,
    search::rounding::{Measure, sum_up},
    step::Iterate,
};

/// The start of a fixed-integer solve, with one mode in each cell. It keeps the limits.
#[derive(Clone)]
pub(super) struct Trial {
    pub start: Trajectory,
    pub barrier: f64,
    pub fixes_the_nonsmooth: bool,
}

impl Trial {
    pub fn new(start: Trajectory) -> Self {
        Self { start, barrier: TRIAL_BARRIER, fixes_the_nonsmooth: false }
    }
}

/// How some trials have done, from the worst to the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub(super) enum Verdict {
    /// None could keep the constraints.
    Broken,
    Worse,
    Better,
}

/// A trial's last outcome, and its best control unless it was cut off.
#[derive(Default)]
struct Solved {
    outcome: Option<Outcome>,
    iterate: Option<Iterate>,
}

impl Context<'_> {
    /// Whether these values have not been tried near these parameters. From now on they have.
    pub fn is_new(&self, values: &[u32], parameters: &[f64]) -> bool {
        let mut hasher = DefaultHasher::new();
        values.hash(&mut hasher);
        let nonsmooth = parameters.iter().zip(&self.is_nonsmooth).filter(|pair| *pair.1);
        nonsmooth.for_each(|(&parameter, _)| (parameter as f32).to_bits().hash(&mut hasher));
        locked(&self.tried).insert(hasher.finish())
    }

    /// Solves the trials, a few at once, and offers their results.
    pub fn try_all(&self, trials: &[Trial]) -> Result<Verdict, Error> {
        let (before, mut verdict) =
            (self.run.standing(), if trials.is_empty() { Verdict::Worse } else { Verdict::Broken });
        for trials in trials.chunks(TRIALS_AT_ONCE) {
            let cutoff = self.run.standing().feasible_objective();
            let persistence = if cutoff.is_finite() { Persistence::GivesUp } else { Persistence::Misses };
            for solved in
                trials.par_iter().map(|trial| self.solve(trial, cutoff, persistence)).collect::<Vec<_>>()
            {
                let Solved { outcome, iterate } = solved?;
                iterate.inspect(|iterate| self.run.offer(iterate));
                if outcome.is_some_and(|outcome| !outcome.is_broken) {
                    verdict = Verdict::Worse;
                }
            }
        }
        Ok(if self.run.standing() < before && verdict > Verdict::Broken { Verdict::Better } else { verdict })
    }

    /// Solves from a start to the end, at the highest penalties where that is needed, and offers the result.
    pub fn improve(&self, start: Trajectory, barrier: f64) -> Result<Option<Outcome>, Error> {
        let solved =
            self.solve(&Trial { barrier, ..Trial::new(start) }, f64::INFINITY, Persistence::Insists)?;
        solved.iterate.inspect(|iterate| self.run.offer(iterate));
        Ok(solved.outcome)
    }

    /// The trajectory with the control within the limits that is nearest to the sum-up rounding of a relaxed one.
    pub fn rounded(&self, relaxed: &Trajectory) -> Result<Option<Trajectory>, Error> {
        let Some(discretisation) = self.discretisation(&relaxed.parameters)? else { return Ok(None) };
        let (problem, values) = (&discretisation.problem, discretisation.problem.set().count());
        let rounded =
            sum_up(relaxed.weights(values).chunks_exact(values), problem, 1.0, Measure::TimeAtEachValue)?;
        match self.nearest(problem, rounded.to_grid(problem.grid())?) {
            Err(Error::Infeasible { .. } | Error::Subproblem(_)) => Ok(None),
            found => Ok(Some(relaxed.with_values(found?.indices()))),
        }
    }

    pub fn try_rounding(&self, relaxed: &Trajectory) -> Result<(), Error> {
        let Some(rounded) = self.rounded(relaxed)? else { return Ok(()) };
        self.is_new(&rounded.values(), &rounded.parameters);
        self.try_all(&[Trial::new(rounded)]).map(drop)
    }

    /// It gives up once it cannot beat the objective `cutoff`.
    fn solve(&self, trial: &Trial, cutoff: f64, persistence: Persistence) -> Result<Solved, Error> {
        let (values, problem, mut solved) = (trial.start.values(), self.run.given.problem, Solved::default());
        let control = GridControl::from_indices(problem.grid(), problem.set(), values.clone())?;
        let cutoff = cutoff - problem.evaluation(&control.to_schedule(), 0.0).objective;
        let mut options = Options {
            first_barrier: trial.barrier,
            last_barrier: LAST_BARRIER,
            cutoff,
            persistence,
            closes_defects: true,
        };
        let (mut start, mut is_fixed) = (trial.start.clone(), trial.fixes_the_nonsmooth);
        for regriddings in 1..=MOST_REPETITIONS + 1 {
            let Some(outcome) = self.minimise(&start, is_fixed, options)? else { break };
            let outcome = solved.outcome.insert(outcome);
            if outcome.ending == Ending::CutOff {
                break;
            }
            let found = &outcome.trajectory;
            if !self.keeps_limits(&values, &found.parameters)? {
                let parameters = self.last_within_limits(&values, &start.parameters, &found.parameters)?;
                (start, is_fixed) = (found.clone().with_parameters(&parameters), true);
                continue;
            }
            let Some(iterate) = if_finite(self.assess(found.clone()))? else { break };
            let is_inaccurate =
                iterate.violation > 0.0 && !outcome.is_broken && options.last_barrier == LAST_BARRIER;
            let has_moved = self.cost.family().grid(&start.parameters)? != *iterate.control.grid();
            solved.iterate = solved
                .iterate
                .into_iter()
                .chain([iterate])
                .reduce(|best, new| if new.standing() < best.standing() { new } else { best });
            if is_inaccurate && outcome.ending == Ending::Converged && !has_moved {
                (start, options.last_barrier) = (found.clone(), SMALLEST_BARRIER);
            } else if has_moved && !is_fixed && self.has_nonsmooth_parameters() {
                // On its new grid the cells see other data. That goes on until the end stays, or has to.
                (start, is_fixed) = (found.clone(), regriddings + 1 >= MOST_REPETITIONS);
            } else {
                break;
            }
        }
        // Moving a parameter without its derivative may have broken what was kept where it started.
        let is_broken =
            |solved: &Solved| solved.iterate.as_ref().is_some_and(|iterate| iterate.violation > 0.0);
        if is_broken(&solved) && self.has_nonsmooth_parameters() && !trial.fixes_the_nonsmooth {
            let fixed = self.solve(
                &Trial { fixes_the_nonsmooth: true, ..trial.clone() },
                f64::INFINITY,
                persistence,
            )?;
            if fixed.iterate.is_some() && !is_broken(&fixed) {
                return Ok(fixed);
            }
        }
        Ok(solved)
    }

    /// By bisection, the last parameters on the line between two under which the limits are kept, as they are under the first.
    fn last_within_limits(&self, values: &[u32], from: &[f64], to: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut kept, mut broken) = (from.to_vec(), to.to_vec());
        for _ in 0..f32::MANTISSA_DIGITS {
            let middle: Vec<f64> = kept.iter().zip(&broken).map(|(a, b)| a.midpoint(*b)).collect();
            if self.keeps_limits(values, &middle)? {
                kept = middle;
            } else {
                broken = middle;
            }
        }
        Ok(kept)
    }
}
