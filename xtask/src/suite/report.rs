//! The measurements as text and as JSON.

use serde_json::{Value, json};
use tvp_report::{Table, rounded};

use super::{
    measure::{Measurement, Plan},
    runs::Runs,
    speed::Ratio,
    summary::{Change, Summary, ablations, mean_ratio},
    target::Target,
};

/// The stored bests have this many digits.
const OBJECTIVE_DIGITS: usize = 8;
/// Times vary too much from run to run for more.
const TIME_DIGITS: usize = 3;

/// One line on a case that has just finished.
pub fn progress(case: &Measurement) -> String {
    let describe = |runs: &Runs| {
        let excess = percent(case.target.excess(runs.median()));
        let failure = runs.first_failure().map(|reason| format!(", failed: {reason}")).unwrap_or_default();
        format!("{} ({excess}) in {} s{failure}", objective(runs.median()), time(runs.seconds()))
    };
    let beside = case.beside.as_ref().map(|runs| format!("; beside: {}", describe(runs))).unwrap_or_default();
    format!("{}: {}{beside}", case.name, describe(&case.runs))
}

pub fn markdown(cases: &[Measurement], speed: &[Ratio], plan: &Plan) -> String {
    let summary = Summary::new(cases, None);
    let mut text = format!(
        "{}\n{} of {} cases met their target. Geometric mean of the seconds: {}.\n",
        case_table(cases, plan).to_markdown(),
        summary.met,
        cases.len(),
        time(summary.seconds)
    );
    if let Some(ratio) = mean_ratio(cases) {
        text += &format!("Geometric mean of the ratios, the seconds beside over these: {}.\n", time(ratio));
    }
    for Ratio { of, over, ratio, at_most } in speed {
        text += &format!("{of} over {over}: {} (target: {at_most} or less).\n", time(*ratio));
    }
    if plan.ingredients {
        text += &format!("\n{}", ablation_table(cases).to_markdown());
    }
    text
}

/// JSON has no infinity, so the objective and the excess of a failed run are `null`.
pub fn json(cases: &[Measurement], speed: &[Ratio], plan: &Plan) -> Value {
    let case = |case: &Measurement| {
        let mut fields = json!({ "name": case.name });
        merge(&mut fields, json!(case.target));
        merge(&mut fields, runs_json(&case.runs, &case.target));
        let beside = case.beside.as_ref().map(|runs| runs_json(runs, &case.target));
        merge(&mut fields, json!({ "beside": beside, "ratio": case.ratio() }));
        fields
    };
    let mut report = json!({ "cases": cases.iter().map(case).collect::<Vec<_>>() });
    merge(&mut report, json!(Summary::new(cases, None)));
    merge(&mut report, json!({ "speed": speed }));
    merge(
        &mut report,
        json!({ "ratio": mean_ratio(cases), "ingredients": plan.ingredients.then(|| ablations(cases)) }),
    );
    report
}

fn runs_json(runs: &Runs, target: &Target) -> Value {
    json!({
        "objective": runs.median(),
        "excess": target.excess(runs.median()),
        "seeds_met": runs.hits(target),
        "seconds": runs.seconds(),
        "runs": runs,
    })
}

fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn case_table(cases: &[Measurement], plan: &Plan) -> Table {
    let mut header = vec!["case", "best known", "objective", "excess", "met", "seconds", "gap"];
    if plan.beside.is_some() {
        header.extend(["beside: objective", "excess", "met", "seconds", "ratio"]);
    }
    let mut table = Table::new(&header);
    for case in cases {
        let cells = |runs: &Runs| {
            let excess = percent(case.target.excess(runs.median()));
            [objective(runs.median()), excess, runs.tally(&case.target), time(runs.seconds())]
        };
        let mut row = vec![case.name.clone(), objective(case.target.best)];
        row.extend(cells(&case.runs));
        let gap = |bound: f64| {
            percent((case.runs.median() - bound) / case.runs.median().abs().max(f64::MIN_POSITIVE))
        };
        row.push(case.runs.lower_bound().map(gap).unwrap_or_default());
        row.extend(case.beside.iter().flat_map(cells));
        row.extend(case.ratio().map(time));
        row.resize(header.len(), String::new());
        table.row(row);
    }
    table
}

fn ablation_table(cases: &[Measurement]) -> Table {
    let mut table = Table::new(["without", "met", "mean excess", "worst excess", "seconds", "worse"]);
    for ablation in ablations(cases) {
        let named = |change: &Change| format!("{} (+{})", change.name, percent(change.by));
        table.row([
            ablation.without,
            format!("{}/{}", ablation.summary.met, cases.len()),
            percent(ablation.summary.mean_excess),
            percent(ablation.summary.worst_excess),
            time(ablation.summary.seconds),
            ablation.worse.iter().map(named).collect::<Vec<_>>().join("; "),
        ]);
    }
    table
}

fn objective(number: f64) -> String {
    rounded(number, OBJECTIVE_DIGITS)
}

fn time(number: f64) -> String {
    rounded(number, TIME_DIGITS)
}

/// To a thousandth of a percent, which hides the rounding of the stored bests.
fn percent(share: f64) -> String {
    format!("{:.3}%", 100.0 * share).replace("-0.000", "0.000")
}
