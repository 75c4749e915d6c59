//! All the runs on a case, and its target.

use std::path::PathBuf;

use anyhow::{Context, Result};
use tvp_trust_region::{Ingredient, Settings};

use super::{
    beside,
    case::{Case, Instance, Reference},
    enumerate,
    runs::Runs,
    target::Target,
};

/// An enumerated optimum must be found, up to rounding.
const WITHIN_OPTIMUM: f64 = 1e-9;
/// The best run must be approached as closely as most stored targets ask.
const WITHIN_BEST_RUN: f64 = 1e-3;
/// No optimum of a wide plant is known, and a bound lies below it.
const WITHIN_OWN_BOUND: f64 = 5e-3;

/// Which runs to make on each case.
#[derive(Default)]
pub struct Plan {
    pub settings: Settings,
    pub seeds: u64,
    /// Whether to leave out each ingredient in turn, too.
    pub ingredients: bool,
    /// Another `tvp` binary.
    pub beside: Option<PathBuf>,
    /// The effort of one more run on a case whose reference is its best run.
    pub reference_effort: Option<f64>,
}

pub struct Measurement {
    pub name: String,
    pub target: Target,
    pub runs: Runs,
    /// In the order of `Ingredient::ALL`, or empty.
    pub without: Vec<Runs>,
    pub beside: Option<Runs>,
}

impl Plan {
    pub fn measure(&self, case: &Case, instance: &Instance) -> Result<Measurement> {
        let (runs, is_a_program) = Runs::as_the_command(&case.source, instance, &self.settings, self.seeds);
        // The ingredients are the forward search's.
        let solve = |without| {
            if is_a_program {
                runs.clone()
            } else {
                Runs::solve(instance, &self.settings, without, self.seeds)
            }
        };
        let beside = self.beside.as_deref().zip(case.file());
        let beside = beside.map(|(binary, file)| beside::solve(binary, file, self.seeds)).transpose()?;
        let left_out = Ingredient::ALL.into_iter().filter(|_| self.ingredients);
        let without: Vec<Runs> = left_out.map(Some).map(solve).collect();
        let target = match case.reference {
            Reference::Stated(target) => target,
            Reference::Enumeration => {
                let optimum = enumerate::optimum(instance.problem(), instance.cost())
                    .with_context(|| format!("cannot enumerate {}", case.name))?;
                Target::within(WITHIN_OPTIMUM, optimum, true)
            }
            Reference::OwnBound => {
                Target::within(WITHIN_OWN_BOUND, runs.lower_bound().unwrap_or(f64::MIN), false)
            }
            Reference::BestRun => {
                let longer = self.longer_run(case, instance);
                let others = without.iter().chain(&beside).chain(&longer);
                Target::within(WITHIN_BEST_RUN, others.map(Runs::best).fold(runs.best(), f64::min), false)
            }
        };
        Ok(Measurement { name: case.name.clone(), target, runs, without, beside })
    }

    fn longer_run(&self, case: &Case, instance: &Instance) -> Option<Runs> {
        let mut settings = self.settings.clone();
        settings.effort = self.reference_effort?;
        Some(Runs::as_the_command(&case.source, instance, &settings, 1).0)
    }
}

impl Measurement {
    /// The runs without the ingredient at this position, or with all of them.
    pub fn runs_without(&self, position: Option<usize>) -> &Runs {
        position.map_or(&self.runs, |position| &self.without[position])
    }

    /// The other binary's seconds over ours. The time that it takes to refuse a file says nothing.
    pub fn ratio(&self) -> Option<f64> {
        let beside = self.beside.as_ref().filter(|runs| runs.worst().is_finite())?;
        Some(beside.seconds() / self.runs.seconds())
    }
}

/// What is left out in turn, starting with nothing: its name, and its position among the ingredients.
pub fn omissions() -> impl Iterator<Item = (String, Option<usize>)> {
    let parts = Ingredient::ALL.into_iter().enumerate();
    [("nothing".into(), None)]
        .into_iter()
        .chain(parts.map(|(position, part)| (format!("{part:?}"), Some(position))))
}
