//! The choice between the two ways of solving.
//!
//! The forward search lists every combination of the integer controls, and takes any model. The mixed-integer program
//! has a few columns for each unit, and takes a model that is piecewise linear. Such a model goes to the program unless
//! it has only integer controls with few combinations and no memory beyond its rates, where the forward search is faster. Where the program leaves a
//! wide gap and the combinations are few, the forward search tries too.

use std::time::Instant;

use tvp::GridControl;
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_transcription::shared::{self as transcription, Form, ShadowPrices, form, prices_without_unknowns};
use tvp_trust_region::{Observer, Settings, Solution, Status, Stop, Strategy};

use crate::{
    Error, forward,
    program::{self, Forward},
};

/// The forward search takes time in proportion to the combinations. With more than this, the program is faster.
const MOST_COMBINATIONS: usize = 1024;

/// With curves, each combination has continuous unknowns of its own to solve for.
const MOST_COMBINATIONS_WITH_CURVES: usize = 16;

/// All that a solve is given.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub file: &'a ProblemFile,
    pub settings: &'a Settings,
    pub start: Option<&'a GridControl>,
    /// Whether the start is nearly the best, so that a short search will do.
    pub is_warm: bool,
    pub observer: &'a dyn Observer,
}

impl Request<'_> {
    /// What ends a solve that started then, if anything does by now.
    pub fn stop(&self, started: Instant) -> Option<Stop> {
        let is_late = self.settings.time_limit.is_some_and(|limit| started.elapsed().as_secs_f64() >= limit);
        if self.observer.should_stop() { Some(Stop::Interrupted) } else { is_late.then_some(Stop::TimeLimit) }
    }
}

/// What a solve has found.
pub struct Found {
    pub solution: Solution,
    /// What has solved the mixed-integer program, if there was one.
    pub engine: Option<&'static str>,
    pub shadow_prices: Option<ShadowPrices>,
    /// The constraints and limits that admit no control together, in words.
    pub conflict: Vec<String>,
}

impl From<Solution> for Found {
    fn from(solution: Solution) -> Self {
        Self { solution, engine: None, shadow_prices: None, conflict: Vec::new() }
    }
}

pub fn solve(request: Request) -> Result<Found, Error> {
    let started = Instant::now();
    solve_since(request, started).map_err(|error| error.with_stop(request.stop(started)))
}

fn solve_since(request: Request, started: Instant) -> Result<Found, Error> {
    let is_default = request.settings.strategy == Strategy::Default;
    let Some((model, lowered)) = request.file.model() else {
        return forward::solve(request, started).map(Found::from);
    };
    if let Some(too_large) = lowered.too_large() {
        if !is_default {
            return Err(Error::bad_input(format!(
                "{too_large} for the paper's strategy; take the default strategy"
            )));
        }
        return program::solve(request, started, Forward::Absent)
            .map_err(|error| program::explain(request.file, error, Some(too_large)));
    }
    let (form, combinations) = (form(model), model.problem.set().count());
    let is_slow =
        combinations > if form == Form::Linear { MOST_COMBINATIONS } else { MOST_COMBINATIONS_WITH_CURVES };
    let suits_the_program = match form {
        Form::Linear => true,
        Form::CurvedInControls => combinations > 1,
        Form::CurvedInStates => combinations > MOST_COMBINATIONS,
        Form::Other => false,
    };
    if !is_default || !suits_the_program {
        return forward::solve(request, started).map(Found::from);
    }
    if model.has_unknowns() || model.has_memory() || is_slow {
        match program::solve(request, started, if is_slow { Forward::Absent } else { Forward::After }) {
            Ok(found) if is_settled(&found.solution) || (is_slow && is_feasible(&found.solution)) => {
                return Ok(found);
            }
            Ok(found) if request.stop(started).is_some() => {
                return Ok(cut_short(found, request.stop(started)));
            }
            Err(error @ (transcription::Error::Conflict(_) | transcription::Error::Unbounded(_))) => {
                return Err(program::explain(request.file, error, None));
            }
            Ok(found) => {
                let found = better(found, forward::solve(request, started), started);
                return Ok(cut_short(found, request.stop(started)));
            }
            Err(_) => return forward::solve(request, started).map(Found::from),
        }
    }
    let first = forward::solve(request, started);
    let is_open = needs_the_program(request, &first);
    let stop = request.stop(started).filter(|_| is_open);
    if is_open
        && stop.is_none()
        && let Ok(second) =
            program::solve(request, started, first.as_ref().map_or(Forward::Absent, Forward::Before))
    {
        return Ok(second);
    }
    let solution = first?;
    let shadow_prices =
        is_feasible(&solution).then(|| prices_without_unknowns(model, lowered.cost(), &solution.control));
    Ok(cut_short(Found { shadow_prices, ..solution.into() }, stop))
}

/// Says that a stop has left work undone, if there was one.
fn cut_short(mut found: Found, stop: Option<Stop>) -> Found {
    let solution = &mut found.solution;
    if let Some(stop) = stop {
        solution.stopped = Some(stop);
        if is_feasible(solution) {
            (solution.status, solution.ending) = (stop.into(), None);
        }
    }
    found
}

/// Whether the program has left the forward search nothing worth trying.
fn is_settled(solution: &Solution) -> bool {
    let is_near = |bound| !program::is_wide_open(solution.evaluation.objective, bound);
    solution.status == Status::Infeasible || solution.optimal || solution.lower_bound.is_some_and(is_near)
}

/// The program's result, or else the forward search's with the program's bound.
fn better(mut found: Found, second: Result<Solution, Error>, started: Instant) -> Found {
    let (first, bound) = (&found.solution, found.solution.lower_bound);
    let is_better = |second: &Solution| {
        is_feasible(second)
            && (!is_feasible(first) || second.evaluation.objective < first.evaluation.objective)
    };
    if let Some(mut second) = second.ok().filter(is_better) {
        let bound = bound.filter(|&bound| bound <= second.evaluation.objective);
        second.lower_bound = bound.into_iter().chain(second.lower_bound).reduce(f64::max);
        found = Found { engine: found.engine.filter(|_| bound.is_some()), ..second.into() };
    }
    found.solution.seconds = started.elapsed().as_secs_f64();
    found
}

fn is_feasible(solution: &Solution) -> bool {
    !matches!(solution.status, Status::BreaksConstraints | Status::Infeasible)
}

/// Whether the forward search has left a linear problem without a bound, without a plan, or without a reason for that.
fn needs_the_program(request: Request, first: &Result<Solution, Error>) -> bool {
    match first {
        Ok(solution) => match solution.status {
            Status::Converged => solution.lower_bound.is_none() && !request.is_warm,
            Status::TimeLimit | Status::Interrupted => false,
            _ => true,
        },
        Err(error) => error.kind() == crate::ErrorKind::Other,
    }
}
