//! The problem with its unknowns, on whichever grid they give.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tvp::{ContinuousCost, Cost, GridControl, Limit, Problem};
use tvp_shooting::shared::{
    self as shooting, Discretisation, InteriorPoint, Options, Outcome, Stop, Trajectory, bytes_needed,
};

use super::{
    rollout::{Penalties, Rollout},
    tuning::*,
};
use crate::{Error, error::if_finite, run::Run, step::Iterate};

pub(super) struct Context<'a> {
    pub run: &'a Run<'a>,
    pub cost: &'a ContinuousCost,
    /// For the parameters that the cost holds.
    pub first: Arc<Discretisation<'a>>,
    /// For each parameter, whether the end time depends on it.
    pub moves_the_end: Vec<bool>,
    /// For each, whether its derivative misses something: it moves a jump, or moves the end past data, jumps or limits in
    /// absolute time.
    pub is_nonsmooth: Vec<bool>,
    /// The most modes of a cell in the relaxed problem.
    pub most_modes: usize,
    /// Hashes of the integer controls that have had a fixed-integer solve.
    pub tried: Mutex<HashSet<u64>>,
    /// The latest solver of the limits, with its problem.
    repairer: Mutex<Option<(Problem, tvp_bellman::Solver)>>,
    /// The iterate at which a stop has ended the interior-point method.
    unfinished: Mutex<Option<Trajectory>>,
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Context<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a ContinuousCost, stop: Stop) -> Result<Self, Error> {
        let (problem, held, family) = (run.given.problem, &cost.values().parameters, cost.family());
        let (most_modes, first) =
            (most_modes(run, cost)?, Arc::new(Discretisation::new(problem, cost, held, stop)?));
        // For each parameter, those at either of its bounds that give another grid.
        let other_ends = cost.unknowns().parameters.iter().enumerate().map(|(k, range)| {
            let moved =
                [range.min(), range.max()].map(|bound| [&held[..k], &[bound], &held[k + 1..]].concat());
            Vec::from_iter(
                moved.into_iter().filter(|moved| family.grid(moved).is_ok_and(|grid| grid != *cost.grid())),
            )
        });
        let other_ends: Vec<Vec<Vec<f64>>> = other_ends.collect();
        let mut has_nonsmooth_end = family.has_data_in_time()
            || problem.limits().rules().iter().any(|rule| {
                rule.limit.duration().is_some()
                    || rule.control.is_some_and(|control| problem.limits().period(control).is_some())
                    || matches!(rule.limit, Limit::Window { .. })
            });
        for parameters in other_ends.iter().flatten() {
            has_nonsmooth_end = has_nonsmooth_end
                || !first.has_the_rules_of(&Discretisation::new(problem, cost, parameters, stop)?);
        }
        let moves_the_end: Vec<bool> = other_ends.iter().map(|own| !own.is_empty()).collect();
        let is_nonsmooth = (0..held.len())
            .map(|k| family.moves_a_jump(k) || (has_nonsmooth_end && moves_the_end[k]))
            .collect();
        let (tried, repairer, unfinished) = Default::default();
        Ok(Self { run, cost, first, moves_the_end, is_nonsmooth, most_modes, tried, repairer, unfinished })
    }

    pub fn has_nonsmooth_parameters(&self) -> bool {
        self.is_nonsmooth.contains(&true)
    }

    /// The trajectory of the best control so far.
    pub fn incumbent(&self) -> Option<Arc<Trajectory>> {
        self.run.best().ok()?.trajectory
    }

    /// Charges the run for some operations, and for setting them up.
    fn charge(&self, operations: f64) {
        self.run.charge(operations + SETUP_WORK_PER_CELL * self.first.cells() as f64 + SETUP_WORK);
    }

    /// `None` if these parameters leave no time.
    pub fn discretisation(&self, parameters: &[f64]) -> Result<Option<Arc<Discretisation<'a>>>, Error> {
        let Ok(grid) = self.cost.family().grid(parameters) else { return Ok(None) };
        if grid == *self.cost.grid() {
            return Ok(Some(self.first.clone()));
        }
        Ok(Some(Arc::new(Discretisation::new(self.run.given.problem, self.cost, parameters, &|| {
            self.run.should_stop()
        })?)))
    }

    /// Runs the interior-point method. `None` if its start is not finite.
    pub fn minimise(
        &self,
        start: &Trajectory,
        fixes_the_nonsmooth: bool,
        options: Options,
    ) -> Result<Option<Outcome>, Error> {
        let Some(discretisation) = self.discretisation(&start.parameters)? else { return Ok(None) };
        let (is_fixed, stop) =
            (if fixes_the_nonsmooth { &self.is_nonsmooth[..] } else { &[] }, || self.run.should_stop());
        if_finite(InteriorPoint::new(&discretisation, start, is_fixed, options, &stop).and_then(
            |mut method| {
                let outcome = method.solve();
                if matches!(outcome, Err(shooting::Error::Stopped)) {
                    *locked(&self.unfinished) = Some(method.trajectory());
                }
                self.charge(method.work());
                outcome
            },
        ))
    }

    pub fn take_unfinished(&self) -> Option<Trajectory> {
        locked(&self.unfinished).take()
    }

    /// Lends a task the rollout around a trajectory. Without penalties, it is one that only prices the values. `None` if
    /// the trajectory is not finite.
    pub fn with_rollout<T>(
        &self,
        reference: &Trajectory,
        penalties: Option<Penalties>,
        task: impl FnOnce(&Rollout) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        // A search ends by its work, so a failure must count too.
        self.charge(0.0);
        let Some(discretisation) = self.discretisation(&reference.parameters)? else { return Ok(None) };
        let rollout = Rollout::new(&discretisation, reference, penalties.unwrap_or(PRICING), &|| {
            self.run.should_stop()
        });
        let Some(rollout) = if_finite(rollout)? else { return Ok(None) };
        let result = task(&rollout);
        self.run.charge(rollout.work());
        result.map(Some)
    }

    /// Whether these values keep the limits on the grid of these parameters.
    pub fn keeps_limits(&self, values: &[u32], parameters: &[f64]) -> Result<bool, Error> {
        let (Ok(grid), problem) = (self.cost.family().grid(parameters), self.run.given.problem) else {
            return Ok(false);
        };
        let control = GridControl::from_indices(&grid, problem.set(), values.to_vec())?;
        Ok(problem.with_grid(&grid).breaches(&control)?.is_empty())
    }

    /// The nearest control that keeps a problem's limits.
    pub fn nearest(&self, problem: &Problem, control: GridControl) -> Result<GridControl, Error> {
        if problem.breaches(&control)?.is_empty() {
            return Ok(control);
        }
        let (mut known, stop) = (locked(&self.repairer), || self.run.should_stop());
        let mut solver = match known.take().filter(|known| known.0 == *problem) {
            Some(known) => known.1,
            None => {
                tvp_bellman::Solver::with_settings_until(problem, &self.run.given.settings.subproblem, &stop)?
            }
        };
        let repaired = solver.repair_until(&control, &stop);
        *known = Some((problem.clone(), solver));
        Ok(repaired?)
    }

    /// The objective and the violation by a plain simulation, for a trajectory whose values keep the limits.
    pub fn assess(&self, trajectory: Trajectory) -> Result<Iterate, Error> {
        assess(self.run, self.cost, trajectory)
    }

    /// Offers such a trajectory to the run as it is, if it is finite.
    pub fn offer(&self, trajectory: Trajectory) -> Result<(), Error> {
        if_finite(self.assess(trajectory)).map(|found| found.iter().for_each(|found| self.run.offer(found)))
    }
}

/// [`Context::assess`], before there is a context.
pub(super) fn assess(run: &Run, cost: &ContinuousCost, trajectory: Trajectory) -> Result<Iterate, Error> {
    let (held, problem) = (cost.holding(&trajectory.continuous())?, run.given.problem);
    let control = GridControl::from_indices(held.grid(), problem.set(), trajectory.values())?;
    let (cost, violation) = run.timed(|| match held.constraints() {
        Some(constraints) => Ok::<_, Error>(constraints.assess(&control)?),
        None => Ok((problem.with_grid(held.grid()).evaluate(&held, &control)?.cost, 0.0)),
    })?;
    let evaluation = problem.evaluation(&control.to_schedule(), cost);
    Ok(Iterate { control, evaluation, violation, trajectory: Some(Arc::new(trajectory)) })
}

fn most_modes(run: &Run, cost: &ContinuousCost) -> Result<usize, Error> {
    let (problem, limit) = (run.given.problem, run.given.settings.subproblem.memory_limit);
    let per_mode = 1 + cost.unknowns().controls.len();
    let wanted =
        (MOST_STAGE_CONTROLS / per_mode).clamp(*MODES.start(), *MODES.end()).min(problem.set().count());
    let fitting = (1..=wanted).rev().find(|&modes| bytes_needed(problem, cost, modes) <= limit as u128);
    fitting.ok_or_else(|| Error::MemoryLimit { needed: bytes_needed(problem, cost, 1), limit })
}
