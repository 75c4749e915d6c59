//! Figures over all cases.

use serde::Serialize;

use super::measure::{Measurement, omissions};

/// A smaller change in a case's mean excess is not worth naming: a hundredth of the usual target.
const NOTABLE_CHANGE: f64 = 1e-5;

/// How one form of the strategy did.
#[derive(Serialize)]
pub struct Summary {
    /// The cases that met their target.
    pub met: usize,
    /// Over all cases and seeds.
    pub mean_excess: f64,
    pub worst_excess: f64,
    /// The geometric mean over the cases.
    pub seconds: f64,
}

/// How the strategy did without one ingredient.
#[derive(Serialize)]
pub struct Ablation {
    pub without: String,
    #[serde(flatten)]
    pub summary: Summary,
    /// The cases whose mean objective is above that of the whole strategy.
    pub worse: Vec<Change>,
}

#[derive(Serialize)]
pub struct Change {
    pub name: String,
    /// The rise in the mean excess.
    pub by: f64,
}

impl Summary {
    /// The summary of the runs without the ingredient at this position, or with all of them.
    pub fn new(cases: &[Measurement], position: Option<usize>) -> Self {
        let all = || cases.iter().map(|case| (&case.target, case.runs_without(position)));
        let total_excess: f64 = all().map(|(target, runs)| target.excess(runs.mean())).sum();
        Self {
            met: all().filter(|(target, runs)| runs.meet(target)).count(),
            mean_excess: total_excess / cases.len() as f64,
            worst_excess: all().map(|(target, runs)| target.excess(runs.worst())).fold(f64::MIN, f64::max),
            seconds: geometric_mean(all().map(|(_, runs)| runs.seconds())).unwrap_or_default(),
        }
    }
}

pub fn ablations(cases: &[Measurement]) -> Vec<Ablation> {
    let ablation = |(without, position)| {
        let change = |case: &Measurement| Change {
            name: case.name.clone(),
            by: case.target.excess(case.runs_without(position).mean()) - case.target.excess(case.runs.mean()),
        };
        let worse = cases.iter().map(change).filter(|change| change.by > NOTABLE_CHANGE).collect();
        Ablation { without, summary: Summary::new(cases, position), worse }
    };
    omissions().map(ablation).collect()
}

/// The geometric mean of the other binary's seconds over ours, on the cases that it solved.
pub fn mean_ratio(cases: &[Measurement]) -> Option<f64> {
    geometric_mean(cases.iter().filter_map(Measurement::ratio))
}

pub fn geometric_mean(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = numbers.map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}
