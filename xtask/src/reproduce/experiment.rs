use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use tvp::{Cost, Problem};
use tvp_bellman::Method;
use tvp_trust_region::{Settings, Solution, Solver, Strategy};

use crate::models::Name;

/// All that decides an experiment's rows. It is stored beside them.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Experiment {
    pub format: u32,
    pub cases: Vec<(Name, usize)>,
    pub samples: u64,
    pub seed: u64,
    pub strategy: Strategy,
    pub subproblem: Method,
}

impl Experiment {
    pub fn solve(&self, problem: &Problem, cost: &dyn Cost, sample: u64, method: Method) -> Result<Solution> {
        let mut settings = Settings::new(self.strategy);
        (settings.seed, settings.subproblem.method) = (self.seed, method);
        let solution = Solver::new(problem, cost).with_settings(&settings).solve_sample(sample)?;
        ensure!(
            solution.failure.is_none(),
            "sample {sample} failed: {}",
            solution.failure.unwrap_or_default()
        );
        Ok(solution)
    }
}
