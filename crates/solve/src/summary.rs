//! What all results have in common.

use std::{cmp::Reverse, collections::HashMap};

use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};
use tvp::{Compliance, Evaluation, Schedule};
use tvp_problem_file::ProblemFile;

use crate::words::{by_family, describe_family, family_of, number};

/// The version of the JSON results. Fields may be added within a version.
pub const FORMAT: u32 = 1;

/// The most lines of one kind, so that a summary fits a screen.
const MOST_LINES: usize = 5;

/// A term below this fraction of the largest is shown as 0.
const ROUNDING: f64 = 1e-13;

/// Lines with one label. Where they are too many, the last says how many are left out.
pub fn first_few(
    label: &'static str,
    mut texts: Vec<String>,
) -> impl Iterator<Item = (&'static str, String)> {
    if texts.len() > MOST_LINES + 1 {
        let others = texts.split_off(MOST_LINES).len();
        texts.push(format!("and {others} more"));
    }
    texts.into_iter().map(move |text| (label, text))
}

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
    /// Those in words, with one entry for a family. Those that matter most come first.
    #[serde(skip)]
    pub outcomes: Vec<String>,
    pub notes: Vec<String>,
}

/// Writes pairs as an object, in their order.
pub fn by_name<S: Serializer, T: Serialize>(pairs: &[(String, T)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

/// Broken hard constraints come first, then missed soft ones, and then the active ones by their shadow prices.
/// Within each kind, single constraints come before families, since a unit's range is active merely because the unit is off.
pub fn outcomes(
    file: &ProblemFile,
    constraints: &[Compliance],
    prices: &[(String, Vec<f64>)],
) -> Vec<String> {
    let mut worths = HashMap::<String, f64>::new();
    for (name, prices) in prices {
        // The links of a chain end in their numbers.
        let chain = name
            .rsplit_once('.')
            .filter(|pair| pair.1.parse::<usize>().is_ok())
            .map_or(&name[..], |pair| pair.0);
        *worths.entry(family_of(chain)).or_default() += prices.iter().map(|price| price.abs()).sum::<f64>();
    }
    let rank = |(name, members): &(String, Vec<&Compliance>)| {
        let urgency = members.iter().map(|own| (!own.kept && !own.soft, !own.kept, own.active)).max();
        let worth = worths.get(name).unwrap_or(&0.0) / members.len() as f64;
        // Numbers that are not negative have the order of their bits.
        Reverse((urgency, members.len() == 1, worth.to_bits()))
    };
    let mut families = by_family(constraints, |constraint| &constraint.name);
    families.sort_by_cached_key(rank);
    families.iter().map(|(name, members)| describe_family(file, name, members)).collect()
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
            outcomes: outcomes(file, constraints, &[]),
            notes: notes.to_vec(),
        }
    }

    pub fn with_terms(self, terms: Vec<(String, f64)>) -> Self {
        Self { terms, ..self }
    }

    /// The terms with those of a family added up, the largest first.
    pub fn grouped_terms(&self) -> Vec<(String, f64)> {
        let sum = |(name, members): (String, Vec<&(String, f64)>)| match members[..] {
            [single] => single.clone(),
            _ => (name, members.iter().map(|term| term.1).sum()),
        };
        let mut terms: Vec<(String, f64)> =
            by_family(&self.terms, |term| &term.0).into_iter().map(sum).collect();
        terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let rounding = ROUNDING * terms.first().map_or(0.0, |largest| largest.1.abs());
        terms.iter_mut().filter(|term| term.1.abs() < rounding).for_each(|term| term.1 = 0.0);
        terms
    }

    pub fn lines(&self) -> Vec<(&'static str, String)> {
        [self.head(), self.details()].concat()
    }

    /// The problem, the status and the objective.
    pub fn head(&self) -> Vec<(&'static str, String)> {
        vec![
            ("problem", self.name.clone()),
            ("status", self.status.clone()),
            ("objective", number(self.evaluation.objective)),
        ]
    }

    /// The parts of the objective, the parameters and the constraints.
    pub fn details(&self) -> Vec<(&'static str, String)> {
        let Evaluation { cost, variation, fees, switches, .. } = self.evaluation;
        let numbers =
            [("cost", cost), ("variation", variation), ("fees", fees), ("switches", switches as f64)];
        let numbers = numbers.into_iter().filter(|pair| *pair != ("fees", 0.0));
        let mut lines: Vec<_> = numbers.map(|(label, value)| (label, number(value))).collect();
        // The lines above say enough of a cost without names of its own.
        let is_named = |name: &str| {
            !["cost", "running", "terminal", "switching", "start_cost", "stop_cost"].contains(&name)
        };
        let terms = self.grouped_terms();
        if terms.iter().any(|term| is_named(&term.0)) {
            lines.extend(first_few(
                "term",
                terms.iter().map(|(name, amount)| format!("{name} = {}", number(*amount))).collect(),
            ));
        }
        let parameter = |(name, value): (&String, &Value)| {
            format!("{name} = {}", number(value.as_f64().unwrap_or(f64::NAN)))
        };
        lines.extend(first_few("parameter", self.parameters.iter().map(parameter).collect()));
        lines.extend(first_few("constraint", self.outcomes.clone()));
        lines
    }
}
