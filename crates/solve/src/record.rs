//! What `result.json` and the summary say of a solve.

use serde::Serialize;
use tvp::Evaluation;
use tvp_problem_file::ProblemFile;
use tvp_report::rounded;
use tvp_trust_region::{Ending, Settings, Solution, Status, Strategy, bellman::Scope};

use crate::{
    summary::Summary,
    words::{misses, number},
};

#[derive(Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub summary: Summary,
    optimal: bool,
    ending: Option<Ending>,
    seconds: f64,
    strategy: Strategy,
    seed: u64,
    iterations: usize,
    relaxed: Option<f64>,
    lower_bound: Option<f64>,
    /// To the lower bound if there is one, and else to the relaxed cost.
    gap: Option<f64>,
    scope: Scope,
    failure: Option<String>,
    /// Why the control is not feasible, if it is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl Record {
    pub fn new(file: &ProblemFile, settings: &Settings, solution: &Solution, notes: &[String]) -> Self {
        let Solution { optimal, ending, seconds, iterations, relaxed, lower_bound, scope, .. } = *solution;
        Self {
            summary: Summary::new(
                file,
                solution.status,
                &solution.control.to_schedule(),
                &solution.evaluation,
                &solution.constraints,
                notes,
            ),
            gap: lower_bound.or(relaxed).map(|lower| solution.evaluation.objective - lower),
            strategy: settings.strategy,
            seed: settings.seed,
            failure: solution.failure.clone(),
            error: error(file, solution),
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
        let verdict = match self.ending {
            _ if self.error.is_some() => None,
            _ if self.optimal => Some("yes: no control on this grid is better"),
            Some(Ending::EffortSpent) => {
                Some("not proven; the effort ran out, and more may find a better control")
            }
            Some(_) => Some("not proven; the search stopped gaining, though another seed or more effort may"),
            None => None,
        };
        lines.extend(verdict.map(|verdict| ("optimal", verdict.into())));
        lines.extend(self.relaxed.map(|relaxed| {
            ("relaxed", format!("{} (an estimate, without switching cost and limits)", number(relaxed)))
        }));
        lines.extend(self.lower_bound.map(|bound| ("lower bound", format!("{} (proven)", number(bound)))));
        let Evaluation { objective, cost, .. } = self.summary.evaluation;
        let reference = match (self.lower_bound, objective - cost) {
            (Some(_), _) => "to the lower bound".into(),
            (None, 0.0) => "to the relaxed estimate".into(),
            (None, switching) => {
                format!("to the relaxed estimate, of which switching costs {}", rounded(switching, 3))
            }
        };
        lines.extend(self.gap.map(|gap| ("gap", format!("{} {reference}", rounded(gap, 3)))));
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

fn error(file: &ProblemFile, solution: &Solution) -> Option<String> {
    let finding = match solution.status {
        Status::Infeasible => "no control on this grid keeps the constraints",
        Status::BreaksConstraints => "no control was found that keeps the constraints, though one may exist",
        _ => return None,
    };
    Some(format!(
        "{finding}. The result is the nearest miss that was found:\n  {}",
        misses(file, &solution.constraints).join("\n  ")
    ))
}
