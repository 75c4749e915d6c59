//! The best few controls of one level.

use rayon::prelude::*;
use tvp::{Evaluation, Schedule};

use super::{
    level::Level,
    tuning::{ALIKE_TIMES, LEAST_GAIN, POOL_SIZE, RIVAL},
};
use crate::{Error, step::Iterate};

/// A feasible control and its objective. On a coarse level its switches may lie off the grid.
#[derive(Clone)]
pub(super) struct Candidate {
    pub schedule: Schedule,
    pub evaluation: Evaluation,
}

impl From<Iterate> for Candidate {
    fn from(iterate: Iterate) -> Self {
        Self { schedule: iterate.control.to_schedule(), evaluation: iterate.evaluation }
    }
}

pub(super) struct Pool<'a> {
    pub level: &'a Level<'a>,
    /// The best first.
    pub members: Vec<Candidate>,
    /// The level's relaxed cost, once it is known.
    pub relaxed_cost: Option<f64>,
}

impl<'a> Pool<'a> {
    pub fn new(level: &'a Level<'a>) -> Self {
        Self { level, members: Vec::new(), relaxed_cost: None }
    }

    /// The best objective; +∞ while there is none.
    pub fn best(&self) -> f64 {
        self.members.first().map_or(f64::INFINITY, |best| best.evaluation.objective)
    }

    /// How far the best objective lies above the relaxed cost; 0 where that is not known. It is the scale of
    /// all decisions, so that neither the unit of the cost nor a constant in it matters.
    pub fn gap(&self) -> f64 {
        let pair = self.members.first().zip(self.relaxed_cost);
        pair.map_or(0.0, |(best, relaxed)| (best.evaluation.objective - relaxed).max(0.0))
    }

    pub fn least_gain(&self) -> f64 {
        LEAST_GAIN * self.gap()
    }

    pub fn has_short_arcs(&self) -> bool {
        self.members.first().is_some_and(|best| !self.level.resolves(best.evaluation.switches))
    }

    /// What free switching times must beat for a trial to be worth the steps on the grid.
    pub fn rival(&self) -> f64 {
        self.members.get(RIVAL).map_or(f64::INFINITY, |rival| rival.evaluation.objective)
    }

    /// Keeps the best of each kind: of the controls with one sequence of values and nearby times. On the
    /// finest level, the run hears of it too.
    pub fn admit(&mut self, candidate: Candidate) -> Result<(), Error> {
        let (Candidate { schedule, evaluation }, grid) = (&candidate, self.level.problem.grid());
        if self.level.is_finest() && evaluation.objective < self.best() {
            self.level
                .run
                .offer(&Iterate { control: schedule.to_grid(grid)?, evaluation: evaluation.clone() });
        }
        let near = ALIKE_TIMES * (grid.end() - grid.start());
        let is_alike = |member: &Candidate| {
            member.schedule.indices() == schedule.indices()
                && member.schedule.times().iter().zip(schedule.times()).all(|(a, b)| (a - b).abs() <= near)
        };
        let place =
            self.members.partition_point(|member| member.evaluation.objective <= evaluation.objective);
        if !self.members[..place].iter().any(is_alike) {
            self.members.retain(|member| !is_alike(member));
            self.members.insert(place, candidate);
            self.members.truncate(POOL_SIZE);
        }
        Ok(())
    }

    /// Runs a trial from each start in parallel, and admits the results in order. It admits what it can
    /// before it reports an error.
    pub fn admit_trials<T: Sync>(
        &mut self,
        starts: &[T],
        trial: impl Fn(&T) -> Result<Option<Candidate>, Error> + Sync,
    ) -> Result<(), Error> {
        let run = self.level.run;
        let outcomes: Vec<_> =
            starts.par_iter().map(|start| run.check_stop().and_then(|()| trial(start))).collect();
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
}
