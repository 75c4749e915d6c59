//! The search for a model with curves. It is the paper's trust-region method, with rows in its subproblem.
//!
//! ```text
//! relaxed problem ─► mixed-integer subproblem ─► continuous unknowns ─► actual against predicted reduction
//!                              ▲                                                        │
//!                              └─── new tangents, a new point, perhaps a smaller radius ┘
//! ```
//!
//! The radius bounds the L¹ distance of the integer controls from the incumbent's. While every curve has an outer
//! approximation, the subproblem is a relaxation. It then needs no radius, and its bound holds for the model.

mod approximation;
mod continuous;
#[cfg(test)]
mod taylor;
mod tuning;

pub use approximation::Approximation;
use continuous::ContinuousProblem;
use tuning::{ACCEPTANCE, ACCURACY, EFFORTS, RELAXED_ACCURACY};
use tvp_milp::{Monitor, Outcome, Program, Request, Status, shared::INTEGRALITY};
use tvp_symbolic::shared::Plan;

use crate::{
    affine::Affine,
    error::Error,
    judge::Judge,
    options::Goal,
    search::{self, search},
    solve::Task,
    transcription::Transcription,
};

struct Method<'a, 'b> {
    task: &'a Task<'a>,
    goal: Goal<'a>,
    /// Its program is the latest subproblem.
    transcription: Transcription,
    approximation: Approximation,
    judge: &'a mut Judge<'b>,
    incumbent: Option<Incumbent>,
    bound: f64,
}

/// The best values so far, whose curves have no defects worth speaking of.
struct Incumbent {
    values: Vec<f64>,
    /// Infinite if the simulation refuses their plan.
    objective: f64,
}

/// Shows a subproblem's bound only if that holds for the model.
struct Progress<'a> {
    monitor: &'a dyn Monitor,
    objective: f64,
    bound: f64,
    is_relaxation: bool,
}

impl Monitor for Progress<'_> {
    fn should_stop(&self) -> bool {
        self.monitor.should_stop()
    }

    fn progress(&self, _: f64, bound: f64) {
        let bound = if self.is_relaxation { bound.max(self.bound) } else { self.bound };
        self.monitor.progress(self.objective, bound.min(self.objective));
    }
}

/// Offers its plans to the judge. The outcome has no values, and its bound and a status of `Infeasible` are proven.
pub fn solve(
    task: &Task,
    goal: Goal,
    mut transcription: Transcription,
    judge: &mut Judge,
    start: Option<&Plan>,
) -> Result<Outcome, Error> {
    let approximation =
        Approximation::new(transcription.program.clone(), std::mem::take(&mut transcription.curves));
    let mut method =
        Method { task, goal, transcription, approximation, judge, incumbent: None, bound: f64::NEG_INFINITY };
    let status = method.run(start)?;
    method.progress(false).progress(f64::NAN, f64::NAN);
    let mut outcome = Outcome::new(if task.monitor.should_stop() && status != Status::Infeasible {
        Status::Stopped
    } else {
        status
    });
    outcome.bound = outcome.bound.max(method.bound);
    Ok(outcome)
}

impl<'a> Method<'a, '_> {
    fn run(&mut self, start: Option<&Plan>) -> Result<Status, Error> {
        if self.solve_relaxed_problem() == Status::Infeasible {
            return Ok(Status::Infeasible);
        }
        if let Some(start) = start {
            self.transcription.program = self.approximation.relaxation();
            self.task.completed(&self.transcription, start).inspect(|values| _ = self.improve(values));
        }
        let mut radius = f64::INFINITY;
        for effort in EFFORTS {
            if self.is_done() {
                break;
            }
            let is_relaxation = self.approximation.is_outer();
            let (before, outcome) =
                self.solve_subproblem(if is_relaxation { f64::INFINITY } else { radius }, effort)?;
            if is_relaxation && outcome.status == Status::Infeasible && self.incumbent.is_none() {
                return Ok(Status::Infeasible);
            }
            if is_relaxation && outcome.bound.is_finite() {
                self.bound = self.bound.max(outcome.bound);
            }
            let Some(values) = outcome.values else { continue };
            let predicted = before - self.transcription.program.objective(&values);
            let (objective, distance) = (self.objective(), self.distance().value(&values));
            if objective.is_finite() && predicted <= self.task.settings.gap * self.task.size_of(objective) {
                // A short search says little.
                if effort > EFFORTS[0] || outcome.status != Status::WorkLimit {
                    break;
                }
                continue;
            }
            self.improve(&values);
            let has_fallen_short =
                objective - self.objective() < ACCEPTANCE * predicted && predicted.is_finite();
            radius = if has_fallen_short { (distance / 2.0).floor() } else { f64::INFINITY };
        }
        Ok(Status::WorkLimit)
    }

    fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.objective)
    }

    fn is_done(&self) -> bool {
        let objective = self.objective();
        let is_within_gap =
            objective.is_finite() && objective - self.bound <= self.task.settings.gap * objective.abs();
        is_within_gap
            || self.task.monitor.should_stop()
            || (self.goal != Goal::Objective && self.judge.feasible().is_some())
    }

    fn progress(&self, is_relaxation: bool) -> Progress<'a> {
        let monitor = if self.goal == Goal::Objective { self.task.monitor } else { &self.task.stop_only };
        let objective = self.judge.feasible().map_or(f64::INFINITY, |best| best.evaluation.objective);
        Progress { monitor, objective, bound: self.bound, is_relaxation }
    }

    /// Gives a first bound, and the first points and tangents.
    fn solve_relaxed_problem(&mut self) -> Status {
        let mut request = Request::new();
        request.monitor = &self.task.stop_only;
        let Ok(outcome) = self.task.engine.solve(&self.approximation.relaxation().relaxed(), &request) else {
            return Status::WorkLimit;
        };
        if let Some(values) = &outcome.values {
            self.bound = outcome.bound;
            self.approximation.move_to(values);
            self.approximation.add_tangents(values);
        }
        if outcome.status != Status::Infeasible {
            ContinuousProblem::new(self.task, &mut self.approximation, None).minimise(RELAXED_ACCURACY);
        }
        outcome.status
    }

    /// The L¹ distance from the incumbent, of the integer controls that are at an end of their range there.
    fn distance(&self) -> Affine {
        let Some(Incumbent { values, .. }) = &self.incumbent else { return Affine::default() };
        let (columns, controls) =
            (self.approximation.linear.columns(), self.transcription.variables.integers.iter().flatten());
        let of_column = |&(k, _): &(usize, f64)| match values[k].round() {
            value if value <= columns[k].lower + INTEGRALITY => Affine::column(k) - value,
            value if value >= columns[k].upper - INTEGRALITY => -Affine::column(k) + value,
            _ => Affine::default(),
        };
        controls.flat_map(|control| &control.terms).map(of_column).sum()
    }

    /// Also returns what the subproblem makes of the incumbent's integers.
    fn solve_subproblem(&mut self, radius: f64, effort: f64) -> Result<(f64, Outcome), Error> {
        let mut program = self.approximation.subproblem();
        let start =
            self.incumbent.as_ref().and_then(|incumbent| self.with_integers_of(&program, &incumbent.values));
        if radius.is_finite() {
            let Affine { constant, terms } = self.distance();
            program.add_row(terms, f64::NEG_INFINITY, radius - constant);
        }
        let before = start.as_ref().map_or(f64::INFINITY, |start| program.objective(start));
        self.transcription.program = program;
        let (monitor, settings) = (self.progress(self.approximation.is_outer()), self.task.search_settings());
        let settings = search::Settings {
            monitor: &monitor,
            start: start.as_deref(),
            effort: effort * settings.effort,
            ..settings
        };
        // The simulation cannot confirm values whose curves have defects, so each kink is taken as it is only if it is exact.
        let outcome = search(&self.transcription, settings, &mut |_, _| false)?;
        Ok((before, outcome))
    }

    /// The best values of a program with the same integers as these.
    fn with_integers_of(&self, program: &Program, values: &[f64]) -> Option<Vec<f64>> {
        let (mut fixed, mut request) = (program.relaxed(), Request::new());
        for ((column, own), value) in fixed.columns_mut().iter_mut().zip(program.columns()).zip(values) {
            if own.is_integer {
                column.fix(value.round());
            }
        }
        request.monitor = &self.task.stop_only;
        self.task.engine.solve(&fixed, &request).ok()?.values
    }

    /// Solves for the continuous unknowns that go with the integers of these values. The best result is the incumbent,
    /// at which the curves are then linearised.
    fn improve(&mut self, values: &[f64]) {
        let Self { task, goal, transcription, approximation, judge, .. } = self;
        let mut values = values.to_vec();
        for kink in &transcription.kinks {
            if (values[kink.side] - values[kink.side].round()).abs() > INTEGRALITY {
                values[kink.side] = f64::from(kink.argument.value(&values) > 0.0);
            }
        }
        approximation.move_to(&values);
        approximation.add_tangents(&values);
        let mut objective = f64::INFINITY;
        let mut is_feasible = |values: &[f64]| {
            let simulation =
                judge.offer(transcription.plan(task.model, values), 0.0).ok().filter(|own| own.is_feasible());
            simulation.inspect(|own| objective = objective.min(own.evaluation.objective)).is_some()
        };
        is_feasible(&values);
        let found = task.with_grace(|task| {
            let mut problem = ContinuousProblem::new(task, approximation, Some(&values));
            let minimum = problem.minimise(ACCURACY)?;
            Some(problem.restore(minimum, &mut is_feasible))
        });
        if let Some(found) = found {
            let objective = if *goal == Goal::Objective { objective } else { found.merit() };
            if objective <= self.objective() {
                self.incumbent = Some(Incumbent { values: found.values, objective });
            }
        }
        self.incumbent.iter().for_each(|incumbent| self.approximation.move_to(&incumbent.values));
    }
}
