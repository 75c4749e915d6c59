//! What is asked of an engine, and what it answers.

use crate::Program;

/// A solver of programs. Several threads may call it at once, and a call that is no longer needed is stopped by its monitor.
pub trait Engine: Sync {
    /// Solves as far as the request allows. The same program and request must give the same outcome, unless the
    /// monitor stops the solve.
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error>;

    /// Whether its branch and bound has cuts and heuristics of its own, so that it can take far larger programs.
    #[doc(hidden)]
    fn adds_cuts(&self) -> bool {
        false
    }
}

/// Watches a solve, and may stop it.
pub trait Monitor {
    /// Asked often. Once it returns `true`, it must keep doing so.
    fn should_stop(&self) -> bool {
        false
    }

    /// How long it will be at most until it asks for a stop. That is for engines that cannot ask while they work.
    fn seconds_left(&self) -> f64 {
        f64::INFINITY
    }

    /// Called now and then with the best objective so far, or ∞, and a lower bound, or −∞.
    fn progress(&self, _objective: f64, _bound: f64) {}
}

/// Watches nothing.
impl Monitor for () {}

/// Passes a stop on, but no progress, as for a part of a program whose objective says nothing of the whole.
pub struct StopOnly<'a>(pub &'a dyn Monitor);

impl Monitor for StopOnly<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }

    fn seconds_left(&self) -> f64 {
        self.0.seconds_left()
    }
}

/// Passes a stop on, and the objective and the bound as a function has converted them.
pub struct Relay<'a, F>(pub &'a dyn Monitor, pub F);

impl<F: Fn(f64, f64) -> (f64, f64)> Monitor for Relay<'_, F> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }

    fn seconds_left(&self) -> f64 {
        self.0.seconds_left()
    }

    fn progress(&self, objective: f64, bound: f64) {
        let (objective, bound) = self.1(objective, bound);
        self.0.progress(objective, bound);
    }
}

/// How to solve.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// A feasible value for each column, for branch and bound to begin with.
    pub start: Option<&'a [f64]>,
    /// Branch and bound ends once the objective is within this fraction of the bound; 0 by default.
    pub gap: f64,
    /// It also ends after this much [work](Outcome::work); ∞ by default. A linear program is always solved to its end.
    pub max_work: f64,
    /// Whether the duals of a linear program are wanted.
    pub wants_duals: bool,
    /// Who watches.
    pub monitor: &'a dyn Monitor,
}

impl Request<'_> {
    /// Asks for the optimum, without duals.
    pub fn new() -> Self {
        Self { start: None, gap: 0.0, max_work: f64::INFINITY, wants_duals: false, monitor: &() }
    }
}

impl Default for Request<'_> {
    fn default() -> Self {
        Self::new()
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The values are optimal, up to the engine's tolerances.
    Optimal,
    /// They are within the requested gap of the bound.
    WithinGap,
    /// The work ran out.
    WorkLimit,
    /// The monitor stopped it.
    Stopped,
    /// No values meet the rows and the bounds.
    Infeasible,
    /// The objective has no least value.
    Unbounded,
}

/// The result of a solve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The best feasible values that were found.
    pub values: Option<Vec<f64>>,
    /// No feasible values have a lower objective. It may be infinite.
    pub bound: f64,
    /// For a linear program, if they were wanted: the derivative of the optimum by each row's active bound.
    pub duals: Option<Vec<f64>>,
    /// A count of operations, which does not depend on the machine. A billion take about a second.
    pub work: f64,
}

impl Outcome {
    /// An outcome without values, and with no bound beyond what the status says.
    pub fn new(status: Status) -> Self {
        let bound = if status == Status::Infeasible { f64::INFINITY } else { f64::NEG_INFINITY };
        Self { status, values: None, bound, duals: None, work: 0.0 }
    }

    pub(crate) fn after(self, work: f64) -> Self {
        Self { work: self.work + work, ..self }
    }
}

/// Why a solve has no outcome.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("column {column} has a cost that is not finite, or a bound that no number meets")]
    InvalidColumn { column: usize },
    #[error(
        "row {row} has an unknown column, a coefficient that is not finite, or a bound that no number meets"
    )]
    InvalidRow { row: usize },
    #[error("the engine failed: {0}")]
    Failed(String),
}
