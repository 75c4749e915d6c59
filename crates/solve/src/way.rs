//! The choice between the two ways of solving.
//!
//! The forward search lists every combination of the integer controls, and takes any model. The program has a few columns
//! for each unit. A model goes to the program unless it is small enough for the forward search to be faster. Where the first
//! way leaves something open and the other is cheap, that one follows.

use std::time::Instant;

use tvp::{Cost, GridControl};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::Model;
use tvp_transcription::shared::{
    self as transcription, Form, MOST_UNDERCUT, ShadowPrices, form, prices_without_unknowns,
};
use tvp_trust_region::{Ending, Observer, Settings, Solution, Status, Stop, Strategy};

use crate::{
    Error, engine, forward,
    program::{self, Forward},
};

/// The forward search takes time in proportion to the combinations. With more than this, the program is faster.
const MOST_COMBINATIONS: usize = 1024;

/// With at most this many, it is cheap even where it solves for continuous unknowns with each.
const FEW_COMBINATIONS: usize = 16;

/// With continuous unknowns, its time also grows with the cube of those and the states. With more than this, the program
/// is faster.
const MOST_CONTINUOUS: usize = 128;

/// With a wider gap, the forward search may well find a better plan. Linear plants that suit the program end within 2%.
const WIDE_GAP: f64 = 0.05;
/// With a wider one, a model's curves are too strong for their tangents. Those of plants leave up to 10%.
const HOPELESS_GAP: f64 = 0.3;

/// With more combinations times cells, and with continuous unknowns, the forward search is not worth half of a time limit.
const MOST_COMBINATIONS_OF_ALL_CELLS: usize = 100_000;

/// Merging a beam, and taking the outcomes of a program's parts, run on one thread, so more would only wait for that.
const MOST_THREADS: usize = 16;

/// When the forward search follows a feasible plan of the program.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Follows {
    Never,
    AWideGap,
    /// A wide gap, or a simulation that does not bear out the program's optimum.
    AWideGapOrAMismatch,
    /// It finds the continuous unknowns in curves to more digits.
    AnyGap,
}

/// All that a solve is given.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub file: &'a ProblemFile,
    pub settings: &'a Settings,
    pub engine: &'a engine::Chosen,
    pub start: Option<&'a GridControl>,
    /// Whether the start is nearly the best, so that a short search will do.
    pub is_warm: bool,
    pub observer: &'a dyn Observer,
}

impl Request<'_> {
    /// Those that the file asks for, or else one for each core.
    pub fn threads(&self) -> usize {
        let asked = self.file.solver().threads.filter(|&threads| threads > 0);
        asked.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).min(MOST_THREADS)
    }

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
    pub engine: Option<engine::Kind>,
    pub shadow_prices: Option<ShadowPrices>,
    /// The constraints and limits that admit no control together, in words.
    pub conflict: Vec<String>,
}

impl From<Solution> for Found {
    fn from(solution: Solution) -> Self {
        Self { solution, engine: None, shadow_prices: None, conflict: Vec::new() }
    }
}

/// Whether the integer controls have few enough combinations for the forward search to be fast.
pub fn is_listed_quickly(model: &Model) -> bool {
    model.problem.set().count() <= MOST_COMBINATIONS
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
    let has_many_values = !is_listed_quickly(model);
    let is_wide =
        model.has_unknowns() && model.states.len() + model.unknowns.controls.len() > MOST_CONTINUOUS;
    let is_a_long_plant = model.has_unknowns()
        && combinations > FEW_COMBINATIONS
        && combinations.saturating_mul(model.problem.grid().cells()) > MOST_COMBINATIONS_OF_ALL_CELLS;
    let forward_alone = || forward::solve(request, started).map(Found::from);
    let follows = match form {
        _ if !is_default => return forward_alone(),
        Form::Other => return forward_alone(),
        Form::Linear if has_many_values || is_a_long_plant => Follows::Never,
        Form::Linear if model.has_unknowns() || model.has_memory() => {
            if combinations <= FEW_COMBINATIONS && !is_wide {
                Follows::AWideGapOrAMismatch
            } else {
                Follows::AWideGap
            }
        }
        Form::Linear => return forward_first(request, started, model, lowered.cost()),
        _ if is_wide => Follows::Never,
        Form::CurvedInStates if !has_many_values => return forward_alone(),
        Form::CurvedInControls if combinations == 1 => return forward_with_a_bound(request, started),
        _ if combinations <= FEW_COMBINATIONS => Follows::AnyGap,
        _ => Follows::AWideGap,
    };
    program_first(request, started, follows, form)
}

/// The forward search follows a missing plan in any case. With curves, it starts from the program's plan, and only
/// polishes that unless the gap is hopeless.
fn program_first(request: Request, started: Instant, follows: Follows, form: Form) -> Result<Found, Error> {
    // A replan spends little on its bound, so a wide gap says little about its plan.
    let wide_gap = if form == Form::Linear && request.is_warm { HOPELESS_GAP } else { WIDE_GAP };
    let gap = if form == Form::Linear { wide_gap } else { HOPELESS_GAP };
    let forward = if follows == Follows::Never { Forward::Absent } else { Forward::After { gap } };
    let found = match program::solve(request, started, forward) {
        Ok(found) => found,
        Err(error @ (transcription::Error::Conflict(_) | transcription::Error::Unbounded(_))) => {
            return Err(program::explain(request.file, error, None));
        }
        Err(_) => return forward::solve(request, started).map(Found::from),
    };
    let solution = &found.solution;
    let objective = solution.evaluation.objective;
    let is_within =
        |gap: f64| solution.lower_bound.is_some_and(|bound| objective - bound <= gap * objective.abs());
    let is_settled = solution.status == Status::Infeasible || solution.optimal;
    let is_enough = match follows {
        Follows::Never => is_feasible(solution),
        Follows::AWideGap => is_within(wide_gap),
        Follows::AWideGapOrAMismatch => is_within(wide_gap) && solution.ending.is_some(),
        Follows::AnyGap => false,
    };
    if is_settled || is_enough {
        return Ok(found);
    }
    if request.stop(started).is_some() {
        return Ok(cut_short(found, request.stop(started)));
    }
    let start =
        Some(&solution.control).filter(|_| form != Form::Linear && is_feasible(solution)).or(request.start);
    let second = if form != Form::Linear && is_within(HOPELESS_GAP) {
        forward::solve_from(Request { start, is_warm: true, ..request }, started, &solution.continuous)
    } else {
        forward::solve(Request { start, ..request }, started)
    };
    // The program may have run out of its half of the time limit.
    let first_stop = solution.stopped;
    let found = better(found, second, started);
    let stop = request.stop(started).or(first_stop.filter(|_| !found.solution.optimal));
    Ok(cut_short(found, stop))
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
        Some(Ok(found)) if is_better(&found.solution, &solution) => Ok(found),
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

/// The program's result, or else the forward search's with the program's bound.
fn better(mut found: Found, second: Result<Solution, Error>, started: Instant) -> Found {
    let (first, bound) = (&found.solution, found.solution.lower_bound);
    if let Some(mut second) = second.ok().filter(|second| is_better(second, first)) {
        let objective = second.evaluation.objective;
        let bound = bound
            .filter(|bound| bound - objective <= MOST_UNDERCUT * objective.abs())
            .map(|bound| bound.min(objective));
        second.lower_bound = bound.into_iter().chain(second.lower_bound).reduce(f64::max);
        if bound.is_some() && first.ending == Some(Ending::WithinGap) && !second.optimal {
            second.ending = first.ending;
        }
        found = Found { engine: found.engine.filter(|_| bound.is_some()), ..second.into() };
    }
    found.solution.seconds = started.elapsed().as_secs_f64();
    found
}

fn is_better(solution: &Solution, other: &Solution) -> bool {
    is_feasible(solution)
        && (!is_feasible(other) || solution.evaluation.objective < other.evaluation.objective)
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

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tvp_problem_file::Overrides;

    use super::*;

    #[test]
    fn a_program_that_its_half_of_the_time_limit_has_ended_says_so() {
        let text = "time = { end = 8, steps = 8 }\ncontrols.p = { min = -3, max = 3 }
            states.e = { initial = 2, rate = 'p', min = 0, max = 20 }\ncost.running = '(1 + t)*p'";
        let file = &ProblemFile::parse(text, "p.toml".as_ref(), &Overrides::default()).unwrap();
        let (settings, engine) =
            (&mut Settings::default(), &engine::choose(file, None, &mut Vec::new()).unwrap());
        settings.time_limit = Some(60.0);
        let request = Request { file, settings, engine, start: None, is_warm: false, observer: &() };
        let solution = solve_since(request, Instant::now() - Duration::from_secs(31)).unwrap().solution;
        assert_eq!((solution.status, solution.stopped), (Status::TimeLimit, Some(Stop::TimeLimit)));
    }
}
