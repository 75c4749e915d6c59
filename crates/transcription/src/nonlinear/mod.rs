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
use tuning::{
    ACCEPTANCE, ACCURACY, BLENDS, FIRST_SHARE, GOOD_ENOUGH, MOST_SUBPROBLEMS, RELAXED_ACCURACY,
    SHARE_OF_A_LINEARISATION, SHARE_OF_A_RELAXATION,
};
use tvp_milp::{Monitor, Outcome, Program, Request, Status, shared::INTEGRALITY};
use tvp_symbolic::shared::Plan;

use crate::{
    affine::Affine,
    error::Error,
    judge::Judge,
    options::Goal,
    rounding::roundings,
    search::{self, Sequence, search_next},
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
    /// That of the latest subproblem, unless its search has closed the gap.
    open_bound: Option<f64>,
    sequence: Sequence,
    /// The solution of the relaxed problem.
    relaxed: Option<Vec<f64>>,
}

/// The best values so far, whose curves have no defects worth speaking of.
struct Incumbent {
    values: Vec<f64>,
    /// Infinite if the simulation refuses their plan.
    objective: f64,
}

/// What a subproblem has given.
struct Step {
    outcome: Outcome,
    /// By how much its solution beats the incumbent's integers there.
    predicted: f64,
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
    let mut method = Method {
        task,
        goal,
        transcription,
        approximation,
        judge,
        incumbent: None,
        bound: f64::NEG_INFINITY,
        open_bound: None,
        sequence: Sequence::default(),
        relaxed: None,
    };
    let status = method.run(start)?;
    if task.monitor.should_stop() && method.judge.feasible().is_none() {
        method.round_the_relaxed_solution();
    }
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
        if self.task.settings.only_bounds_curves && !self.approximation.is_outer() {
            return Ok(Status::WorkLimit);
        }
        self.transcription.program = self.approximation.relaxation();
        let start = start.and_then(|start| self.task.completed(&self.transcription, start));
        start.iter().for_each(|values| self.approximation.add_tangents(values));
        if self.solve_relaxation() == Status::Infeasible {
            return Ok(Status::Infeasible);
        }
        if self.task.settings.only_bounds_curves {
            return Ok(Status::WorkLimit);
        }
        let relaxed =
            ContinuousProblem::new(self.task, &mut self.approximation, None).minimise(RELAXED_ACCURACY);
        self.relaxed = relaxed.map(|own| own.values).or(self.relaxed.take());
        start.iter().for_each(|values| self.improve(values));
        // Without integer controls, the relaxed problem is the problem.
        if let Some(relaxed) = self.relaxed.clone().filter(|_| self.task.model.integers.levels.is_empty()) {
            self.improve(&relaxed);
            if self.objective().is_finite()
                && !self.approximation.is_outer()
                && !self.approximation.linear.has_integers()
            {
                return Ok(Status::WorkLimit);
            }
        }
        if self.find_first_plan()? == Status::Infeasible {
            return Ok(Status::Infeasible);
        }
        self.descend()?;
        Ok(Status::WorkLimit)
    }

    /// One short search, and longer ones for as long as the simulation refuses their plans. Each is linearised at the
    /// last plan, or has a tangent there. A linearisation without a solution proves nothing, so the relaxation follows it.
    fn find_first_plan(&mut self) -> Result<Status, Error> {
        let mut is_relaxation = self.approximation.is_outer();
        for attempt in 0..MOST_SUBPROBLEMS {
            if self.is_done() || (attempt > 0 && (self.objective().is_finite() || self.is_spent())) {
                break;
            }
            let program =
                if is_relaxation { self.approximation.relaxation() } else { self.approximation.subproblem() };
            let share = if attempt == 0 { FIRST_SHARE } else { SHARE_OF_A_LINEARISATION };
            match self.solve_subproblem(program, is_relaxation, share)?.outcome {
                Outcome { values: Some(values), .. } => self.improve(&values),
                Outcome { status: Status::Infeasible, .. } if !is_relaxation => {
                    is_relaxation = true;
                    continue;
                }
                Outcome { status: Status::Infeasible, .. } if self.objective().is_infinite() => {
                    return Ok(Status::Infeasible);
                }
                _ => break,
            }
            is_relaxation = self.approximation.is_outer();
        }
        Ok(Status::WorkLimit)
    }

    /// Solves subproblems until none gains any more, with any of the slopes.
    fn descend(&mut self) -> Result<(), Error> {
        let (mut radius, mut failures, mut blends) =
            (f64::INFINITY, 0, BLENDS.into_iter().cycle().peekable());
        for _ in 0..MOST_SUBPROBLEMS {
            let (objective, is_relaxation) = (self.objective(), self.approximation.is_outer());
            if objective.is_infinite() || self.is_done() || self.is_spent() || self.is_good_enough() {
                break;
            }
            let blend = *blends.peek().filter(|_| !is_relaxation).unwrap_or(&0.0);
            let share = if is_relaxation { SHARE_OF_A_RELAXATION } else { SHARE_OF_A_LINEARISATION };
            let program = self.subproblem(blend, if is_relaxation { f64::INFINITY } else { radius });
            let Step { outcome, predicted } = self.solve_subproblem(program, is_relaxation, share)?;
            let least_gain = self.task.settings.gap * self.task.size_of(objective);
            let trial = outcome.values.filter(|_| predicted > least_gain);
            let distance = trial.as_ref().map(|values| self.distance().value(values));
            trial.inspect(|values| self.improve(values));
            let actual = objective - self.objective();
            radius = match distance {
                // New tangents take the place of a radius, and other slopes do.
                Some(distance) if blend == 0.0 && !is_relaxation && actual < ACCEPTANCE * predicted => {
                    (distance / 2.0).floor()
                }
                _ => f64::INFINITY,
            };
            if actual > least_gain || (is_relaxation && distance.is_some()) {
                failures = 0;
            } else if radius.is_infinite() || radius < 1.0 {
                (failures, radius) = (failures + 1, f64::INFINITY);
                blends.next();
            }
            if failures >= if is_relaxation { 1 } else { BLENDS.len() } {
                break;
            }
        }
        Ok(())
    }

    /// For a run that has been stopped before its first plan.
    fn round_the_relaxed_solution(&mut self) {
        let Some(relaxed) = &self.relaxed else { return };
        for plan in roundings(&self.transcription, self.task.model, relaxed).collect::<Vec<_>>() {
            if self.judge.feasible().is_none()
                && self.judge.offer(plan.clone(), 0.0).is_ok_and(|own| own.keeps_limits)
            {
                self.transcription.program = self.approximation.relaxation();
                let values = self.task.with_grace(|task| task.completed(&self.transcription, &plan));
                values.inspect(|values| self.improve(values));
            }
        }
    }

    fn is_spent(&self) -> bool {
        self.sequence.spent >= 1.0
    }

    fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.objective)
    }

    /// Whether the incumbent is so near the bound of an open subproblem that a search is not worth starting anew.
    fn is_good_enough(&self) -> bool {
        let (objective, settings) = (self.objective(), self.task.settings);
        let tolerance = GOOD_ENOUGH * settings.gap / settings.effort * objective.abs();
        self.open_bound.is_some_and(|bound| (objective - bound).abs() <= tolerance)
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
    fn solve_relaxation(&mut self) -> Status {
        let mut request = Request::new();
        request.monitor = &self.task.stop_only;
        let Ok(outcome) = self.task.engine.solve(&self.approximation.relaxation().relaxed(), &request) else {
            return Status::WorkLimit;
        };
        if let Some(values) = &outcome.values {
            (self.bound, self.relaxed) = (outcome.bound, Some(values.clone()));
            self.approximation.move_to(values);
            self.approximation.add_tangents(values);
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

    /// Its slopes are those at this fraction of the way from the incumbent to the relaxed solution.
    fn subproblem(&self, blend: f64, radius: f64) -> Program {
        let mut program = match (&self.incumbent, &self.relaxed) {
            (Some(Incumbent { values, .. }), Some(relaxed)) if blend > 0.0 => {
                let between = Vec::from_iter(
                    values.iter().zip(relaxed).map(|(own, other)| own + blend * (other - own)),
                );
                self.approximation.subproblem_with_slopes_from(&between, values)
            }
            _ => self.approximation.subproblem(),
        };
        if radius.is_finite() {
            let Affine { constant, terms } = self.distance();
            program.add_row(terms, f64::NEG_INFINITY, radius - constant);
        }
        program
    }

    fn solve_subproblem(&mut self, program: Program, is_relaxation: bool, share: f64) -> Result<Step, Error> {
        let start =
            self.incumbent.as_ref().and_then(|incumbent| self.with_integers_of(&program, &incumbent.values));
        let before = start.as_ref().map_or(self.objective(), |start| program.objective(start));
        self.transcription.program = program;
        let monitor = self.progress(is_relaxation);
        let settings =
            search::Settings { monitor: &monitor, start: start.as_deref(), ..self.task.search_settings() };
        (self.sequence.share, self.sequence.wants_bound) = (share, is_relaxation);
        // The simulation cannot confirm values whose curves have defects. So the first search trusts the kinks, which are
        // mostly exact, and the later ones do not.
        let is_first = self.sequence.spent == 0.0 && self.incumbent.is_none();
        let outcome = search_next(&self.transcription, settings, &mut |_, _| is_first, &mut self.sequence)?;
        if is_relaxation && outcome.bound.is_finite() {
            self.bound = self.bound.max(outcome.bound);
        }
        self.open_bound = Some(outcome.bound).filter(|_| outcome.status == Status::WorkLimit);
        let after =
            outcome.values.as_ref().map_or(before, |values| self.transcription.program.objective(values));
        Ok(Step { outcome, predicted: before - after })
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
