//! What all results have in common.

use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};
use tvp::{Compliance, Evaluation, Schedule};
use tvp_problem_file::ProblemFile;

use crate::words::{describe, number};

/// The version of the JSON results. Fields may be added within a version.
pub const FORMAT: u32 = 1;

/// The most lines on breaches, or on constraints.
pub const MOST_LINES: usize = 20;

/// The integer controls.
#[derive(Serialize, Deserialize)]
pub struct Arcs {
    pub names: Vec<String>,
    pub times: Vec<f64>,
    pub values: Vec<Vec<i32>>,
}

#[derive(Serialize)]
pub struct Summary {
    format: u32,
    name: String,
    status: String,
    #[serde(flatten)]
    pub evaluation: Evaluation,
    /// The parts of the objective. A control off the grid has none.
    #[serde(serialize_with = "by_name", skip_serializing_if = "Vec::is_empty")]
    pub terms: Vec<(String, f64)>,
    control: Arcs,
    /// The file's continuous controls and unknown parameters, by name, as it holds them.
    continuous: Map<String, Value>,
    parameters: Map<String, Value>,
    steps: usize,
    pub constraints: Vec<Compliance>,
    /// Those in words.
    #[serde(skip)]
    outcomes: Vec<String>,
    pub notes: Vec<String>,
}

/// Writes pairs as an object, in their order.
pub fn by_name<S: Serializer, T: Serialize>(pairs: &[(String, T)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

impl Summary {
    pub fn new(
        file: &ProblemFile,
        status: impl ToString,
        schedule: &Schedule,
        evaluation: &Evaluation,
        constraints: &[Compliance],
        notes: &[String],
    ) -> Self {
        let values = schedule.values().map(|value| value[..file.control_names().len()].to_vec()).collect();
        let held = file.cost().continuous().map(|cost| cost.values().clone()).unwrap_or_default();
        Self {
            format: FORMAT,
            name: file.name().into(),
            status: status.to_string(),
            evaluation: evaluation.clone(),
            terms: Vec::new(),
            control: Arcs { names: file.control_names().to_vec(), times: schedule.times().to_vec(), values },
            continuous: file
                .continuous_names()
                .iter()
                .cloned()
                .zip(held.controls.into_iter().map(Value::from))
                .collect(),
            parameters: file
                .unknown_names()
                .iter()
                .cloned()
                .zip(held.parameters.into_iter().map(Value::from))
                .collect(),
            steps: file.problem().grid().cells(),
            constraints: constraints.to_vec(),
            outcomes: constraints.iter().map(|compliance| describe(file, compliance)).collect(),
            notes: notes.to_vec(),
        }
    }

    pub fn with_terms(self, terms: Vec<(String, f64)>) -> Self {
        Self { terms, ..self }
    }

    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Evaluation { objective, cost, variation, fees, switches, .. } = self.evaluation;
        let numbers = [
            ("objective", objective),
            ("cost", cost),
            ("variation", variation),
            ("fees", fees),
            ("switches", switches as f64),
        ];
        let head = [("problem", self.name.clone()), ("status", self.status.clone())];
        let mut lines: Vec<_> = head
            .into_iter()
            .chain(
                numbers
                    .into_iter()
                    .filter(|pair| *pair != ("fees", 0.0))
                    .map(|(label, value)| (label, number(value))),
            )
            .collect();
        // The lines above say enough of a cost without names of its own.
        let is_named = |name: &str| {
            !["cost", "running", "terminal", "switching", "start_cost", "stop_cost"].contains(&name)
        };
        let is_soft =
            |name: &str| self.constraints.iter().any(|constraint| constraint.soft && constraint.name == name);
        if self.terms.iter().take(MOST_LINES).any(|term| is_named(&term.0) && !is_soft(&term.0)) {
            lines.extend(
                self.terms
                    .iter()
                    .take(MOST_LINES)
                    .map(|(name, amount)| ("term", format!("{name} = {}", number(*amount)))),
            );
        }
        let parameter = |(name, value): (&String, &Value)| {
            ("parameter", format!("{name} = {}", number(value.as_f64().unwrap_or(f64::NAN))))
        };
        lines.extend(self.parameters.iter().take(MOST_LINES).map(parameter));
        // Among many, those that are kept are of least interest.
        let shown = self
            .outcomes
            .iter()
            .zip(&self.constraints)
            .filter(|pair| self.outcomes.len() <= MOST_LINES || !pair.1.kept);
        lines.extend(shown.take(MOST_LINES).map(|(outcome, _)| ("constraint", outcome.clone())));
        lines
    }
}
