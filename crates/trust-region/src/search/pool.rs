//! The best few controls of one level.

use rayon::prelude::*;
use tvp::{Evaluation, Schedule, shared::Standing};

use super::{
    level::Level,
    stopping::StoppingRule,
    tuning::{OVERRIDING_PRICE, POOL_SIZE, RIVAL},
};
use crate::{Error, step::Iterate};

/// A control that keeps the limits, as in [`Iterate`]. On a coarse level its switches may lie off the grid.
#[derive(Clone)]
pub(super) struct Candidate {
    pub schedule: Schedule,
    pub evaluation: Evaluation,
    pub violation: f64,
}

impl Candidate {
    pub fn standing(&self) -> Standing {
        Standing::new(self.violation, self.evaluation.objective)
    }
}

impl From<Iterate> for Candidate {
    fn from(iterate: Iterate) -> Self {
        Self {
            schedule: iterate.control.to_schedule(),
            evaluation: iterate.evaluation,
            violation: iterate.violation,
        }
    }
}

pub(super) struct Pool<'a> {
    pub level: &'a Level<'a>,
    /// The best first.
    pub members: Vec<Candidate>,
    /// The level's relaxed cost, once it is known.
    pub relaxed_cost: Option<f64>,
    /// A price of violations that outweighs what they could gain.
    pub violation_price: f64,
}

impl<'a> Pool<'a> {
    pub fn new(level: &'a Level<'a>) -> Self {
        Self { level, members: Vec::new(), relaxed_cost: None, violation_price: OVERRIDING_PRICE }
    }

    pub fn standing(&self) -> Standing {
        self.members.first().map_or(Standing::NONE, Candidate::standing)
    }

    /// The best objective of a feasible control; +∞ while there is none.
    pub fn best(&self) -> f64 {
        self.standing().feasible_objective()
    }

    /// Tells a rule of a round with this much work. While a feasible control may exist and none is known,
    /// no round counts as fruitless.
    pub fn record(&self, rule: &mut StoppingRule, work: f64) {
        rule.record(work, self.standing(), self.gap());
        if !self.members.is_empty()
            && !self.standing().is_feasible()
            && !self.level.run.record().is_infeasible
        {
            rule.renew();
        }
    }

    /// How far the best objective lies above the relaxed cost; 0 where that is not known. It is the scale of
    /// all decisions, so that neither the unit of the cost nor a constant in it matters.
    pub fn gap(&self) -> f64 {
        let pair = self.members.first().filter(|best| best.violation == 0.0).zip(self.relaxed_cost);
        pair.map_or(0.0, |(best, relaxed)| (best.evaluation.objective - relaxed).max(0.0))
    }

    pub fn has_short_arcs(&self) -> bool {
        self.members.first().is_some_and(|best| !self.level.resolves(best.evaluation.switches))
    }

    /// What free switching times must beat for a trial to be worth the steps on the grid.
    pub fn rival(&self) -> f64 {
        self.members.get(RIVAL).map_or(f64::INFINITY, |rival| rival.standing().feasible_objective())
    }

    /// Keeps the best control with each sequence of values. On the finest level, the run hears of it too.
    pub fn admit(&mut self, candidate: Candidate) -> Result<(), Error> {
        let (Candidate { schedule, evaluation, violation }, grid) = (&candidate, self.level.problem.grid());
        if self.level.is_finest() && candidate.standing() < self.standing() {
            self.level.run.offer(&Iterate {
                control: schedule.to_grid(grid)?,
                evaluation: evaluation.clone(),
                violation: *violation,
                trajectory: None,
            });
        }
        let is_alike = |member: &Candidate| member.schedule.indices() == schedule.indices();
        let place = self.members.partition_point(|member| member.standing() <= candidate.standing());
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
