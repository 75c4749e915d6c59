//! Solving by a mixed-integer program.

use std::{cell::Cell, time::Instant};

use tvp_milp::Monitor;
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_transcription::shared::{self as transcription, Ending as Verdict, Options, Report, Task};
use tvp_trust_region::{Ending, Solution, Status, Stop, shared};

use crate::{
    Error,
    way::{Found, Request, is_listed_quickly},
    words::describe_conflict,
};

const DEFAULT_GAP: f64 = 1e-4;
/// In MiB. Unlike the forward search, a program cannot make do with less than it needs, so its default is higher.
const DEFAULT_MEMORY_LIMIT: usize = 4096;
/// The part of the effort that a new plan gets in a receding horizon.
const EFFORT_WHEN_WARM: f64 = 0.1;
/// And the part for a plan of the forward search that only lacks a bound. A tiny problem is still proven with that.
const EFFORT_FOR_A_BOUND: f64 = 0.005;

/// What the forward search does beside the program.
#[derive(Clone, Copy)]
pub enum Forward<'a> {
    /// It has failed, or follows only if there is no feasible plan.
    Absent,
    /// It has found this since the solve has started.
    Before(&'a Solution),
    /// It follows with a full search if the gap stays wider than this, and gets half of a time limit for that.
    After { gap: f64 },
}

impl<'a> Forward<'a> {
    fn earlier(self) -> Option<&'a Solution> {
        if let Self::Before(earlier) = self { Some(earlier) } else { None }
    }
}

/// The observer and the time limit, as the search sees them.
struct Watch<'a> {
    request: Request<'a>,
    started: Instant,
    /// While the gap is wider than this, half of the time is left to the forward search.
    leaves_time_above: Option<f64>,
    iterations: Cell<usize>,
    /// The objective and the bound that were last reported.
    latest: Cell<[f64; 2]>,
}

impl<'a> Watch<'a> {
    fn new(request: Request<'a>, started: Instant, forward: Forward) -> Self {
        Self {
            request,
            started,
            leaves_time_above: if let Forward::After { gap } = forward { Some(gap) } else { None },
            iterations: Cell::new(forward.earlier().map_or(0, |earlier| earlier.iterations)),
            latest: Cell::new([f64::INFINITY, f64::NEG_INFINITY]),
        }
    }
}

impl Monitor for Watch<'_> {
    fn should_stop(&self) -> bool {
        self.request.stop(self.started).is_some() || self.seconds_left() <= 0.0
    }

    fn seconds_left(&self) -> f64 {
        let Some(limit) = self.request.settings.time_limit else { return f64::INFINITY };
        let [objective, bound] = self.latest.get();
        // An infinite bound says that there is no plan, so nothing will follow.
        let is_wide_open = |gap: f64| {
            bound < f64::INFINITY && (!objective.is_finite() || objective - bound > gap * objective.abs())
        };
        let own = if self.leaves_time_above.is_some_and(is_wide_open) { limit / 2.0 } else { limit };
        own - self.started.elapsed().as_secs_f64()
    }

    fn progress(&self, objective: f64, bound: f64) {
        if self.latest.replace([objective, bound]) != [objective, bound] {
            self.iterations.set(self.iterations.get() + 1);
            let bound = Some(bound).filter(|bound| bound.is_finite());
            self.request.observer.iteration(&shared::progress(self.iterations.get(), objective, bound));
        }
    }
}

/// The most coefficients that a file's program may have.
pub fn max_nonzeros(file: &ProblemFile) -> usize {
    Options::nonzeros_within(
        file.solver().memory_limit.unwrap_or(DEFAULT_MEMORY_LIMIT).saturating_mul(1 << 20),
    )
}

/// The file must have a model.
pub fn solve(request: Request, started: Instant, forward: Forward) -> Result<Found, transcription::Error> {
    let watch = Watch::new(request, started, forward);
    let mut found = found(request.file, search(&watch, forward.earlier())?, &watch);
    if let Some(earlier) = forward.earlier() {
        found.solution.history.splice(..found.solution.history.len().min(1), earlier.history.iter().copied());
        if earlier.status == Status::Infeasible && found.solution.status == Status::BreaksConstraints {
            found.solution.status = Status::Infeasible;
        }
    }
    Ok(found)
}

/// `earlier` is what the forward search has found before.
fn search(watch: &Watch, earlier: Option<&Solution>) -> Result<Report, transcription::Error> {
    let Watch { request: request @ Request { file, settings, .. }, started, .. } = *watch;
    let (model, lowered) = file.model().ok_or(transcription::Error::NoPlan)?;
    let own = transcription::Settings {
        gap: settings.gap.unwrap_or(DEFAULT_GAP),
        effort: settings.effort
            * match earlier {
                Some(earlier) if earlier.status == Status::Converged => EFFORT_FOR_A_BOUND,
                _ if request.is_warm => EFFORT_WHEN_WARM,
                _ => 1.0,
            },
        seed: settings.seed,
        is_replan: request.is_warm && earlier.is_none(),
        threads: request.threads(),
        max_nonzeros: max_nonzeros(file),
        widest_gap: watch.leaves_time_above.filter(|_| is_listed_quickly(model)).unwrap_or(f64::INFINITY),
        only_bounds_curves: earlier.is_some_and(|earlier| earlier.status == Status::Converged),
    };
    let mut start = earlier
        .map(|earlier| &earlier.control)
        .or(request.start)
        .map(|start| model.plan(lowered.cost(), start));
    if let Some((start, earlier)) = start.as_mut().zip(earlier) {
        start.continuous = earlier.continuous.clone();
    }
    let task = || Task::new(model, lowered.cost(), &*request.engine.engine, own, watch).solve(start.as_ref());
    match shared::halting(model.halt_of_long_steps(), &|| request.stop(started).is_some(), || (), task) {
        (report, None) => report,
        (Ok(report), Some(())) => Ok(Report { shadow_prices: None, ..report }),
        (Err(_), Some(())) => Err(transcription::Error::Stopped),
    }
}

fn found(file: &ProblemFile, report: Report, watch: &Watch) -> Found {
    let Report { best, ending, lower_bound, shadow_prices, history } = report;
    // Half of the time limit may have been left to the forward search.
    let stopped =
        (ending == Verdict::Stopped).then(|| watch.request.stop(watch.started).unwrap_or(Stop::TimeLimit));
    let (status, conflict) = match &ending {
        Verdict::Infeasible(conflict) => (Status::Infeasible, describe_conflict(file, conflict)),
        _ if !best.is_feasible() => (Status::BreaksConstraints, Vec::new()),
        _ => (stopped.map_or(Status::Converged, Status::from), Vec::new()),
    };
    let mut solution = shared::solution(status, best.control, best.evaluation);
    solution.stopped = stopped;
    solution.ending = match ending {
        Verdict::Proven => Some(Ending::Proven),
        Verdict::WithinGap => Some(Ending::WithinGap),
        Verdict::EffortSpent => Some(Ending::EffortSpent),
        Verdict::Unconfirmed | Verdict::Stopped | Verdict::Infeasible(_) => None,
    };
    solution.optimal = ending == Verdict::Proven;
    (solution.continuous, solution.constraints, solution.lower_bound) =
        (best.plan.continuous, best.constraints, lower_bound);
    (solution.history, solution.iterations, solution.seconds) =
        (history, watch.iterations.get(), watch.started.elapsed().as_secs_f64());
    Found { solution, engine: Some(watch.request.engine.kind), shadow_prices, conflict }
}

/// An error in the file's names, with advice. `too_large` says why the forward search cannot take over.
pub fn explain(file: &ProblemFile, error: transcription::Error, too_large: Option<&tvp::Error>) -> Error {
    use transcription::{Error::*, Obstacle};
    match error {
        Conflict(conflict) => Error::of_conflict(describe_conflict(file, &conflict)),
        Unsupported { obstacle, .. } => {
            let advice = match obstacle {
                Obstacle::Curve if too_large.is_some() => {
                    "Let `floor`, `mod` and `atan2` take only data and integer controls, and keep the base of a varying power above 0"
                }
                Obstacle::Product | Obstacle::Curve => {
                    "Write the curve in straight pieces with `max` and `min`, or give one factor integer levels"
                }
                Obstacle::TooManyCases => "Let the function have fewer controls, or fewer levels",
                Obstacle::TooManyTerms => {
                    "Give the sum a continuous control of its own, and require the two to be equal"
                }
                Obstacle::Undefined => "Keep it defined for every level, as `x/max(u, 1)` is",
                Obstacle::NoRange if too_large.is_some() => {
                    "Give the states and the controls a `min` and a `max`, and keep each function defined between those, as `sqrt(max(x, 0))` is"
                }
                Obstacle::NoRange => "Give the states and the controls a `min` and a `max`",
                Obstacle::FreeEnd => "Fix the end with `--set`",
                Obstacle::Norm => "Take p = 1 or p = inf",
            };
            Error::bad_input(match too_large {
                Some(too_large) => format!(
                    "this problem is too large for the forward search ({too_large}), and the mixed-integer programs cannot take it, since {error}.\n{advice}; or make the problem smaller."
                ),
                None => format!("this problem is no linear program, since {error}.\n{advice}."),
            })
        }
        Unbounded(control) => {
            Error::unbounded(control.map(|(k, rises)| (file.continuous_names()[k].as_str(), rises)))
        }
        TooLarge { .. } => Error::other(format!("{error}; raise --memory-limit, or take fewer steps")),
        NoPlan => Error::other(format!("{error}; give a --start, more time, or more --effort")),
        Simulation(error) => error.into(),
        Stopped | Engine(_) => Error::other(error),
    }
}

#[cfg(test)]
mod tests {
    use tvp_problem_file::Overrides;
    use tvp_trust_region::Settings;

    use super::*;
    use crate::engine;

    #[test]
    fn half_of_the_time_limit_is_kept_back_until_there_is_a_good_plan_or_a_conflict() {
        for needed in [4.0, 19.5] {
            let text = format!(
                "time = {{ end = 6, steps = 6 }}\ncontrols.p = {{ min = -1, max = 1 }}\ncost.running = '(1 + t)*p'
                states.e = {{ initial = 2, rate = 'p' }}\nconstraints.ready = {{ require = 'e >= {needed}', at = 6 }}"
            );
            let file = &ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
            let (settings, engine) =
                (&mut Settings::default(), &engine::choose(file, None, &mut Vec::new()).unwrap());
            settings.time_limit = Some(1e6);
            let request = Request { file, settings, engine, start: None, is_warm: false, observer: &() };
            let watch = Watch::new(request, Instant::now(), Forward::After { gap: 0.05 });
            assert!(watch.seconds_left() <= 5e5);
            let report = search(&watch, None).unwrap();
            assert_eq!(matches!(report.ending, Verdict::Infeasible(_)), needed > 8.0);
            assert!(watch.seconds_left() > 5e5, "{needed}");
        }
    }
}
