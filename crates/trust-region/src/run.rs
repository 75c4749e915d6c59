//! What every strategy shares: the clock, the best control so far, and the counts.

use std::{
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use tvp::{Evaluation, GridControl};
use tvp_bellman::Scope;

use crate::{Error, Progress, Solution, Solver, Status};

pub(crate) struct Run<'a> {
    pub solver: &'a Solver<'a>,
    pub sample: u64,
    started: Instant,
    cost_nanoseconds: AtomicU64,
    record: Mutex<Record>,
}

pub(crate) struct Record {
    pub best: Option<(GridControl, Evaluation)>,
    pub relaxed: Option<f64>,
    pub lower_bound: Option<f64>,
    pub trials: usize,
    pub scope: Scope,
    history: Vec<f64>,
    iterations: usize,
}

impl<'a> Run<'a> {
    pub fn new(solver: &'a Solver<'a>, sample: u64) -> Self {
        let record = Record {
            best: None,
            relaxed: None,
            lower_bound: None,
            trials: 0,
            scope: Scope::Exact,
            history: Vec::new(),
            iterations: 0,
        };
        Self {
            solver,
            sample,
            started: Instant::now(),
            cost_nanoseconds: AtomicU64::new(0),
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
        self.solver.settings.time_limit.is_some_and(|limit| self.elapsed() >= limit)
    }

    fn reason_to_stop(&self, iterations: usize) -> Option<Status> {
        let settings = &self.solver.settings;
        if self.solver.observer.should_stop() {
            Some(Status::Interrupted)
        } else if self.is_out_of_time() {
            Some(Status::TimeLimit)
        } else {
            settings.max_iterations.filter(|&most| iterations >= most).map(|_| Status::IterationLimit)
        }
    }

    /// Limits apply only once there is a control to return; an interruption applies at once.
    pub fn should_stop(&self) -> bool {
        let record = self.record();
        let (iterations, has_control) = (record.iterations, record.best.is_some());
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

    /// Keeps a feasible control if it is the best so far.
    pub fn offer(&self, control: &GridControl, evaluation: &Evaluation) {
        let mut record = self.record();
        if record.best.as_ref().is_none_or(|best| evaluation.objective < best.1.objective) {
            record.history.push(evaluation.objective);
            record.best = Some((control.clone(), evaluation.clone()));
        }
    }

    /// Takes in a run on a problem with the same or tighter limits. Only the same give a bound.
    pub fn absorb(&self, other: &Run, has_same_limits: bool) {
        let theirs = other.record();
        theirs.best.iter().for_each(|(control, evaluation)| self.offer(control, evaluation));
        self.note_scope(theirs.scope);
        self.cost_nanoseconds.fetch_add(other.cost_nanoseconds.load(Ordering::Relaxed), Ordering::Relaxed);
        let mut record = self.record();
        (record.relaxed, record.lower_bound) =
            (theirs.relaxed, theirs.lower_bound.filter(|_| has_same_limits));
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
        record.trials += trials;
        let objective = record.history.last().copied().unwrap_or(f64::INFINITY);
        let progress = Progress { iterations: record.iterations, objective, share_done };
        drop(record);
        self.solver.observer.iteration(&progress);
    }

    pub fn finish(&self, outcome: Result<(), Error>) -> Result<Solution, Error> {
        let mut record = self.record();
        let Some((control, evaluation)) = record.best.take() else {
            return Err(outcome.err().unwrap_or(Error::Stopped));
        };
        let (status, failure) = match outcome {
            Ok(()) => (Status::Converged, None),
            Err(Error::Stopped) => {
                (self.reason_to_stop(record.iterations).unwrap_or(Status::Interrupted), None)
            }
            Err(error) => (Status::Failed, Some(error.to_string())),
        };
        Ok(Solution {
            status,
            failure,
            control,
            // The control is itself a mixture.
            relaxed: record.relaxed.map(|relaxed| relaxed.min(evaluation.cost)),
            lower_bound: record.lower_bound,
            evaluation,
            scope: record.scope,
            history: std::mem::take(&mut record.history),
            iterations: record.iterations,
            trials: record.trials,
            seconds: self.elapsed(),
            cost_seconds: self.cost_nanoseconds.load(Ordering::Relaxed) as f64 * 1e-9,
        })
    }
}
