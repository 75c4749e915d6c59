//! The paper's experiments.

mod case;
mod experiment;
mod figures;
mod published;
mod report;
mod store;
mod tables;

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use tvp::{Cost, Problem};
use tvp_bellman::Method;
use tvp_switching::Smoothed;
use tvp_trust_region::Strategy;

use crate::models::Name;
use experiment::Experiment;
use store::{Sample, Store};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only this problem
    #[arg(long)]
    problem: Option<Name>,
    /// The numbers of cells [default: the paper's four]
    #[arg(long, value_delimiter = ',')]
    sizes: Vec<usize>,
    /// The random starts per size [default: 500]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=10_000_000))]
    samples: Option<u64>,
    /// The seed of the random starts
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The number of threads [default: all cores]
    #[arg(long)]
    threads: Option<usize>,
    /// The experiment's folder. A run goes on from what is there [default: results/paper or results/quick]
    #[arg(long)]
    out: Option<PathBuf>,
    /// The subproblem solver
    #[arg(long, default_value = "fast", value_parser = ["fast", "textbook"])]
    subproblem: String,
    /// The strategy
    #[arg(long, default_value = "paper", value_parser = ["paper", "default"])]
    strategy: String,
    /// 20 samples at the two smallest sizes
    #[arg(long)]
    quick: bool,
    /// Run only share I of N. I may count from 0 or from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: (u64, u64),
    /// First take in the samples of these folders, which have the same settings
    #[arg(long, value_name = "DIR", num_args = 1..)]
    merge: Vec<PathBuf>,
}

fn shard(text: &str) -> Result<(u64, u64), &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| index.parse::<u64>().ok().zip(count.parse::<u64>().ok()));
    parts
        .filter(|&(index, count)| count > 0 && index <= count)
        .map(|(index, count)| (index % count, count))
        .ok_or("expected I/N, with I at most N")
}

fn experiment(arguments: &Arguments) -> Experiment {
    let mut cases = Vec::new();
    for name in
        [Name::Lvm, Name::Heat].into_iter().filter(|&name| arguments.problem.is_none_or(|only| only == name))
    {
        let published =
            published::rows(name).iter().map(|row| row.cells).take(if arguments.quick { 2 } else { 4 });
        let sizes = if arguments.sizes.is_empty() { published.collect() } else { arguments.sizes.clone() };
        cases.extend(sizes.into_iter().map(|cells| (name, cells)));
    }
    cases.sort_unstable();
    cases.dedup();
    Experiment {
        format: 1,
        cases,
        samples: arguments.samples.unwrap_or(if arguments.quick { 20 } else { 500 }),
        seed: arguments.seed,
        strategy: if arguments.strategy == "paper" { Strategy::Paper } else { Strategy::Default },
        subproblem: if arguments.subproblem == "fast" { Method::Fast } else { Method::Textbook },
    }
}

fn run_sample(
    experiment: &Experiment,
    name: Name,
    problem: &Problem,
    cost: &dyn Cost,
    sample: u64,
) -> Result<Sample> {
    let solution = experiment.solve(problem, cost, sample, experiment.subproblem)?;
    let residuals = tvp_switching::gradient(&Smoothed::new(cost), &solution.control.to_schedule())?;
    Ok(Sample {
        problem: name,
        n: problem.grid().cells(),
        sample,
        objective: solution.evaluation.objective,
        seconds: solution.seconds,
        model_seconds: solution.cost_seconds,
        stationarity: tvp::Norm::TWO.of(residuals),
        switches: solution.evaluation.switches,
        outer: solution.iterations,
        inner: solution.trials,
        status: solution.status,
    })
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let experiment = experiment(arguments);
    rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.unwrap_or(0)).build_global()?;
    let models =
        experiment.cases.iter().map(|&(name, cells)| name.build(cells)).collect::<Result<Vec<_>>>()?;
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| if arguments.quick { "results/quick" } else { "results/paper" }.into());
    let store = Store::open(&folder, &experiment)?;
    let done = store.tidy(&arguments.merge, &experiment)?;
    let is_due = |&(name, cells): &(Name, usize), sample: u64| {
        sample % arguments.shard.1 == arguments.shard.0 && !done.contains_key(&(name, cells, sample))
    };
    let due: Vec<Vec<u64>> = experiment
        .cases
        .iter()
        .map(|case| (0..experiment.samples).filter(|&sample| is_due(case, sample)).collect())
        .collect();
    let style =
        ProgressStyle::with_template("{msg:18} [{bar:40}] {pos}/{len} {elapsed}")?.progress_chars("=> ");
    let bar = ProgressBar::new(due.iter().map(Vec::len).sum::<usize>() as u64).with_style(style);
    for ((&(name, cells), (problem, model)), due) in experiment.cases.iter().zip(&models).zip(due) {
        bar.set_message(format!("{}, n = {cells}", name.title()));
        due.into_par_iter().try_for_each(|sample| {
            store.append(&run_sample(&experiment, name, problem, model.cost(), sample)?).map(|()| bar.inc(1))
        })?;
    }
    bar.finish_and_clear();

    let samples: Vec<Sample> = store.tidy(&[], &experiment)?.into_values().collect();
    let total = experiment.cases.len() * experiment.samples as usize;
    if samples.len() < total {
        println!(
            "{} holds {} of {total} samples. The run that completes it writes the report.",
            folder.display(),
            samples.len()
        );
        return Ok(());
    }
    report::write(&folder, &experiment, &models, &samples)
}
