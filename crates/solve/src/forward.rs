//! Solving by the strategies that list the admissible values: the forward search, and the paper's method.

use tvp::CostError;
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_trust_region::{self as trust_region, Solution, Solver};

use crate::{Error, way::Request, words::describe_rule};

/// Merging a beam runs on one thread, so more would only wait for it.
const MOST_THREADS: usize = 16;

pub fn solve(Request { file, settings, start, is_warm, observer }: Request) -> Result<Solution, Error> {
    let threads = (file.solver().threads.filter(|&threads| threads > 0))
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(MOST_THREADS)).build();
    let solver = Solver::new(file.problem(), file.cost()).with_settings(settings).with_observer(observer);
    let with_start = if is_warm { Solver::with_warm_start } else { Solver::with_start };
    let solver = start.into_iter().fold(solver, with_start);
    pool.map_err(Error::other)?.install(|| solver.solve()).map_err(|error| explain(file, error))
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
        Cost(CostError::NotFinite { ref what, .. }) if what.starts_with("the constraint") => {
            Error::other(error)
        }
        Cost(_) if file.model().is_some() => Error::other(format!(
            "{error}\nIf the model is stiff, try more `substeps` or `method = \"radau\"` under [integrator]."
        )),
        other => Error::other(other),
    }
}
