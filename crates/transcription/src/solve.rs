//! From a model to its best plan and a verdict.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use tvp::Cost;
use tvp_milp::{
    Embedded, Engine, Monitor, Outcome, Request, Status,
    shared::{Relay, Scaling, StopOnly},
};
use tvp_symbolic::shared::{Model, Plan, Simulation};

use crate::{
    conflict::{Conflicting, find_conflict},
    error::Error,
    judge::Judge,
    labels::Source,
    nonlinear,
    options::{Goal, Options},
    polish::polish,
    prices::{ShadowPrices, prices_from_duals, prices_without_unknowns},
    ray::runaway_control,
    repair::repair_each_control,
    rounding::roundings,
    search::{self, search},
    transcription::Transcription,
};

/// A plan within this fraction of its bound is optimal.
const PROOF: f64 = 1e-8;
/// A plan may lie this fraction below the bound, by what the tolerances give it. Further below, it refutes the bound.
pub const MOST_UNDERCUT: f64 = 1e-4;
/// An objective below this is as good as 0, if it is also below this fraction of a typical cost. The typical cost alone
/// would not do, since a range that is far too wide inflates it.
const NEGLIGIBLE: f64 = 0.01;
/// How long a solve that has been stopped may go on to find any plan that keeps the limits.
const GRACE: Duration = Duration::from_secs(2);
/// And how long to find the continuous unknowns that go with a rounded relaxation.
const GRACE_FOR_A_ROUNDING: Duration = Duration::from_millis(400);
/// The nearest miss of an infeasible problem is looked for with this part of the effort.
const EFFORT_FOR_A_MISS: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The search ends within this fraction of its bound.
    pub gap: f64,
    pub effort: f64,
    pub seed: u64,
    /// The result does not depend on it. A cancelled part may still use another thread until its linear program ends.
    pub threads: usize,
    pub max_nonzeros: usize,
    /// Whether the start is the last plan of a receding horizon.
    pub is_replan: bool,
    /// Whether a model with curves is only to get a bound for its start, and only if that is likely to be tight.
    pub only_bounds_curves: bool,
    /// With curves, the search ends at its first plan if that lies more than this fraction above the bound.
    pub widest_gap: f64,
}

/// How a solve ended.
#[derive(Debug, Clone, PartialEq)]
pub enum Ending {
    Proven,
    WithinGap,
    EffortSpent,
    /// The program was solved, but the simulation does not bear out its objective.
    Unconfirmed,
    Stopped,
    /// It is proven that these demands admit no plan.
    Infeasible(Vec<Conflicting>),
}

pub struct Report {
    /// It keeps the limits. If it breaks a constraint, it is the nearest miss that was found.
    pub best: Simulation,
    pub ending: Ending,
    pub lower_bound: Option<f64>,
    pub shadow_prices: Option<ShadowPrices>,
    pub history: Vec<f64>,
}

/// A model that is to be solved.
pub struct Task<'a> {
    pub(crate) model: &'a Model,
    pub(crate) cost: &'a dyn Cost,
    pub(crate) engine: &'a dyn Engine,
    pub(crate) settings: Settings,
    pub(crate) monitor: &'a dyn Monitor,
    /// For programs whose objective is not the model's.
    pub(crate) stop_only: StopOnly<'a>,
    should_stop: Box<dyn Fn() -> bool + 'a>,
    /// A smaller objective is as good as 0, so differences are not measured against it.
    least_size: Cell<f64>,
    /// The relaxed values at which a stop has ended a search without a plan.
    unrounded: Cell<Option<Vec<f64>>>,
    has_curves: Cell<bool>,
}

/// Lets no stop take effect before a moment.
struct NotBefore<'a>(Instant, &'a dyn Monitor);

impl Monitor for NotBefore<'_> {
    fn should_stop(&self) -> bool {
        Instant::now() >= self.0 && self.1.should_stop()
    }

    fn seconds_left(&self) -> f64 {
        self.0.saturating_duration_since(Instant::now()).as_secs_f64().max(self.1.seconds_left())
    }
}

impl<'a> Task<'a> {
    /// `cost` is the lowered model.
    pub fn new(
        model: &'a Model,
        cost: &'a dyn Cost,
        engine: &'a dyn Engine,
        settings: Settings,
        monitor: &'a dyn Monitor,
    ) -> Self {
        let should_stop = Box::new(|| monitor.should_stop());
        Self {
            model,
            cost,
            engine,
            settings,
            monitor,
            stop_only: StopOnly(monitor),
            should_stop,
            least_size: Cell::new(0.0),
            unrounded: Cell::new(None),
            has_curves: Cell::new(false),
        }
    }

    pub(crate) fn options(&self) -> Options<'_> {
        Options {
            max_nonzeros: self.settings.max_nonzeros,
            should_stop: &self.should_stop,
            takes_curves: true,
            ..Options::default()
        }
    }

    /// What differences of a plan's objective are measured against.
    fn size(&self, plan: &Simulation) -> f64 {
        plan.evaluation.objective.abs().max(plan.evaluation.cost.abs()).max(self.least_size.get())
    }

    /// What differences of an objective are measured against.
    pub(crate) fn size_of(&self, objective: f64) -> f64 {
        objective.abs().max(self.least_size.get())
    }

    /// Runs a step that turns values into a plan. If the run has been stopped already, the step still gets a moment.
    pub(crate) fn with_grace<T>(&self, step: impl FnOnce(&Task) -> T) -> T {
        // Python starts no more calls of HiGHS after Ctrl-C.
        let embedded = Embedded::new();
        let (grace, engine): (_, &dyn Engine) = if self.monitor.should_stop() {
            (GRACE_FOR_A_ROUNDING, &embedded)
        } else {
            (Duration::ZERO, self.engine)
        };
        let monitor = NotBefore(Instant::now() + grace, self.monitor);
        let patient = Task::new(self.model, self.cost, engine, self.settings, &monitor);
        patient.least_size.set(self.least_size.get());
        step(&patient)
    }

    /// Whether a plan is feasible, and as good as its program has said.
    pub(crate) fn confirms(&self, plan: &Simulation, objective: f64) -> bool {
        plan.is_feasible() && plan.evaluation.objective - objective <= PROOF * self.size(plan)
    }

    /// The result is no worse than a feasible start. After a stop, it is the best plan so far.
    pub fn solve(&self, start: Option<&Plan>) -> Result<Report, Error> {
        let mut judge = Judge::new(self.model, self.cost);
        let start = start.map(|start| self.admit(&mut judge, start)).transpose()?;
        let (status, mut bound, mut shadow_prices) = match self.optimise(&mut judge, start.as_ref()) {
            Err(Error::Stopped) => (Status::Stopped, f64::NEG_INFINITY, None),
            found => found?,
        };
        if judge.feasible().is_none() && status != Status::Stopped {
            self.find_nearest_miss(&mut judge)?;
            // The engine may be wrong, or the plan may owe its feasibility to the tolerances.
            if judge.feasible().is_some() && (status == Status::Infeasible || self.has_curves.get()) {
                let (options, plan) = (
                    Options { uses_tolerance: status == Status::Infeasible, ..self.options() },
                    judge.feasible().map(|best| best.plan.clone()),
                );
                (bound, shadow_prices) = match self.run(&options, &mut judge, plan.as_ref()) {
                    Ok((outcome, prices, _)) if outcome.status != Status::Infeasible => {
                        (outcome.bound, prices)
                    }
                    _ => (f64::NEG_INFINITY, None),
                };
            }
        }
        if status == Status::Unbounded && judge.feasible().is_some() {
            return Err(Error::Unbounded(runaway_control(self)));
        }
        if self.has_curves.get()
            && !bound.is_finite()
            && judge.feasible().is_some()
            && let Some(control) = runaway_control(self)
        {
            return Err(Error::Unbounded(Some(control)));
        }
        if judge.best.is_none() {
            let lowest = self.model.integers.levels.iter().map(|levels| levels[0]).collect();
            let continuous = self.cost.continuous().map(|cost| cost.values().clone()).unwrap_or_default();
            self.admit(
                &mut judge,
                &Plan { integers: vec![lowest; self.model.problem.grid().cells()], continuous },
            )?;
        }
        let best = judge.best.ok_or(Error::NoPlan)?;
        let (objective, is_feasible) = (best.evaluation.objective, best.is_feasible());
        let size = self.size(&best);
        let lower_bound = Some(bound.min(objective))
            .filter(|_| is_feasible && bound.is_finite() && bound - objective <= MOST_UNDERCUT * size);
        let gap = lower_bound.map_or(f64::INFINITY, |bound| objective - bound);
        let ending = match status {
            Status::Infeasible if !is_feasible => {
                self.monitor.progress(f64::INFINITY, f64::INFINITY);
                Ending::Infeasible(find_conflict(self, &|_| true))
            }
            _ if gap <= PROOF * size => Ending::Proven,
            _ if gap <= self.settings.gap * objective.abs() => Ending::WithinGap,
            _ if self.monitor.should_stop() => Ending::Stopped,
            Status::Optimal | Status::WithinGap => Ending::Unconfirmed,
            _ => Ending::EffortSpent,
        };
        if is_feasible && !self.model.has_unknowns() && !self.has_curves.get() {
            shadow_prices = Some(prices_without_unknowns(self.model, self.cost, &best.control));
        }
        Ok(Report { best, ending, lower_bound, shadow_prices, history: judge.history })
    }

    /// Offers a plan to the judge, or else the nearest one that keeps the limits. A stop waits a little for that,
    /// since a run needs something to return.
    fn admit(&self, judge: &mut Judge, plan: &Plan) -> Result<Plan, Error> {
        let mut repaired = plan.clone();
        repair_each_control(self.model, &mut repaired.integers)?;
        match judge.offer(repaired.clone(), 0.0) {
            Ok(simulation) if simulation.keeps_limits => return Ok(repaired),
            Err(error @ tvp::Error::Cost(_)) => return Err(error.into()),
            // What ties the controls together is left to a program.
            _ => {}
        }
        let monitor = NotBefore(Instant::now() + GRACE, self.monitor);
        // Only this engine is sure to go on after a stop.
        let embedded = Embedded::new();
        let patient = Task::new(self.model, self.cost, &embedded, self.settings, &monitor);
        let is_limit = |source: Source| !matches!(source, Source::Comparison(_));
        let options = Options {
            goal: Goal::Distance(&plan.integers),
            demands: &|source, _| is_limit(source),
            ..patient.options()
        };
        let nearest = Plan {
            continuous: plan.continuous.clone(),
            ..patient.nearest(&options, &is_limit)?.ok_or(Error::NoPlan)?
        };
        judge.offer(nearest.clone(), 0.0)?;
        Ok(nearest)
    }

    /// The best plan for a goal other than the objective. If there is provably none, the suspects conflict.
    fn nearest(&self, options: &Options, is_suspect: &dyn Fn(Source) -> bool) -> Result<Option<Plan>, Error> {
        let transcription = Transcription::new(self.model, self.cost, options)?;
        let settings = search::Settings {
            monitor: &self.stop_only,
            effort: EFFORT_FOR_A_MISS * self.settings.effort,
            ..self.search_settings()
        };
        let outcome = search(&transcription, settings, &mut |_, _| false)?;
        if outcome.status == Status::Infeasible {
            return Err(Error::Conflict(find_conflict(self, is_suspect)));
        }
        Ok(outcome.values.map(|values| transcription.plan(self.model, &values)))
    }

    /// The least total violation is also a second opinion on a verdict of "infeasible".
    fn find_nearest_miss(&self, judge: &mut Judge) -> Result<(), Error> {
        let is_rigid = |source: Source| !matches!(source, Source::Comparison(k) if self.model.comparisons[k].constraint.uses_outputs);
        let options = Options { goal: Goal::Violation, ..self.options() };
        if self.has_curves.get() {
            let start = judge.best.as_ref().map(|best| best.plan.clone());
            let transcription = Transcription::new(self.model, self.cost, &options)?;
            let is_infeasible = nonlinear::solve(self, options.goal, transcription, judge, start.as_ref())
                .status
                == Status::Infeasible;
            return if is_infeasible && judge.feasible().is_none() {
                Err(Error::Conflict(find_conflict(self, &is_rigid)))
            } else {
                Ok(())
            };
        }
        let nearest = self.nearest(&options, &is_rigid).or_else(|error| match error {
            Error::Conflict(_) => self.nearest(&Options { uses_tolerance: true, ..options }, &is_rigid),
            other => Err(other),
        });
        match nearest {
            Ok(Some(plan)) => _ = judge.offer(plan, 0.0),
            Err(conflict @ Error::Conflict(_)) => return Err(conflict),
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn search_settings(&self) -> search::Settings<'_> {
        let Settings { gap, effort, seed, threads, .. } = self.settings;
        search::Settings {
            engine: self.engine,
            monitor: self.monitor,
            gap,
            effort,
            seed,
            threads,
            start: None,
            last_plan: None,
            unrounded: &self.unrounded,
        }
    }

    /// Returns how the search ended, its bound, and the prices of the best plan.
    fn optimise(
        &self,
        judge: &mut Judge,
        start: Option<&Plan>,
    ) -> Result<(Status, f64, Option<ShadowPrices>), Error> {
        let (outcome, mut prices, sits_on_a_jump) = self.run(&self.options(), judge, start)?;
        if sits_on_a_jump {
            let best = judge.feasible().map(|best| best.plan.clone());
            let again = self.run(&Options { separates_jumps: true, ..self.options() }, judge, best.as_ref());
            prices = again.ok().and_then(|(_, prices, _)| prices);
        }
        Ok((outcome.status, outcome.bound, prices))
    }

    /// Searches one program. Also returns the prices of the best plan, and whether the program has done better than
    /// any true plan by taking the wrong side of a jump.
    fn run(
        &self,
        options: &Options,
        judge: &mut Judge,
        start: Option<&Plan>,
    ) -> Result<(Outcome, Option<ShadowPrices>, bool), Error> {
        let transcription = Transcription::new(self.model, self.cost, options)?;
        self.least_size.set(NEGLIGIBLE * Scaling::new(&transcription.program).objective().min(1.0));
        if !transcription.curves.is_empty() {
            self.has_curves.set(true);
            return Ok((nonlinear::solve(self, options.goal, transcription, judge, start), None, false));
        }
        let last_plan = start.filter(|_| self.settings.is_replan).map(|start| &start.integers[..]);
        let start = start.and_then(|start| self.completed(&transcription, start));
        let best_objective =
            |judge: &Judge| judge.feasible().map_or(f64::INFINITY, |best| best.evaluation.objective);
        // Progress shows the simulated objective in place of the program's.
        let shown = Cell::new(best_objective(judge));
        let simulated =
            Relay(if options.separates_jumps { &self.stop_only } else { self.monitor }, |_, bound: f64| {
                (shown.get(), bound.min(shown.get()))
            });
        let settings = search::Settings {
            monitor: &simulated,
            start: start.as_deref(),
            last_plan,
            ..self.search_settings()
        };
        let mut confirm = |values: &[f64], objective: f64| {
            let simulation = judge.offer(transcription.plan(self.model, values), 0.0);
            shown.set(best_objective(judge));
            simulation.is_ok_and(|simulation| self.confirms(&simulation, objective))
        };
        let outcome = search(&transcription, settings, &mut confirm)?;
        if let Some(relaxed) = self.unrounded.take() {
            self.offer_roundings(&transcription, judge, &relaxed);
        }
        let Some(values) = &outcome.values else { return Ok((outcome, None, false)) };
        let (plan, objective) =
            (transcription.plan(self.model, values), transcription.program.objective(values));
        let is_confirmed =
            |judge: &Judge| judge.best.as_ref().is_some_and(|best| self.confirms(best, objective));
        let prices = match (&outcome.duals, judge.feasible().filter(|_| is_confirmed(judge))) {
            _ if !self.model.has_unknowns() => None,
            (Some(duals), Some(_)) if self.model.integers.levels.is_empty() => {
                Some(prices_from_duals(self.model, &transcription, duals))
            }
            (_, best) => {
                let plan = best.map_or(plan, |best| best.plan.clone());
                polish(self, options, judge, &plan)
            }
        };
        shown.set(best_objective(judge));
        simulated.progress(objective, outcome.bound);
        let sits_on_a_jump = !transcription.jumps.is_empty() && !is_confirmed(judge);
        Ok((outcome, prices, sits_on_a_jump))
    }

    /// Makes plans of a relaxation's values, for a run that has been stopped.
    fn offer_roundings(&self, transcription: &Transcription, judge: &mut Judge, relaxed: &[f64]) {
        self.with_grace(|patient| {
            for plan in
                roundings(transcription, self.model, relaxed).take_while(|_| !patient.monitor.should_stop())
            {
                if judge.offer(plan.clone(), 0.0).is_ok_and(|simulation| simulation.keeps_limits)
                    && self.model.has_unknowns()
                {
                    polish(patient, &patient.options(), judge, &plan);
                }
            }
        });
    }

    /// The best values of all columns with the integers of a plan, if those can be made feasible.
    pub(crate) fn completed(&self, transcription: &Transcription, plan: &Plan) -> Option<Vec<f64>> {
        /// Only the sides of kinks are left to branch on.
        const MOST_WORK: f64 = 1e8;
        let mut request = Request::new();
        (request.gap, request.max_work, request.monitor) = (self.settings.gap, MOST_WORK, &self.stop_only);
        let solve = |program| self.engine.solve(&program, &request).ok()?.values;
        let mut program = transcription.with_integers_of(plan);
        let has_sides = !transcription.kinks.is_empty() || !transcription.jumps.is_empty();
        // With its unknowns fixed too, a feasible plan leaves nothing to search.
        let pinned = (has_sides || self.has_curves.get()).then(|| {
            let mut pinned = program.clone();
            transcription.fix_unknowns(&mut pinned, &plan.continuous);
            solve(pinned)
        });
        pinned.flatten().or_else(|| {
            (!self.model.integers.levels.is_empty()).then(|| solve(std::mem::take(&mut program)))?
        })
    }
}
