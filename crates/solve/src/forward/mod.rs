//! Solving by the strategies that list the admissible values: the forward search, and the paper's method.

mod cycle;
mod open_ranges;

use std::time::Instant;

use tvp::{Continuous, Cost, CostError};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::Model;
use tvp_trust_region::{self as trust_region, Solution, Solver};

use crate::{Error, way::Request, words::describe_rule};

/// One or more searches that share a time limit.
struct Run<'a> {
    request: Request<'a>,
    started: Instant,
}

/// The time limit counts from `started`.
pub fn solve(request: Request, started: Instant) -> Result<Solution, Error> {
    let cost = request.file.cost();
    match request.file.model() {
        Some((model, _)) if model.wraps() || model.unknowns.controls.iter().any(open_ranges::is_open) => {
            solve_from(
                request,
                started,
                &cost.continuous().map(|cost| cost.values().clone()).unwrap_or_default(),
            )
        }
        _ => Run { request, started }.solve(cost),
    }
}

/// The same from other values of the continuous unknowns than the file holds.
pub fn solve_from(request: Request, started: Instant, values: &Continuous) -> Result<Solution, Error> {
    let run = Run { request, started };
    match request.file.model() {
        Some((model, _)) if model.unknowns.controls.iter().any(open_ranges::is_open) => {
            open_ranges::solve(&run, model, values.clone())
        }
        Some((model, _)) => run.solve_holding(model, values),
        None => run.solve(request.file.cost()),
    }
}

impl Run<'_> {
    fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Solves a model in place of the file's, from these values of its unknowns.
    fn solve_holding(&self, model: &Model, values: &Continuous) -> Result<Solution, Error> {
        if model.wraps() {
            return cycle::solve(self, model, values);
        }
        let mut lowered = model.lower()?;
        lowered.hold(values)?;
        self.solve(lowered.cost())
    }

    fn solve(&self, cost: &dyn Cost) -> Result<Solution, Error> {
        let (Request { file, start, is_warm, observer, .. }, spent) = (self.request, self.seconds());
        let mut settings = self.request.settings.clone();
        settings.time_limit = settings.time_limit.map(|limit| (limit - spent).max(0.0));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.request.threads()).build();
        let solver = Solver::new(file.problem(), cost)
            .with_settings(&settings)
            .with_observer(observer)
            .with_halt(file.model().and_then(|(model, _)| model.halt_of_long_steps()));
        let with_start = if is_warm { Solver::with_warm_start } else { Solver::with_start };
        let solver = start.into_iter().fold(solver, with_start);
        let mut solution =
            pool.map_err(Error::other)?.install(|| solver.solve()).map_err(|error| explain(file, error))?;
        solution.seconds += spent;
        Ok(solution)
    }
}

/// A solver's error in the file's names, with advice.
fn explain(file: &ProblemFile, error: trust_region::Error) -> Error {
    use trust_region::Error::*;
    match error {
        Input(error) => error.into(),
        Infeasible { conflict } => {
            Error::of_conflict(conflict.iter().map(|rule| describe_rule(file, rule)).collect())
        }
        HardConstraint { .. } | Unknowns => Error::bad_input(error),
        Subproblem(_) | MemoryLimit { .. } => {
            Error::other(format!("{error}; raise --memory-limit, or take fewer steps"))
        }
        // A better integrator mends neither of these. `CostError` is released, and has only its text to tell them by.
        Cost(CostError::NotFinite { ref what, .. })
            if what.starts_with("the constraint") || what.starts_with("the algebraic variable") =>
        {
            Error::other(error)
        }
        Cost(_) if file.model().is_some() => Error::other(format!(
            "{error}\nIf the model is stiff, try more `substeps` or `method = \"radau\"` under [integrator]."
        )),
        other => Error::other(other),
    }
}
