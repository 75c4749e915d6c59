//! The default strategy on many problems, against the best objectives known.

mod beside;
pub mod case;
mod enumerate;
mod generate;
pub mod measure;
mod replans;
mod report;
pub mod runs;
mod speed;
pub mod stored;
mod summary;
mod target;

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::{Result, ensure};
use tvp_trust_region::Settings;

use case::Case;
use measure::{Measurement, Plan};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the cases whose names hold one of these texts
    #[arg(long, value_delimiter = ',', default_value = "")]
    only: Vec<String>,
    /// The seeds per case
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// The threads of each solve
    #[arg(long, default_value = "1")]
    threads: NonZeroUsize,
    /// The effort of each solve, but not of the binary beside
    #[arg(long, default_value_t = Settings::default().effort)]
    effort: f64,
    /// Another `tvp` binary, to run side by side on the cases that are files
    #[arg(long, value_name = "PATH")]
    beside: Option<PathBuf>,
    /// Also leave out each part of the default strategy in turn
    #[arg(long)]
    ingredients: bool,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
    /// In place of the stored suite, generate this many problems of each kind and size
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    generated: Option<u32>,
    /// Generate linear plants with many units, in place of the other kinds
    #[arg(long, requires = "generated")]
    plants: bool,
    /// Generate plants with many units and with curves, in place of the other kinds
    #[arg(long, requires = "generated", conflicts_with = "plants")]
    curved: bool,
    /// The seed of the generated problems
    #[arg(long, default_value_t = 0, requires = "generated")]
    generator_seed: u64,
    /// The effort of one more run towards the best of a generated problem of full size; 0 for none
    #[arg(long, default_value_t = 10.0, requires = "generated")]
    reference_effort: f64,
    /// Only write the generated problems, to this folder
    #[arg(long, value_name = "DIR", requires = "generated")]
    write: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let plan = arguments.plan()?;
    let Some(count) = arguments.generated else {
        return solve(&case::select(stored::all()?, &arguments.only)?, &plan, arguments);
    };
    let generate = match arguments {
        Arguments { plants: true, .. } => generate::linear_plants,
        Arguments { curved: true, .. } => generate::curved_plants,
        _ => generate::cases,
    };
    let mut cases = case::select(generate(arguments.generator_seed, count), &arguments.only)?;
    if let Some(folder) = &arguments.write {
        generate::write(&mut cases, folder)?;
        eprintln!("wrote {} files to {}", cases.len(), folder.display());
        return Ok(());
    }
    // The binary beside needs files.
    let folder = tempfile::tempdir()?;
    generate::write(&mut cases, folder.path())?;
    solve(&cases, &plan, arguments)
}

/// Does the work on each case in turn, with this many threads for its solves.
pub fn for_each_case<T: Send>(
    cases: &[Case],
    threads: usize,
    work: impl Fn(usize, &Case) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    pool.install(|| cases.iter().enumerate().map(|(position, case)| work(position, case)).collect())
}

fn solve(cases: &[Case], plan: &Plan, arguments: &Arguments) -> Result<()> {
    let measured: Vec<Measurement> = for_each_case(cases, arguments.threads.get(), |position, case| {
        let measurement = plan.measure(case, &case.build()?)?;
        eprintln!("[{}/{}] {}", position + 1, cases.len(), report::progress(&measurement));
        Ok(measurement)
    })?;
    let speed = speed::ratios(&measured)?;
    if arguments.json {
        println!("{:#}", report::json(&measured, &speed, plan));
    } else {
        print!("{}", report::markdown(&measured, &speed, plan));
    }
    Ok(())
}

impl Arguments {
    fn plan(&self) -> Result<Plan> {
        ensure!(self.effort > 0.0, "--effort must be above 0");
        ensure!(self.reference_effort >= 0.0, "--reference-effort must be at least 0");
        let mut settings = Settings::default();
        settings.effort = self.effort;
        Ok(Plan {
            settings,
            seeds: self.seeds,
            ingredients: self.ingredients,
            beside: self.beside.clone(),
            reference_effort: Some(self.reference_effort).filter(|&effort| effort > 0.0),
        })
    }
}
