//! Integer controls from the forward search along a path.

use rand::{RngExt, seq::IndexedRandom};
use tvp_beam::{Search, Settings};
use tvp_relaxation::continuous::{Ending, Manner, Outcome, Path, Steering};

use super::{leader::Leader, settle::Trial, task::Task, tuning::*};
use crate::{
    Error,
    error::if_finite,
    search::{
        Rng,
        neighbourhoods::Neighbourhood,
        rounding::{Measure, sum_up},
        tuning::{DIVERSITIES, WORK_PER_CHILD, WORK_PER_LAYER, WORK_PER_TABLE_ENTRY},
    },
};

/// One pass, and the settling of its best controls.
pub(super) struct Pass {
    pub manner: Manner,
    width: usize,
    /// Whether the best control guides it in place of the relaxed one, and whether it keeps to a neighbourhood of that.
    follows_the_leader: bool,
    is_local: bool,
}

impl Pass {
    pub fn first() -> Self {
        Self { manner: PRICING, width: FIRST_WIDTH, follows_the_leader: false, is_local: false }
    }

    /// Rounds take the two manners in turn, twice along the relaxed control and twice along the best one, and the beam
    /// widens with the rounds that were fruitless. No setting suits every problem, so the finer ones are random.
    pub fn of_round(
        round: usize,
        fruitless: usize,
        leader: &Leader,
        has_relaxed: bool,
        rng: &mut Rng,
    ) -> Self {
        let mut around = |typical: f64| typical * SETTINGS_SPREAD.powf(rng.random_range(-1.0..1.0));
        let (price, stiffness, margin) =
            (around(TYPICAL_PRICE), around(TYPICAL_STIFFNESS), around(TYPICAL_MARGIN));
        // A control that breaks a constraint has the costates of that alone.
        let follows_the_leader =
            !has_relaxed || (round % KINDS_OF_PASS >= KINDS_OF_PASS / 2 && leader.standing().is_feasible());
        // A pass holds the parameters, so far from its guide it rarely keeps the constraints. Feedback then comes first.
        let has_parameters = !leader.task.cost.unknowns().parameters.is_empty();
        let has_margin = has_parameters && rng.random();
        Self {
            manner: Manner {
                has_feedback: round.is_multiple_of(2) == has_parameters,
                price,
                stiffness,
                margin: if has_margin { margin } else { 0.0 },
                phase: rng.random(),
            },
            width: FIRST_WIDTH << (fruitless / KINDS_OF_PASS).min(MOST_DOUBLINGS),
            is_local: follows_the_leader && rng.random(),
            follows_the_leader,
        }
    }

    /// [`Pass::run`] along the best control or the relaxed one. Returns `None` if there is no such guide.
    pub fn run_along(
        &self,
        leader: &mut Leader,
        relaxed: Option<&Outcome>,
        rng: &mut Rng,
    ) -> Result<Option<bool>, Error> {
        let own = leader.best.as_ref().filter(|_| self.follows_the_leader).map(|best| best.outcome.clone());
        own.as_deref().or(relaxed).map(|guide| self.run(leader, guide, rng)).transpose()
    }

    /// Goes along one of a program's stations. Returns whether it found a better control.
    pub fn run(&self, leader: &mut Leader, guide: &Outcome, rng: &mut Rng) -> Result<bool, Error> {
        let (task, stop) = (leader.task, || leader.task.run.should_stop());
        let stations: Vec<&Path> =
            guide.stations.iter().filter(|station| GUIDING_BARRIERS.contains(&station.barrier)).collect();
        let path = stations.choose(rng).copied().unwrap_or(&guide.path);
        let Some(frame) = task.frame(&path.parameters)? else { return Ok(false) };
        let Some(steering) = if_finite(Steering::new(&frame, path, self.manner, &stop))? else {
            return Ok(false);
        };
        let (problem, memory_limit) = (&frame.problem, task.run.given.settings.subproblem.memory_limit);
        let search = match Search::within(problem, &steering, steering.tangent(), memory_limit, &stop) {
            Err(tvp_beam::Error::TooLarge) => return Ok(false),
            search => search?.with_variants(steering.variants()),
        };
        let mut settings = Settings::default();
        (settings.width, settings.finalists, settings.diversity) =
            (self.width, FINALISTS, DIVERSITIES[rng.random_range(0..DIVERSITIES.len())]);
        let centre = leader.best.as_ref().filter(|_| self.is_local).map(|best| &best.iterate.control);
        let pass = match centre {
            Some(centre) => {
                let around = Neighbourhood::random(problem.set().dimension(), problem.grid().cells(), rng);
                search.pass_among(&settings, &|cell, value| around.allows(centre, cell, value))?
            }
            None => search.pass(&settings)?,
        };
        task.charge_a_setup();
        let own_work = WORK_PER_CHILD * pass.steps as f64 + WORK_PER_LAYER * problem.grid().cells() as f64;
        task.run.charge(steering.work() + own_work + WORK_PER_TABLE_ENTRY * search.size() as f64);
        let mut trials = Vec::new();
        for finalist in &pass.finalists {
            if trials.len() < SETTLED_FINALISTS && leader.is_new(finalist.control.indices(), path) {
                trials.push(Trial::new(steering.replay(&finalist.variants)?, TRIAL_BARRIER));
            }
        }
        let before = leader.standing();
        leader.challenge(&trials)?;
        if let Some(first) = pass.finalists.first().filter(|_| guide.ending != Ending::Converged) {
            leader.consider(steering.replay(&first.variants)?, guide)?;
        }
        Ok(leader.standing() < before)
    }
}

/// The path with the control within the limits that is nearest to the sum-up rounding of a relaxed one.
pub(super) fn rounded(task: &Task, relaxed: &Path) -> Result<Option<Path>, Error> {
    let Some(frame) = task.frame(&relaxed.parameters)? else { return Ok(None) };
    let problem = &frame.problem;
    let rounded = sum_up(&relaxed.shares(problem.set()), problem, 1.0, Measure::TimeAtEachValue)?
        .to_grid(problem.grid())?;
    match task.nearest(problem, rounded) {
        Err(Error::Infeasible { .. } | Error::Subproblem(_)) => Ok(None),
        found => Ok(Some(relaxed.with_values(found?.indices()))),
    }
}

/// Settles the [`rounded`] path.
pub(super) fn try_rounding(leader: &mut Leader, relaxed: &Path) -> Result<(), Error> {
    let Some(path) = rounded(leader.task, relaxed)? else { return Ok(()) };
    leader.is_new(&path.values(), relaxed);
    leader.challenge(&[Trial::new(path, TRIAL_BARRIER)]).map(drop)
}
