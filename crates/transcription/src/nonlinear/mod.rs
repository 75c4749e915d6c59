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
mod subproblem;
#[cfg(test)]
mod taylor;
mod tuning;

pub use approximation::Approximation;
use continuous::ContinuousProblem;
use subproblem::Step;
use tuning::{
    ACCEPTANCE, ACCURACY, BLENDS, FIRST_SHARE, GOOD_ENOUGH, MOST_SUBPROBLEMS, RELAXED_ACCURACY,
    SHARE_OF_A_LINEARISATION, SHARE_OF_A_RELAXATION, WORK_TO_SPARE,
};
use tvp_milp::{Outcome, Request, Status, shared::INTEGRALITY};
use tvp_symbolic::shared::Plan;

use crate::{
    judge::Judge, options::Goal, rounding::roundings, search::Sequence, solve::Task,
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
    /// How many have been searched.
    subproblems: usize,
    /// The solution of the relaxed problem.
    relaxed: Option<Vec<f64>>,
}

/// The best values so far, whose curves have no defects worth speaking of.
struct Incumbent {
    values: Vec<f64>,
    /// Infinite if the simulation refuses their plan.
    objective: f64,
}

/// Offers its plans to the judge. The outcome has no values, and its bound and a status of `Infeasible` are proven.
pub fn solve(
    task: &Task,
    goal: Goal,
    mut transcription: Transcription,
    judge: &mut Judge,
    start: Option<&Plan>,
) -> Outcome {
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
        subproblems: 0,
        relaxed: None,
    };
    let status = method.run(start);
    if task.monitor.should_stop() && method.judge.feasible().is_none() {
        method.round_the_relaxed_solution();
    }
    method.report_progress();
    let mut outcome = Outcome::new(if task.monitor.should_stop() && status != Status::Infeasible {
        Status::Stopped
    } else {
        status
    });
    outcome.bound = outcome.bound.max(method.bound);
    outcome
}

impl<'a> Method<'a, '_> {
    fn run(&mut self, start: Option<&Plan>) -> Status {
        if self.task.settings.only_bounds_curves && !self.approximation.is_outer() {
            return Status::WorkLimit;
        }
        self.transcription.program = self.approximation.relaxation();
        let start = start.and_then(|start| self.task.completed(&self.transcription, start));
        start.iter().for_each(|values| self.approximation.add_tangents(values));
        if self.solve_relaxation() == Status::Infeasible {
            return Status::Infeasible;
        }
        if self.task.settings.only_bounds_curves {
            return Status::WorkLimit;
        }
        let relaxed =
            ContinuousProblem::new(self.task, &mut self.approximation, None).minimise(RELAXED_ACCURACY);
        self.relaxed = relaxed.map(|own| own.values).or(self.relaxed.take());
        start.iter().for_each(|values| self.improve(values));
        // Without integer controls, the relaxed problem is the problem.
        if let Some(relaxed) = self.relaxed.clone().filter(|_| self.task.model.integers.levels.is_empty()) {
            self.improve(&relaxed);
        }
        let has_choices = self.approximation.is_outer() || self.approximation.linear.has_integers();
        if has_choices || self.objective().is_infinite() {
            if self.find_first_plan() == Status::Infeasible {
                return Status::Infeasible;
            }
            if self.objective() - self.bound > self.task.settings.widest_gap * self.objective().abs() {
                return Status::WorkLimit;
            }
            self.descend();
        }
        self.return_to_the_relaxation();
        Status::WorkLimit
    }

    /// One short search, and longer ones for as long as the simulation refuses their plans. Each is linearised at the
    /// last plan, or has a tangent there. A linearisation without a solution proves nothing, so the relaxation follows it.
    fn find_first_plan(&mut self) -> Status {
        let mut is_relaxation = self.approximation.is_outer();
        for attempt in 0..MOST_SUBPROBLEMS {
            if self.is_done() || (attempt > 0 && (self.objective().is_finite() || self.is_spent())) {
                break;
            }
            let program =
                if is_relaxation { self.approximation.relaxation() } else { self.approximation.subproblem() };
            let share = if attempt == 0 { FIRST_SHARE } else { SHARE_OF_A_LINEARISATION };
            match self.solve_subproblem(program, is_relaxation, share).outcome {
                Outcome { values: Some(values), .. } => self.improve(&values),
                Outcome { status: Status::Infeasible, .. } if !is_relaxation => {
                    is_relaxation = true;
                    continue;
                }
                Outcome { status: Status::Infeasible, .. } if self.objective().is_infinite() => {
                    return Status::Infeasible;
                }
                _ => break,
            }
            is_relaxation = self.approximation.is_outer();
        }
        Status::WorkLimit
    }

    /// Solves subproblems until none gains any more, with any of the slopes.
    fn descend(&mut self) {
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
            let Step { outcome, predicted } = self.solve_subproblem(program, is_relaxation, share);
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
    }

    /// Where the subproblems were no relaxations, the tangents that they have collected still raise the first bound. With
    /// work to spare, the integers do too, and the relaxation's plan may lie in a better basin.
    fn return_to_the_relaxation(&mut self) {
        if self.approximation.is_outer() || self.is_done() {
            return;
        }
        if self.sequence.spent < WORK_TO_SPARE && self.approximation.linear.has_integers() {
            let before = self.objective();
            let step = self.solve_subproblem(self.approximation.relaxation(), true, FIRST_SHARE);
            step.outcome.values.inspect(|values| self.improve(values));
            if self.objective() < before {
                self.descend();
            }
        } else if self.approximation.curves.iter().any(|own| own.has_later_tangents()) {
            self.solve_relaxation();
        }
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

    /// Solves the linear relaxation for a bound, and moves the points and tangents to its solution.
    fn solve_relaxation(&mut self) -> Status {
        let mut request = Request::new();
        request.monitor = &self.task.stop_only;
        let Ok(outcome) = self.task.engine.solve(&self.approximation.relaxation().relaxed(), &request) else {
            return Status::WorkLimit;
        };
        if let Some(values) = &outcome.values {
            (self.bound, self.relaxed) = (outcome.bound.max(self.bound), Some(values.clone()));
            self.approximation.move_to(values);
            self.approximation.add_tangents(values);
        }
        outcome.status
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
        self.report_progress();
        self.incumbent.iter().for_each(|incumbent| self.approximation.move_to(&incumbent.values));
    }
}
