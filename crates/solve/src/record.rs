//! What `result.json` and the summary say of a solve.

use serde::{Serialize, Serializer};
use tvp_problem_file::ProblemFile;
use tvp_report::rounded;
use tvp_transcription::shared::ShadowPrices;
use tvp_trust_region::{Ending, Settings, Solution, Status, Stop, Strategy, bellman::Scope};

use crate::{
    engine,
    summary::{self, Summary},
    way::Found,
    words::{cause_of, misses, number},
};

#[derive(Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(skip)]
    has_converged: bool,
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
        notes: &[String],
    ) -> Self {
        let solution = &found.solution;
        let Solution { optimal, ending, seconds, iterations, relaxed, lower_bound, scope, .. } = *solution;
        Self {
            summary: Summary::new(
                file,
                solution.status,
                &solution.control.to_schedule(),
                &solution.evaluation,
                &solution.constraints,
                notes,
            )
            .with_terms(terms),
            gap: lower_bound.or(relaxed).map(|lower| solution.evaluation.objective - lower),
            strategy: settings.strategy,
            engine: found.engine,
            seed: settings.seed,
            failure: solution.failure.clone(),
            error: error(file, found),
            shadow_prices: found.shadow_prices.clone(),
            conflict: found.conflict.clone(),
            has_converged: found.solution.status == Status::Converged,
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

    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let mut lines = self.summary.lines();
        if let Some(stop) = self.stopped {
            // Right under the status, which a broken constraint takes over.
            lines.insert(2, ("stopped", format!("by {}, before the search had ended", cause_of(stop))));
        }
        let verdict = match self.ending {
            _ if self.error.is_some() => None,
            _ if self.optimal => Some("yes: no control on this grid is better"),
            Some(Ending::WithinGap) => Some("not proven, but within the `gap` that was asked for"),
            Some(Ending::EffortSpent) => {
                Some("not proven; the effort ran out, and more may find a better control")
            }
            Some(_) => Some("not proven; the search stopped gaining, though another seed or more effort may"),
            None if self.lower_bound.is_some() && self.has_converged => {
                Some("not proven; the linear program and the simulation differ. Narrower ranges may help")
            }
            None => None,
        };
        lines.extend(verdict.map(|verdict| ("optimal", verdict.into())));
        lines.extend(self.relaxed.map(|relaxed| {
            (
                "relaxed",
                format!("{} (an estimate and no bound, without switching cost and limits)", number(relaxed)),
            )
        }));
        lines.extend(self.lower_bound.map(|bound| ("lower bound", format!("{} (proven)", number(bound)))));
        if let Some(gap) = self.lower_bound.and(self.gap) {
            // What is left of a proven gap is rounding.
            let gap = if self.optimal { 0.0 } else { gap };
            let percent = 100.0 * gap / self.summary.evaluation.objective.abs();
            let relative =
                if percent.is_normal() { format!(", or {}%", rounded(percent, 3)) } else { String::new() };
            lines.push(("gap", format!("{}{relative}", rounded(gap, 3))));
        }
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
    let cause = match conflict.is_empty() {
        true => " ".into(),
        false => format!(
            " These conflict, given the rates and the controls' ranges:\n  {}\n",
            conflict.join("\n  ")
        ),
    };
    let misses = misses(file, &solution.constraints).join("\n  ");
    Some(format!("{finding}.{cause}The result is the nearest miss that was found:\n  {misses}"))
}
