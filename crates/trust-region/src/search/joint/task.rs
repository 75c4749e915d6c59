//! The problem with its unknowns, on whichever grid they give.

use std::sync::{Arc, Mutex, PoisonError};

use tvp::{Continuous, ContinuousCost, Cost, GridControl, Limit, Problem};
use tvp_relaxation::continuous::{Aim, Frame, Outcome, Path, Program, Stop, bytes_needed, stretches_to};

use super::tuning::*;

use crate::{Error, error::if_finite, run::Run, step::Iterate};

pub(super) struct Task<'a> {
    pub run: &'a Run<'a>,
    pub cost: &'a ContinuousCost,
    /// For the values that the cost holds.
    pub first: Arc<Frame<'a>>,
    /// For each parameter, whether the end time depends on it.
    pub moves_the_end: Vec<bool>,
    /// For each, whether its derivative misses something: it moves a jump, or moves the end past data, jumps or limits in
    /// absolute time.
    pub is_rough: Vec<bool>,
    /// The most values that a cell of the relaxed problem offers.
    pub most_choices: usize,
    /// The latest solver of the limits, with its problem.
    repairer: Mutex<Option<(Problem, tvp_bellman::Solver)>>,
    /// The iterate at which a stop has ended a program.
    unfinished: Mutex<Option<Path>>,
}

impl<'a> Task<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a ContinuousCost, stop: Stop) -> Result<Self, Error> {
        let (problem, held) = (run.given.problem, &cost.values().parameters);
        let most_choices = most_choices(run, cost)?;
        let first = Arc::new(Frame::new(problem, cost, held, stop)?);
        // Nearly to each bound, at a place that is no round number.
        let moved = |k: usize| {
            let range = &cost.unknowns().parameters[k];
            [range.min(), range.max()].map(|bound| {
                let mut parameters = held.clone();
                parameters[k] += (bound - held[k]) * PROBING_PART;
                parameters
            })
        };
        let has_other_grid =
            |parameters: &Vec<f64>| cost.family().grid(parameters).is_ok_and(|grid| grid != *cost.grid());
        let moves_the_end: Vec<bool> = (0..held.len()).map(|k| moved(k).iter().any(has_other_grid)).collect();
        let has_timed_limits = problem.limits().rules().iter().any(|rule| {
            rule.limit.duration().is_some()
                || rule.control.is_some_and(|control| problem.limits().period(control).is_some())
                || matches!(rule.limit, Limit::Window { .. })
        });
        let mut has_rough_end = has_timed_limits;
        for parameters in (0..held.len()).flat_map(moved).filter(has_other_grid) {
            has_rough_end = has_rough_end
                || !stretches_to(&first, &Frame::new(problem, cost, &parameters, stop)?, &parameters)?;
        }
        let is_rough = (0..held.len())
            .map(|k| cost.family().moves_a_jump(k) || (has_rough_end && moves_the_end[k]))
            .collect();
        Ok(Self {
            run,
            cost,
            first,
            moves_the_end,
            is_rough,
            most_choices,
            repairer: Mutex::new(None),
            unfinished: Mutex::new(None),
        })
    }

    pub fn has_free_end(&self) -> bool {
        self.moves_the_end.contains(&true)
    }

    pub fn has_rough(&self) -> bool {
        self.is_rough.contains(&true)
    }

    pub fn effort(&self) -> f64 {
        self.run.given.settings.effort
    }

    pub fn charge_a_setup(&self) {
        self.run.charge(SETUP_WORK + SETUP_WORK_PER_CELL * self.first.problem.grid().cells() as f64);
    }

    /// `None` if these parameters leave no time.
    pub fn frame(&self, parameters: &[f64]) -> Result<Option<Arc<Frame<'a>>>, Error> {
        match self.cost.family().grid(parameters) {
            Ok(grid) if grid == *self.cost.grid() => Ok(Some(self.first.clone())),
            Ok(_) => {
                self.charge_a_setup();
                let frame =
                    Frame::new(self.run.given.problem, self.cost, parameters, &|| self.run.should_stop())?;
                Ok(Some(Arc::new(frame)))
            }
            Err(_) => Ok(None),
        }
    }

    /// Runs a program, and charges for it. `None` if its start is not finite.
    pub fn solve(
        &self,
        frame: &Frame,
        start: &Path,
        barrier: f64,
        pins_the_rough: bool,
        aim: Aim,
    ) -> Result<Option<Outcome>, Error> {
        let (is_pinned, stop) =
            (if pins_the_rough { &self.is_rough[..] } else { &[] }, || self.run.should_stop());
        if_finite(Program::new(frame, start, barrier, is_pinned, &stop).and_then(|mut program| {
            let outcome = program.solve(aim);
            if matches!(outcome, Err(tvp_relaxation::Error::Stopped)) {
                *self.unfinished.lock().unwrap_or_else(PoisonError::into_inner) = Some(program.path());
            }
            self.charge_a_setup();
            self.run.charge(program.work());
            outcome
        }))
    }

    pub fn take_unfinished(&self) -> Option<Path> {
        self.unfinished.lock().unwrap_or_else(PoisonError::into_inner).take()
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
        let mut known = self.repairer.lock().unwrap_or_else(PoisonError::into_inner);
        let mut solver = match known.take().filter(|known| known.0 == *problem) {
            Some(known) => known.1,
            None => tvp_bellman::Solver::with_settings_until(
                problem,
                &self.run.given.settings.subproblem,
                &|| self.run.should_stop(),
            )?,
        };
        let repaired = solver.repair_until(&control, &|| self.run.should_stop());
        *known = Some((problem.clone(), solver));
        Ok(repaired?)
    }

    /// The objective and the violation by a plain simulation, for values that keep the limits.
    pub fn assess(&self, values: &[u32], continuous: Continuous) -> Result<Iterate, Error> {
        assess(self.run, self.cost, values, continuous)
    }
}

/// [`Task::assess`], before there is a task.
pub(super) fn assess(
    run: &Run,
    cost: &ContinuousCost,
    values: &[u32],
    continuous: Continuous,
) -> Result<Iterate, Error> {
    let (held, problem) = (cost.holding(&continuous)?, run.given.problem);
    let control = GridControl::from_indices(held.grid(), problem.set(), values.to_vec())?;
    let (cost, violation) = run.timed(|| match held.constraints() {
        Some(constraints) => Ok::<_, Error>(constraints.assess(&control)?),
        None => Ok((problem.with_grid(held.grid()).evaluate(&held, &control)?.cost, 0.0)),
    })?;
    let evaluation = problem.evaluation(&control.to_schedule(), cost);
    Ok(Iterate { control, evaluation, violation, continuous: Some(Arc::new(continuous)) })
}

fn most_choices(run: &Run, cost: &ContinuousCost) -> Result<usize, Error> {
    let (problem, limit) = (run.given.problem, run.given.settings.subproblem.memory_limit);
    let columns = 1 + cost.unknowns().controls.len();
    let wanted = (MOST_COLUMNS / columns).clamp(*CHOICES.start(), *CHOICES.end()).min(problem.set().count());
    let fitting = (1..=wanted).rev().find(|&choices| bytes_needed(problem, cost, choices) <= limit as u128);
    fitting.ok_or_else(|| Error::MemoryLimit { needed: bytes_needed(problem, cost, 1), limit })
}
