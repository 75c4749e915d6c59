//! The default strategy beside the paper's, on a few cases of the suite.

use anyhow::Result;
use tvp_bellman::Method;
use tvp_report::{Table, rounded};
use tvp_trust_region::{Settings, Strategy};

use crate::{
    models::Name,
    suite::{
        case::{self, Case, Source},
        for_each_case,
        measure::{Measurement, Plan, omissions},
        runs::Runs,
        stored,
    },
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The seeds per problem
    #[arg(long, default_value_t = 20)]
    seeds: u64,
    /// Only the problems whose names hold one of these texts
    #[arg(long, value_delimiter = ',', default_value = "")]
    only: Vec<String>,
    /// Leave out the timed runs of the textbook solver, which take about a minute
    #[arg(long)]
    no_textbook: bool,
    /// In place of the comparison, leave out each part of the default strategy in turn
    #[arg(long)]
    ingredients: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let cases = case::select(cases(arguments.ingredients)?, &arguments.only)?;
    let plan = Plan { seeds: arguments.seeds, ingredients: arguments.ingredients, ..Plan::default() };
    let table = if arguments.ingredients {
        ingredients(&cases, &plan)?
    } else {
        comparison(&cases, &plan, arguments.no_textbook)?
    };
    print!("{}", table.to_markdown());
    Ok(())
}

fn cases(for_ingredients: bool) -> Result<Vec<Case>> {
    let mut cases: Vec<Case> = stored::paper().collect();
    for name in ["lotka.toml", "unstable.toml", "f8.toml"] {
        cases.push(stored::example(name)?);
    }
    if for_ingredients {
        cases.push(stored::example("units.toml")?);
    } else {
        cases.push(stored::linear()?);
        cases.extend(stored::capped());
    }
    Ok(cases)
}

/// How many runs of the textbook solver a case's time is compared with. They take seconds each.
fn textbook_runs(case: &Case) -> Option<u64> {
    match case.source {
        Source::Paper(Name::Lvm, 4096) => Some(10),
        Source::Paper(Name::Heat, _) => Some(2),
        _ => None,
    }
}

fn comparison(cases: &[Case], plan: &Plan, no_textbook: bool) -> Result<Table> {
    let paper = Settings::new(Strategy::Paper);
    let mut textbook = paper.clone();
    textbook.subproblem.method = Method::Textbook;
    let rows = for_each_case(cases, 1, |_, case| {
        let instance = case.build()?;
        let Measurement { name, target, runs: default, .. } = plan.measure(case, &instance)?;
        let mut row = vec![name, rounded(target.at_most, 9)];
        for runs in [&default, &Runs::solve(&instance, &paper, None, plan.seeds)] {
            let [median, worst] = [runs.median(), runs.worst()].map(|objective| rounded(objective, 8));
            row.extend([runs.tally(&target), median, worst, rounded(runs.seconds(), 2)]);
        }
        let ratio = |count| Runs::solve(&instance, &textbook, None, count).seconds() / default.seconds();
        let count = textbook_runs(case).filter(|_| !no_textbook);
        row.push(count.map(|count| rounded(ratio(count), 3)).unwrap_or_default());
        Ok(row)
    })?;
    let mut table = Table::new([
        "problem",
        "target",
        "default: met",
        "median",
        "worst",
        "seconds",
        "paper: met",
        "median",
        "worst",
        "seconds",
        "textbook run ÷ default",
    ]);
    rows.into_iter().for_each(|row| table.row(row));
    Ok(table)
}

fn ingredients(cases: &[Case], plan: &Plan) -> Result<Table> {
    let measured = for_each_case(cases, 1, |_, case| plan.measure(case, &case.build()?))?;
    let mut table = Table::new(["without"].into_iter().chain(cases.iter().map(|case| case.name.as_str())));
    for (name, position) in omissions() {
        let cell = |case: &Measurement| {
            let runs = case.runs_without(position);
            format!("{} in {} s", rounded(runs.mean(), 7), rounded(runs.seconds(), 2))
        };
        table.row([name].into_iter().chain(measured.iter().map(cell)));
    }
    Ok(table)
}
