use serde::{Deserialize, Serialize};

/// How to search.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// The relaxed problem, a forward search that it guides, and local steps. Its details, and so its
    /// results, may improve between releases.
    #[default]
    Default,
    /// One run of the published trust-region method, from a random start unless one is given.
    Paper,
}

/// The settings of a [`Solver`](crate::Solver). They are validated when it solves.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The strategy.
    pub strategy: Strategy,
    /// The seed of all random choices.
    pub seed: u64,
    /// The default strategy's work, in proportion; 1 by default.
    pub effort: f64,
    /// The seconds after which the best control so far is returned.
    pub time_limit: Option<f64>,
    /// The most iterations: accepted steps of the paper's strategy, or passes and rounds of the default one.
    pub max_iterations: Option<usize>,
    /// The paper's Δ⁰, in time units times control units; 2 by default. It is raised where a whole
    /// minimum run would not fit, or no cell could change: the default then to a sixth of the horizon times
    /// the shortest jump, and any other radius to one cell times that jump.
    pub radius: f64,
    /// The paper's σ: the share of the predicted reduction that a step must achieve; ½ by default.
    pub acceptance: f64,
    /// The method and the memory limit of the subproblems. Each thread has that limit, and so has the forward search.
    pub subproblem: tvp_bellman::Settings,
    /// The default strategy ends once J is within this fraction of a proven bound.
    pub gap: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Default,
            seed: 0,
            effort: 1.0,
            time_limit: None,
            gap: None,
            max_iterations: None,
            radius: 2.0,
            acceptance: 0.5,
            subproblem: tvp_bellman::Settings::default(),
        }
    }
}

impl Settings {
    /// The default settings for a strategy.
    pub fn new(strategy: Strategy) -> Self {
        Self { strategy, ..Self::default() }
    }

    pub(crate) fn validate(&self) -> Result<(), tvp::Error> {
        tvp::Error::check_not_negative("the gap", self.gap.unwrap_or(0.0))?;
        let ranges = [
            ("the effort", self.effort, 1e6, "above 0 and below 1e6"),
            ("the radius", self.radius, f64::INFINITY, "finite and above 0"),
            ("the acceptance", self.acceptance, 1.0, "between 0 and 1"),
        ];
        match ranges.into_iter().find(|&(_, found, bound, _)| !(found > 0.0 && found < bound)) {
            Some((what, found, _, expected)) => Err(tvp::Error::OutOfRange { what, expected, found }),
            None => tvp::Error::check_not_negative("the time limit", self.time_limit.unwrap_or(0.0)),
        }
    }
}
