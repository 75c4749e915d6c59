//! What `tvp-solve` needs to report another solver's run in these terms. It is outside the stability promise.

use tvp::{Continuous, Evaluation, GridControl};
use tvp_bellman::Scope;
pub use tvp_relaxation::MOST_STATES;

pub use crate::halt::halting;
use crate::{Progress, Settings, Solution, Status};

/// Fails for a setting outside its range.
pub fn validate(settings: &Settings) -> Result<(), tvp::Error> {
    settings.validate()
}

/// The progress of a run of unknown length.
pub fn progress(iterations: usize, objective: f64, lower_bound: Option<f64>) -> Progress {
    Progress { iterations, objective, share_done: None, lower_bound }
}

/// A solution of which nothing else is known yet.
pub fn solution(status: Status, control: GridControl, evaluation: Evaluation) -> Solution {
    Solution {
        status,
        control,
        evaluation,
        stopped: None,
        failure: None,
        ending: None,
        optimal: false,
        continuous: Continuous::default(),
        constraints: Vec::new(),
        relaxed: None,
        lower_bound: None,
        radius: None,
        scope: Scope::Exact,
        history: Vec::new(),
        iterations: 0,
        trials: 0,
        seconds: 0.0,
        cost_seconds: 0.0,
    }
}
