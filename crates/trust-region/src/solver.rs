use std::{ops::Range, sync::atomic::AtomicBool, time::Instant};

use rayon::prelude::*;
use tvp::{Cost, GridControl, Problem};

use crate::{Error, Observer, Settings, Solution, Strategy, given::Given, paper, run::Run, search};

/// A problem and its cost, ready to be solved.
#[derive(Clone)]
pub struct Solver<'a>(Given<'a>);

impl<'a> Solver<'a> {
    /// A solver with the default strategy.
    pub fn new(problem: &'a Problem, cost: &'a dyn Cost) -> Self {
        Self(Given::new(problem, cost))
    }

    /// Uses these settings.
    pub fn with_settings(self, settings: &Settings) -> Self {
        Self(Given { settings: settings.clone(), ..self.0 })
    }

    /// Starts from this control, or from the nearest feasible one. The result is no worse. Continuous
    /// controls and unknown parameters start from the values that the cost [holds](tvp::ContinuousCost::holding).
    pub fn with_start(self, start: &'a GridControl) -> Self {
        Self(Given { start: Some(start), is_warm: false, ..self.0 })
    }

    /// Like [`Solver::with_start`], for a start that is nearly the best, as the rest of a plan is in a receding
    /// horizon. The default strategy then makes a short search, and the full one only if that finds nothing feasible.
    pub fn with_warm_start(self, start: &'a GridControl) -> Self {
        Self(Given { start: Some(start), is_warm: true, ..self.0 })
    }

    /// Reports to this observer.
    pub fn with_observer(self, observer: &'a dyn Observer) -> Self {
        Self(Given { observer, ..self.0 })
    }

    /// Raises this flag where a stop has to wait for the cost, which must then fail at once. It is for one run at a time.
    #[doc(hidden)]
    pub fn with_halt(self, halt: Option<&'a AtomicBool>) -> Self {
        Self(Given { halt, ..self.0 })
    }

    /// Leaves a part of the default strategy out, to measure what it adds.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn without(self, without: Option<crate::Ingredient>) -> Self {
        Self(Given { without, ..self.0 })
    }

    /// Runs the strategy. Once it has a control that keeps the limits, it returns one whatever happens. Under
    /// constraints, look at its [`Status`](crate::Status).
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_sample(0)
    }

    /// Runs the strategy with the random choices of one of a seed's samples. Sample 0 is [`Solver::solve`].
    pub fn solve_sample(&self, sample: u64) -> Result<Solution, Error> {
        let started = Instant::now();
        let Given { problem, cost, ref settings, start, .. } = self.0;
        settings.validate()?;
        tvp::shared::check_whole(problem.set())?;
        // A problem file may leave a range open, which `tvp-solve` then cuts off.
        let mut ranges = self.0.cost.continuous().into_iter().flat_map(|cost| &cost.unknowns().controls);
        ranges.try_for_each(|range| tvp::Unknown::new(range.min(), range.max()).map(drop))?;
        problem.check_cost(cost)?;
        start.map(|start| problem.check_control(start)).transpose()?;
        let has_unknowns = cost.continuous().is_some();
        if has_unknowns && settings.strategy == Strategy::Paper {
            return Err(Error::Unknowns);
        }
        // What a constraint rules out may depend on the unknowns.
        let constraints = cost.constraints().filter(|_| !has_unknowns);
        let restricted = constraints.map(|constraints| constraints.restrict(problem)).transpose()?;
        let given = Given { problem: restricted.as_ref().unwrap_or(problem), ..self.0.clone() };
        let run = Run::new(&given, sample, started);
        let outcome = run.halting(|| match settings.strategy {
            Strategy::Default => search::solve(&run).map(Some),
            Strategy::Paper => paper::solve(&run).map(|()| None),
        });
        run.finish(outcome)
    }

    /// Multi-start: runs these samples in parallel, each with its own time limit and its own outcome.
    pub fn solve_samples(&self, samples: Range<u64>) -> Vec<Result<Solution, Error>> {
        samples.into_par_iter().map(|sample| self.solve_sample(sample)).collect()
    }
}
