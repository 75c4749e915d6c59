//! The parts that an objective is the sum of.

use serde_json::{Map, Value};
use tvp::{Evaluation, GridControl};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::{START_COST, Terms};

use crate::Error;

/// Each named term, peak, soft constraint and kind of fee. Those of one name are added up.
pub struct Breakdown {
    pub terms: Vec<(String, f64)>,
    /// With the start costs that depend on the time down among its fees. The problem's own has them in its cost.
    pub evaluation: Evaluation,
}

impl Breakdown {
    pub fn new(file: &ProblemFile, control: &GridControl, evaluation: &Evaluation) -> Result<Self, Error> {
        let soft = penalties(file, control)?;
        let Terms { named, fees } = match file.model() {
            Some((model, lowered)) => model.terms(lowered, control)?,
            None => {
                let own = evaluation.cost - soft.iter().map(|term| term.1).sum::<f64>();
                Terms { named: vec![("cost".into(), own)], fees: 0.0 }
            }
        };
        let (mut evaluation, mut sums) = (evaluation.clone(), Map::new());
        for (name, amount) in
            named.into_iter().chain(soft).chain(prices_of_switching(file, control, &evaluation))
        {
            let sum = sums.entry(name).or_insert(0.0.into());
            *sum = (sum.as_f64().unwrap_or(0.0) + amount).into();
        }
        (evaluation.cost, evaluation.fees) = (evaluation.cost - fees, evaluation.fees + fees);
        let terms =
            sums.into_iter().map(|(name, sum): (String, Value)| (name, sum.as_f64().unwrap_or(f64::NAN)));
        Ok(Self { terms: terms.collect(), evaluation })
    }
}

/// What each soft comparison costs.
fn penalties(file: &ProblemFile, control: &GridControl) -> Result<Vec<(String, f64)>, Error> {
    let has_soft = |constraints: &tvp::Constraints| !constraints.list().iter().all(tvp::Constraint::is_hard);
    let Some(constraints) = file.cost().constraints().filter(has_soft) else { return Ok(Vec::new()) };
    let mut amounts = vec![0.0; constraints.list().len()];
    let visited = constraints.visit(control, &mut |test| {
        if !test.constraint.is_hard() {
            amounts[test.position] += constraints.price(test.position, test.spot) * test.beyond().max(0.0);
        }
    });
    visited.map_err(Error::other)?;
    let soft = constraints.list().iter().zip(amounts).filter(|pair| !pair.0.is_hard());
    Ok(soft.map(|(constraint, amount)| (constraint.name.clone(), amount)).collect())
}

/// Those that the problem has.
fn prices_of_switching(
    file: &ProblemFile,
    control: &GridControl,
    evaluation: &Evaluation,
) -> Vec<(String, f64)> {
    let (problem, values) = (file.problem(), Vec::from_iter(control.values()));
    let (limits, mut fees) = (problem.limits(), [None; 2]);
    for k in 0..file.control_names().len() {
        let before = if limits.is_cyclic() {
            values.last().map(|last| last[k])
        } else {
            limits.before(k).map(tvp::Before::value)
        };
        let is_up: Vec<bool> =
            before.into_iter().chain(values.iter().map(|value| value[k])).map(|value| value != 0).collect();
        let own = [(problem.price(k).start_cost, [false, true]), (problem.price(k).stop_cost, [true, false])];
        for (sum, (fee, change)) in fees.iter_mut().zip(own).filter(|(_, own)| own.0 > 0.0) {
            *sum.get_or_insert(0.0) += fee * is_up.windows(2).filter(|&pair| pair == change).count() as f64;
        }
    }
    let variation = (problem.beta() > 0.0).then(|| problem.beta() * evaluation.variation);
    let all = [("switching", variation), (START_COST, fees[0]), ("stop_cost", fees[1])];
    all.into_iter().filter_map(|(name, amount)| Some((name.into(), amount?))).collect()
}
