//! What `result.json` and the summary say of a solve.

use serde::{Serialize, Serializer};
use tvp_problem_file::ProblemFile;
use tvp_report::rounded;
use tvp_transcription::shared::ShadowPrices;
use tvp_trust_region::{Ending, Settings, Solution, Status, Stop, Strategy, bellman::Scope};

use crate::{
    convergence::Sample,
    engine,
    summary::{self, Summary},
    way::Found,
    words::{cause_of, misses, number, rounded_up},
};

/// A smaller gap is rounding, and the verdict does not claim it.
const LEAST_PERCENT: f64 = 0.0001;

/// A conflict with more parts has often not been narrowed down to its end.
const SHORT_CONFLICT: usize = 8;

#[derive(Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(skip)]
    status: Status,
    stopped: Option<Stop>,
    optimal: bool,
    ending: Option<Ending>,
    seconds: f64,
    strategy: Strategy,
    pub engine: Option<engine::Kind>,
    seed: u64,
    iterations: usize,
    relaxed: Option<f64>,
    lower_bound: Option<f64>,
    /// To the lower bound if there is one, and else to the relaxed cost.
    gap: Option<f64>,
    #[serde(serialize_with = "by_name")]
    pub shadow_prices: Option<ShadowPrices>,
    #[serde(skip)]
    pub convergence: Vec<Sample>,
    scope: Scope,
    failure: Option<String>,
    /// Why the control is not feasible, if it is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The constraints and limits that admit no control together, where that is known.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conflict: Vec<String>,
}

fn by_name<S: Serializer>(prices: &Option<ShadowPrices>, serializer: S) -> Result<S::Ok, S::Error> {
    match prices {
        Some(prices) => summary::by_name(prices, serializer),
        None => serializer.serialize_none(),
    }
}

impl Record {
    pub fn new(
        file: &ProblemFile,
        settings: &Settings,
        (found, terms): (&Found, Vec<(String, f64)>),
        convergence: Vec<Sample>,
        notes: &[String],
    ) -> Self {
        let solution = &found.solution;
        let Solution { optimal, ending, seconds, iterations, relaxed, lower_bound, scope, .. } = *solution;
        let (schedule, constraints) = (solution.control.to_schedule(), &solution.constraints);
        let mut summary =
            Summary::new(file, solution.status, &schedule, &solution.evaluation, constraints, notes);
        if let Some(prices) = &found.shadow_prices {
            summary.outcomes = summary::outcomes(file, constraints, prices);
        }
        Self {
            summary: summary.with_terms(terms),
            convergence,
            gap: lower_bound.or(relaxed).map(|lower| solution.evaluation.objective - lower),
            strategy: settings.strategy,
            engine: found.engine,
            seed: settings.seed,
            failure: solution.failure.clone(),
            error: error(file, found),
            shadow_prices: found.shadow_prices.clone(),
            conflict: found.conflict.clone(),
            status: solution.status,
            stopped: solution.stopped,
            optimal,
            ending,
            seconds,
            iterations,
            relaxed,
            lower_bound,
            scope,
        }
    }

    /// The proven gap, and that in percent of the objective unless this is 0.
    fn proven_gap(&self) -> Option<(f64, Option<f64>)> {
        // What is left of an optimal control's gap is rounding.
        let gap = self.lower_bound.and(self.gap).map(|gap| if self.optimal { 0.0 } else { gap })?;
        Some((
            gap,
            Some(100.0 * gap / self.summary.evaluation.objective.abs()).filter(|percent| percent.is_normal()),
        ))
    }

    /// Whether the plan can be used, and how good it is, in one sentence.
    pub fn verdict(&self) -> String {
        match (self.status, self.proven_gap()) {
            (Status::Infeasible, _) => {
                "No plan can keep the constraints; this is the nearest miss that was found.".into()
            }
            (Status::BreaksConstraints, _) => {
                "This plan breaks constraints; none was found that keeps them all.".into()
            }
            (Status::Failed, _) => {
                "The search has failed; this plan is the best that it had found until then.".into()
            }
            _ if self.optimal => "This plan is feasible, and proven to be the best on its grid.".into(),
            (_, Some((gap, percent))) => {
                let in_percent = |percent: f64| format!("{}%", rounded_up(percent.max(LEAST_PERCENT)));
                let amount = percent.map_or(rounded_up(gap), in_percent);
                format!("This plan is feasible, and no other on its grid is more than {amount} better.")
            }
            (_, None) => "This plan is feasible and the best that was found; a better one may exist.".into(),
        }
    }

    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let mut lines = self.summary.head();
        if let Some(stop) = self.stopped {
            // Right under the status, which a broken constraint takes over.
            lines.insert(2, ("stopped", format!("by {}, before the search had ended", cause_of(stop))));
        }
        lines.insert(1, ("verdict", self.verdict()));
        lines.extend(self.lower_bound.map(|bound| ("lower bound", format!("{} (proven)", number(bound)))));
        if let Some((gap, percent)) = self.proven_gap() {
            let relative = percent.map_or(String::new(), |percent| format!(", or {}%", rounded_up(percent)));
            lines.push(("gap", format!("{}{relative}", rounded_up(gap))));
        }
        let optimality = match self.ending {
            _ if self.error.is_some() => None,
            _ if self.optimal => Some("yes: no control on this grid is better"),
            Some(Ending::WithinGap) => Some("not proven, but within the `gap` at which the search ends"),
            Some(Ending::EffortSpent) => {
                Some("not proven; the effort ran out, and more may find a better control")
            }
            Some(_) => Some("not proven; the search stopped gaining, though another seed or more effort may"),
            None if self.lower_bound.is_some() && self.status == Status::Converged => {
                Some("not proven; the linear program and the simulation differ. Narrower ranges may help")
            }
            None => None,
        };
        lines.extend(optimality.map(|text| ("optimal", text.into())));
        lines.extend(self.relaxed.filter(|_| self.lower_bound.is_none()).map(|relaxed| {
            (
                "relaxed",
                format!("{} (an estimate and no bound, without switching cost and limits)", number(relaxed)),
            )
        }));
        lines.extend(self.summary.details());
        match self.scope {
            Scope::Exact => {}
            Scope::OneControlAtATime => lines
                .push(("subproblems", "solved for one control at a time, to fit the memory limit".into())),
            Scope::RoomAtTheWrap => lines.push((
                "subproblems",
                "searched with room where the cycle wraps, to fit the memory limit".into(),
            )),
            _ => lines.push((
                "subproblems",
                "searched near the current totals only, to fit the memory limit".into(),
            )),
        }
        lines.push(("seconds", rounded(self.seconds, 3)));
        lines
    }
}

fn error(file: &ProblemFile, Found { solution, conflict, .. }: &Found) -> Option<String> {
    let finding = match (solution.status, solution.stopped) {
        (Status::Infeasible, _) => "no control on this grid keeps the constraints".into(),
        (Status::BreaksConstraints, None) => {
            "no control was found that keeps the constraints, though one may exist".into()
        }
        (Status::BreaksConstraints, Some(stop)) => {
            format!(
                "no control was found that keeps the constraints before {} ended the run, though one may exist",
                cause_of(stop)
            )
        }
        _ => return None,
    };
    let hint = if conflict.len() > SHORT_CONFLICT {
        "More time or more effort may shorten this list.\n"
    } else {
        ""
    };
    let cause = match conflict.is_empty() {
        true => " ".into(),
        false => format!(
            " These conflict, given the rates and the controls' ranges:\n  {}\n{hint}",
            conflict.join("\n  ")
        ),
    };
    let misses = misses(file, &solution.constraints).join("\n  ");
    Some(format!("{finding}.{cause}The result is the nearest miss that was found:\n  {misses}"))
}
