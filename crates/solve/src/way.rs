//! The choice between the two ways of solving.
//!
//! The forward search lists every combination of the integer controls, and takes any model. The program has a few columns
//! for each unit. A model goes to the program unless it is small enough for the forward search to be faster. Where the first
//! way leaves something open and the other is cheap, that one follows.

use std::time::Instant;

use tvp::{Cost, GridControl};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::Model;
use tvp_transcription::shared::{self as transcription, Form, ShadowPrices, form, prices_without_unknowns};
use tvp_trust_region::{Ending, Observer, Settings, Solution, Status, Stop, Strategy};

use crate::{
    Error, forward,
    program::{self, Forward},
};

/// The forward search takes time in proportion to the combinations. With more than this, the program is faster.
const MOST_COMBINATIONS: usize = 1024;

/// The same where a continuous control is in a curve, since it then has to be solved for with each combination.
const MOST_COMBINATIONS_WITH_CURVES: usize = 16;
/// Its time also grows with the cube of the states and continuous controls. With more than this, the program is faster.
const MOST_CONTINUOUS: usize = 128;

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
    let is_slow = match form {
        Form::Linear => combinations > MOST_COMBINATIONS,
        _ if model.states.len() + model.unknowns.controls.len() > MOST_CONTINUOUS => true,
        Form::CurvedInControls => combinations > MOST_COMBINATIONS_WITH_CURVES,
        Form::CurvedInStates | Form::Other => combinations > MOST_COMBINATIONS,
    };
    if !is_default || form == Form::Other || (form == Form::CurvedInStates && !is_slow) {
        return forward::solve(request, started).map(Found::from);
    }
    match form {
        Form::Linear if !(is_slow || model.has_unknowns() || model.has_memory()) => {
            forward_first(request, started, model, lowered.cost())
        }
        Form::CurvedInControls if !is_slow && combinations == 1 => forward_with_a_bound(request, started),
        _ => program_first(request, started, is_slow, form != Form::Linear),
    }
}

/// The forward search follows a wide gap if it is not slow, and a missing plan in any case.
fn program_first(
    request: Request,
    started: Instant,
    is_slow: bool,
    hands_over: bool,
) -> Result<Found, Error> {
    match program::solve(request, started, if is_slow { Forward::Absent } else { Forward::After }) {
        Ok(found) if is_settled(&found.solution) || (is_slow && is_feasible(&found.solution)) => Ok(found),
        Ok(found) if request.stop(started).is_some() => Ok(cut_short(found, request.stop(started))),
        Err(error @ (transcription::Error::Conflict(_) | transcription::Error::Unbounded(_))) => {
            Err(program::explain(request.file, error, None))
        }
        Ok(found) => {
            let incumbent =
                Some(&found.solution.control).filter(|_| hands_over && is_feasible(&found.solution));
            let second = forward::solve(Request { start: incumbent.or(request.start), ..request }, started);
            Ok(cut_short(better(found, second, started), request.stop(started)))
        }
        Err(_) => forward::solve(request, started).map(Found::from),
    }
}

/// For a model with curves and without integer controls. Where it is convex, the tangents at its optimum prove that.
fn forward_with_a_bound(request: Request, started: Instant) -> Result<Found, Error> {
    let mut solution = forward::solve(request, started)?;
    let is_open = needs_the_program(request, Ok(&solution)) && request.stop(started).is_none();
    let second = is_open.then(|| program::solve(request, started, Forward::Before(&solution)));
    match second {
        Some(Ok(found)) if !is_feasible(&solution) && found.solution.status != Status::BreaksConstraints => {
            Ok(found)
        }
        Some(Ok(Found { solution: bounded, engine, .. })) if bounded.lower_bound.is_some() => {
            solution.lower_bound = bounded.lower_bound.map(|bound| bound.min(solution.evaluation.objective));
            solution.seconds = bounded.seconds;
            if matches!(bounded.ending, Some(Ending::Proven | Ending::WithinGap)) {
                (solution.ending, solution.optimal) = (bounded.ending, bounded.optimal);
            }
            Ok(Found { engine, ..solution.into() })
        }
        _ => Ok(solution.into()),
    }
}

/// For a linear model with integer controls alone.
fn forward_first(request: Request, started: Instant, model: &Model, cost: &dyn Cost) -> Result<Found, Error> {
    let first = forward::solve(request, started);
    let is_open = needs_the_program(request, first.as_ref());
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
        is_feasible(&solution).then(|| prices_without_unknowns(model, cost, &solution.control));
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

/// Whether the forward search has left a problem without a bound, without a plan, or without a reason for that.
fn needs_the_program(request: Request, first: Result<&Solution, &Error>) -> bool {
    match first {
        Ok(solution) => match solution.status {
            Status::Converged => solution.lower_bound.is_none() && !request.is_warm,
            Status::TimeLimit | Status::Interrupted => false,
            _ => true,
        },
        Err(error) => error.kind() == crate::ErrorKind::Other,
    }
}
