//! The paper's tables, with its figures in brackets beside ours.

use anyhow::Result;
use tvp_report::{Table, rounded};
use tvp_switching::{Settings, check, refine, schedule_cost};

use super::{case::Case, published, store::Sample};

/// The range and the mean of a measure, each with the published one.
fn cells(
    case: &Case,
    measure: fn(&Sample) -> f64,
    published: fn(&published::Row) -> [f64; 3],
    digits: usize,
) -> [String; 2] {
    let values = || case.samples.iter().map(measure);
    let mean = values().sum::<f64>() / case.samples.len() as f64;
    let [least, most, mean] = [values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max), mean]
        .map(|value| rounded(value, digits));
    match published::rows(case.name).iter().find(|row| row.cells == case.cells()).map(published) {
        Some(theirs) => {
            [format!("{least} – {most} ({} – {})", theirs[0], theirs[1]), format!("{mean} ({})", theirs[2])]
        }
        None => [format!("{least} – {most}"), mean],
    }
}

pub fn results(cases: &[Case]) -> Table {
    let mut table = Table::new(["n", "objectives", "mean objective", "seconds", "mean seconds"]);
    for case in cases {
        let measures = [
            cells(case, |sample| sample.objective, |row| row.objective, 5),
            cells(case, |sample| sample.seconds, |row| row.seconds, 2),
        ];
        table.row([case.cells().to_string()].into_iter().chain(measures.concat()));
    }
    table
}

pub fn model_shares(cases: &[Case]) -> Table {
    let mut table = Table::new(["n", "% of the time in F and ∇F", "mean %"]);
    for case in cases {
        let shares =
            cells(case, |sample| 100.0 * sample.model_seconds / sample.seconds, |row| row.model_percent, 2);
        table.row([case.cells().to_string()].into_iter().chain(shares));
    }
    table
}

pub fn refinements(cases: &[Case]) -> Result<Table> {
    let mut table =
        Table::new(["n", "J off the grid", "refined", "residual", "refined", "least eigenvalue", "verdict"]);
    for case in cases {
        let (cost, schedule) = (schedule_cost(case.model.cost()), case.best.control.to_schedule());
        let refined = refine(case.problem, &*cost, &schedule, &Settings::default())?;
        let (before, after) =
            (check(case.problem, &*cost, &schedule)?, check(case.problem, &*cost, &refined.schedule)?);
        let least = after.eigenvalues.first().map_or(String::new(), |least| {
            format!("{} ± {}", rounded(least.value, 3), rounded(least.tolerance, 1))
        });
        let objectives = [&before, &after].map(|report| rounded(report.evaluation.objective, 7));
        let residuals = [&before, &after].map(|report| format!("{:.1e}", report.stationarity));
        table.row(
            [case.cells().to_string()]
                .into_iter()
                .chain(objectives)
                .chain(residuals)
                .chain([least, after.verdict.to_string()]),
        );
    }
    Ok(table)
}
