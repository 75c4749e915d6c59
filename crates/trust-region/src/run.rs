//! What every strategy shares: the clock, the incumbent, which is the best control so far, and the counts.

use std::{
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use tvp::shared::Standing;
use tvp_bellman::Scope;
use tvp_relaxation::Shares;

use crate::{
    Ending, Error, Progress, Solution, Status, Stop, given::Given, halt::halting, ingredient::Ingredient,
    step::Iterate,
};

/// A control is optimal if it lies within this many margins of a bound. A search cuts off at one margin below
/// it, and another is taken off the bound.
pub(crate) const MARGINS_TO_A_PROOF: f64 = 3.0;

/// How long a run may go on after a stop, to make a control of what it was working on.
const GRACE: Duration = Duration::from_millis(250);

/// However large the margins, no control is optimal that lies more than this above a bound.
pub(crate) fn proof_tolerance(objective: f64) -> f64 {
    1e-8 * objective.abs()
}

pub(crate) struct Run<'a> {
    pub given: &'a Given<'a>,
    pub sample: u64,
    started: Instant,
    end_of_grace: OnceLock<Instant>,
    cost_nanoseconds: AtomicU64,
    work: AtomicU64,
    record: Mutex<Record>,
}

pub(crate) struct Record {
    pub best: Option<Iterate>,
    pub relaxed: Option<f64>,
    /// The latest iterate of a relaxed problem, until the first iteration has made use of one.
    unrounded: Option<Shares>,
    pub radius: Option<f64>,
    /// Whether it is proven that no control keeps the hard constraints.
    pub is_infeasible: bool,
    lower_bound: Option<f64>,
    /// An objective that is at most this is optimal, up to rounding.
    optimal_up_to: f64,
    trials: usize,
    scope: Scope,
    history: Vec<f64>,
    iterations: usize,
}

impl<'a> Run<'a> {
    pub fn new(given: &'a Given<'a>, sample: u64, started: Instant) -> Self {
        let record = Record {
            best: None,
            relaxed: None,
            unrounded: None,
            radius: None,
            is_infeasible: false,
            lower_bound: None,
            optimal_up_to: f64::NEG_INFINITY,
            trials: 0,
            scope: Scope::Exact,
            history: Vec::new(),
            iterations: 0,
        };
        Self {
            given,
            sample,
            started,
            end_of_grace: OnceLock::new(),
            cost_nanoseconds: AtomicU64::new(0),
            work: AtomicU64::new(0),
            record: Mutex::new(record),
        }
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn elapsed(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn is_out_of_time(&self) -> bool {
        self.given.settings.time_limit.is_some_and(|limit| self.elapsed() >= limit)
    }

    fn stop(&self) -> Option<Stop> {
        if self.given.observer.should_stop() {
            Some(Stop::Interrupted)
        } else {
            self.is_out_of_time().then_some(Stop::TimeLimit)
        }
    }

    fn reason_to_stop(&self, iterations: usize) -> Option<Status> {
        let is_at_the_limit = self.given.settings.max_iterations.is_some_and(|most| iterations >= most);
        self.stop().map(Status::from).or(is_at_the_limit.then_some(Status::IterationLimit))
    }

    /// Runs a strategy, and halts its cost if a stop has to wait for that.
    pub fn halting<T>(&self, strategy: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let proofs = || {
            let record = self.record();
            (record.is_infeasible, record.lower_bound, record.optimal_up_to)
        };
        let (outcome, proven) = halting(self.given.halt, &|| self.stop().is_some(), proofs, strategy);
        let Some(proven) = proven else { return outcome };
        let record = &mut *self.record();
        (record.is_infeasible, record.lower_bound, record.optimal_up_to) = proven;
        Err(Error::Stopped)
    }

    /// If the time limit or the observer has ended a strategy, gives a last step a moment to offer a control.
    pub fn wind_up<T>(&self, outcome: &Result<T, Error>, last_step: impl FnOnce() -> Result<(), Error>) {
        if matches!(outcome, Err(Error::Stopped)) && self.stop().is_some() {
            self.end_of_grace.get_or_init(|| Instant::now() + GRACE);
            // Whatever ends it, the best control so far stands.
            let _ = last_step();
        }
    }

    pub fn keep_unrounded(&self, shares: &Shares) {
        let mut record = self.record();
        if record.iterations == 0 {
            record.unrounded = Some(shares.clone());
        }
    }

    pub fn take_unrounded(&self) -> Option<Shares> {
        self.record().unrounded.take()
    }

    fn is_within_gap(&self, record: &Record) -> bool {
        let (Some(gap), Some(best), Some(bound)) =
            (self.given.settings.gap, &record.best, record.lower_bound)
        else {
            return false;
        };
        best.violation == 0.0 && (0.0..=gap * best.objective().abs()).contains(&(best.objective() - bound))
    }

    /// Limits apply only once there is a control to return; an interruption applies at once.
    pub fn should_stop(&self) -> bool {
        if let Some(&end) = self.end_of_grace.get() {
            return Instant::now() >= end;
        }
        let record = self.record();
        let (iterations, has_control) = (record.iterations, record.best.is_some());
        if self.is_within_gap(&record) {
            return true;
        }
        drop(record);
        self.reason_to_stop(iterations).is_some_and(|status| has_control || status == Status::Interrupted)
    }

    pub fn check_stop(&self) -> Result<(), Error> {
        if self.should_stop() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Runs an evaluation of the cost, and counts its time.
    pub fn timed<T>(&self, evaluate: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = evaluate();
        self.cost_nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Ordering::Relaxed);
        result
    }

    /// The operations that the default strategy has counted so far.
    pub fn work(&self) -> f64 {
        self.work.load(Ordering::Relaxed) as f64
    }

    pub fn charge(&self, operations: f64) {
        /// No single charge may overflow the sum.
        const MOST: f64 = 1e15;
        self.work.fetch_add(operations.min(MOST) as u64, Ordering::Relaxed);
    }

    /// Keeps a control if it is the best so far.
    pub fn offer(&self, iterate: &Iterate) {
        let mut record = self.record();
        if record.best.as_ref().is_none_or(|best| iterate.standing() < best.standing()) {
            record.history.push(iterate.objective());
            record.best = Some(iterate.clone());
            drop(record);
            if iterate.violation == 0.0 {
                self.given.observer.new_incumbent(iterate.objective());
            }
        }
    }

    /// The best control so far. Before there is one, only a stop can ask for it.
    pub fn best(&self) -> Result<Iterate, Error> {
        self.record().best.clone().ok_or(Error::Stopped)
    }

    /// How good that control is.
    pub fn standing(&self) -> Standing {
        self.record().best.as_ref().map_or(Standing::NONE, Iterate::standing)
    }

    pub fn effort(&self) -> f64 {
        self.given.settings.effort
    }

    pub fn uses(&self, ingredient: Ingredient) -> bool {
        self.given.without != Some(ingredient)
    }

    /// Takes a lower bound from which `margin` has been taken off for rounding errors.
    pub fn offer_bound(&self, bound: f64, margin: f64) {
        if bound.is_finite() {
            let mut record = self.record();
            record.lower_bound = Some(record.lower_bound.map_or(bound, |known| known.max(bound)));
            record.optimal_up_to =
                record.optimal_up_to.max(bound + proof_tolerance(bound).min(MARGINS_TO_A_PROOF * margin));
        }
    }

    pub fn has_bound(&self) -> bool {
        self.record().lower_bound.is_some()
    }

    pub fn is_proven(&self) -> bool {
        let record = self.record();
        let proven = record.lower_bound.unwrap_or(f64::INFINITY)..=record.optimal_up_to;
        record.best.as_ref().is_some_and(|best| best.violation == 0.0 && proven.contains(&best.objective()))
    }

    pub fn note_scope(&self, scope: Scope) {
        if scope != Scope::Exact {
            let mut record = self.record();
            record.scope = record.scope.max(scope);
        }
    }

    pub fn end_iteration(&self, trials: usize, share_done: Option<f64>) {
        let mut record = self.record();
        record.iterations += 1;
        record.unrounded = None;
        record.trials += trials;
        let objective = record.history.last().copied().unwrap_or(f64::INFINITY);
        let progress = Progress {
            iterations: record.iterations,
            objective,
            share_done,
            lower_bound: record.lower_bound,
        };
        drop(record);
        self.given.observer.iteration(&progress);
    }

    pub fn finish(&self, outcome: Result<Option<Ending>, Error>) -> Result<Solution, Error> {
        let optimal = self.is_proven();
        let mut record = self.record();
        let outcome = match outcome {
            Ok(Some(_)) | Err(Error::Stopped) if self.is_within_gap(&record) => Ok(Some(Ending::WithinGap)),
            outcome => outcome,
        };
        let Some(Iterate { control, evaluation, trajectory, .. }) = record.best.take() else {
            return Err(outcome.err().unwrap_or(Error::Stopped));
        };
        let ending = outcome.as_ref().ok().copied().flatten();
        let (status, failure) = match outcome {
            Ok(_) => (Status::Converged, None),
            Err(Error::Stopped) => {
                (self.reason_to_stop(record.iterations).unwrap_or(Status::Interrupted), None)
            }
            // A cost may fail because it was interrupted too.
            Err(_) if self.given.observer.should_stop() => (Status::Interrupted, None),
            Err(error) => (Status::Failed, Some(error.to_string())),
        };
        let stopped =
            [Stop::TimeLimit, Stop::Interrupted].into_iter().find(|&stop| Status::from(stop) == status);
        let held = self
            .given
            .cost
            .continuous()
            .zip(trajectory)
            .map(|(cost, trajectory)| cost.holding(&trajectory.continuous()))
            .transpose()?;
        let cost = held.as_ref().map_or(self.given.cost, |held| held);
        let constraints = cost.constraints().map(|constraints| constraints.compliance(&control));
        let constraints = constraints.transpose()?.unwrap_or_default();
        let is_feasible = constraints.iter().all(|constraint| constraint.kept || constraint.soft);
        let status = match (is_feasible, record.is_infeasible) {
            (true, _) => status,
            (false, true) => Status::Infeasible,
            (false, false) => Status::BreaksConstraints,
        };
        Ok(Solution {
            constraints,
            status,
            stopped,
            failure,
            ending: ending.map(|ending| if optimal { Ending::Proven } else { ending }),
            optimal,
            control,
            continuous: held.map(|held| held.values().clone()).unwrap_or_default(),
            // The control is itself a mixture.
            relaxed: record.relaxed.filter(|_| is_feasible).map(|relaxed| relaxed.min(evaluation.cost)),
            // A cost that only claims to be convex can give a bound that its own control refutes.
            lower_bound: record.lower_bound.filter(|&bound| is_feasible && bound <= evaluation.objective),
            evaluation,
            radius: record.radius,
            scope: record.scope,
            history: std::mem::take(&mut record.history),
            iterations: record.iterations,
            trials: record.trials,
            seconds: self.elapsed(),
            cost_seconds: self.cost_nanoseconds.load(Ordering::Relaxed) as f64 * 1e-9,
        })
    }
}
