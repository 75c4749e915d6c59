use std::fmt;

use serde::{Deserialize, Serialize};
use tvp::{Compliance, Continuous, Evaluation, GridControl};
use tvp_bellman::Scope;

/// Why a run stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The strategy ran to its end.
    Converged,
    /// It reached [`Settings::max_iterations`](crate::Settings::max_iterations).
    IterationLimit,
    /// It reached [`Settings::time_limit`](crate::Settings::time_limit).
    TimeLimit,
    /// The [`Observer`](crate::Observer) stopped it.
    Interrupted,
    /// The cost or a subproblem failed on the way: see [`Solution::failure`].
    Failed,
    /// No control was found that keeps the hard constraints, whatever ended the run. The result is the nearest miss.
    BreaksConstraints,
    /// Likewise, and it is proven that no control on the grid keeps them.
    Infeasible,
}

/// It displays as it serialises.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What cut a run short.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// [`Settings::time_limit`](crate::Settings::time_limit).
    TimeLimit,
    /// The [`Observer`](crate::Observer).
    Interrupted,
}

impl From<Stop> for Status {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::TimeLimit => Self::TimeLimit,
            Stop::Interrupted => Self::Interrupted,
        }
    }
}

/// Why the default strategy ran to its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ending {
    /// The control is proven to be optimal.
    Proven,
    /// The search stopped gaining. Another seed or more effort still may.
    NoMoreGain,
    /// The effort ran out first. More may find a better control.
    EffortSpent,
    /// The control is within [`Settings::gap`](crate::Settings::gap) of a proven bound.
    WithinGap,
}

/// The best control of a run. It keeps the limits, and the hard constraints unless its status says otherwise.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// Why the run stopped.
    pub status: Status,
    /// What cut the run short, whatever the status.
    #[serde(default)]
    pub stopped: Option<Stop>,
    /// What went wrong, if the status is [`Status::Failed`].
    pub failure: Option<String>,
    /// Why the default strategy ended, if the status is [`Status::Converged`].
    #[serde(default)]
    pub ending: Option<Ending>,
    /// Whether it is proven that no feasible control on the grid has a lower J, beyond rounding.
    #[serde(default)]
    pub optimal: bool,
    /// The control.
    pub control: GridControl,
    /// The continuous controls and the unknown parameters that go with it; empty for a cost without them. With a
    /// free end time, the control's grid is the one that they give.
    #[serde(default)]
    pub continuous: Continuous,
    /// Its objective.
    pub evaluation: Evaluation,
    /// How it stands with each of the cost's constraints, by a plain simulation.
    #[serde(default)]
    pub constraints: Vec<Compliance>,
    /// The least F found for mixtures of the values, without the variation and the limits. It is an
    /// estimate of what could be reached, and no bound. Only the default strategy gives it.
    pub relaxed: Option<f64>,
    /// A proven lower bound on J of every feasible control on the grid. Only the default strategy
    /// gives it: for a cost that [is convex](tvp::Cost::is_convex), or where it has tried every control.
    pub lower_bound: Option<f64>,
    /// The Δ⁰ that the paper's strategy took, which may be above [`Settings::radius`](crate::Settings::radius).
    #[serde(default)]
    pub radius: Option<f64>,
    /// The narrowest scope of any subproblem.
    pub scope: Scope,
    /// J of each control that was the best so far. It may rise until one keeps the constraints.
    pub history: Vec<f64>,
    /// The gradients of the paper's strategy (its outer iterations), or the passes and rounds of the default one.
    pub iterations: usize,
    /// The subproblems of the paper's strategy (its inner iterations), or the controls that the default one refined.
    pub trials: usize,
    /// The time that the run took.
    pub seconds: f64,
    /// The time spent in the cost, summed over all threads.
    pub cost_seconds: f64,
}
