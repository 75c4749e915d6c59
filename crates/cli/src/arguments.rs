use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use tvp_solve::Overrides;

/// Integer optimal control with a price on switching.
#[derive(Parser)]
#[command(
    name = "tvp",
    version,
    after_help = "Exit codes: 0 with a feasible control, 2 for bad input, 3 where it is proven that there is none, 1 otherwise."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Template {
    /// A heater and a fan keep a room warm
    Room,
    /// A heat pump and a battery follow the price of power
    Home,
    /// Units from a table, which is written beside the file, meet a demand
    Plant,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a commented problem file to start from
    Init {
        /// The file to create
        #[arg(default_value = "problem.toml")]
        file: PathBuf,
        /// The kind of problem
        #[arg(long, value_enum, default_value = "room")]
        template: Template,
    },
    /// Find the best control
    Solve(Solve),
    /// Give the cost of a control, and the limits and constraints that it breaks
    Evaluate(Given),
    /// Refine a control's switching times off the grid, and test whether it is a local minimum
    Check(Given),
    /// Write a linear problem as a mixed-integer program, for another solver
    Export(Export),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct File {
    /// The problem file
    #[arg(value_name = "FILE")]
    pub path: PathBuf,
    /// The number of control cells, in place of the file's
    #[arg(long, value_name = "N")]
    pub steps: Option<usize>,
    /// Replace a parameter, or a setting such as beta or controls.pump.min_up; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
}

impl File {
    pub fn overrides(&self) -> Overrides {
        let set = self.set.iter().fold(Overrides::default(), |all, (name, value)| all.with(name, value));
        self.steps.into_iter().fold(set, Overrides::with_steps)
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("expected NAME=VALUE")
}

#[derive(Args)]
pub struct Given {
    #[command(flatten)]
    pub file: File,
    /// The control: a table such as trajectory.csv, or a result.json
    #[arg(long, value_name = "CSV")]
    pub control: PathBuf,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub file: File,
    /// The file to write, in free MPS
    #[arg(long, value_name = "MPS")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub file: File,
    /// Write result.json, trajectory.csv and report.html to this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Start from this control: a table such as trajectory.csv, or a result.json
    #[arg(long, value_name = "CSV")]
    pub start: Option<PathBuf>,
    /// How to search
    #[arg(long)]
    pub strategy: Option<Strategy>,
    /// What solves mixed-integer programs
    #[arg(long)]
    pub engine: Option<Engine>,
    /// The seed of all random choices
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// How hard the default strategy searches: 1 unless set, and 10 takes up to ten times as long
    #[arg(long, value_name = "E")]
    pub effort: Option<f64>,
    /// Stop within this fraction of a proven bound; 0.0001 for a mixed-integer program unless set
    #[arg(long, value_name = "FRACTION")]
    pub gap: Option<f64>,
    /// The paper strategy's first trust-region radius, in time times control units; 2 unless set
    #[arg(long, value_name = "DELTA")]
    pub radius: Option<f64>,
    /// The share of the predicted reduction that a step of the paper strategy must achieve; 0.5 unless set
    #[arg(long, visible_alias = "sigma", value_name = "SIGMA")]
    pub acceptance: Option<f64>,
    /// Return the best control so far after this time
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
    /// The number of threads; all cores unless set, and at most 16. The result does not depend on it
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// The memory for the forward search, and for each thread's subproblem, 512 unless set; and for a mixed-integer program, 4096
    #[arg(long, value_name = "MIB")]
    pub memory_limit: Option<usize>,
}

impl Solve {
    /// The file's, and the flags that stand for keys of `[solver]`.
    pub fn overrides(&self) -> Overrides {
        let (whole, real) = (|number: usize| number.to_string(), |number: f64| format!("{number:?}"));
        let flags = [
            ("solver.strategy", self.strategy.and_then(name_of)),
            ("solver.engine", self.engine.and_then(name_of)),
            ("solver.seed", self.seed.map(|seed| seed.to_string())),
            ("solver.effort", self.effort.map(real)),
            ("solver.gap", self.gap.map(real)),
            ("solver.radius", self.radius.map(real)),
            ("solver.acceptance", self.acceptance.map(real)),
            ("solver.time_limit", self.time_limit.map(real)),
            ("solver.threads", self.threads.map(whole)),
            ("solver.memory_limit", self.memory_limit.map(whole)),
        ];
        let given = flags.into_iter().filter_map(|(key, value)| Some((key, value?)));
        given.fold(self.file.overrides(), |all, (key, value)| all.with(key, &value))
    }
}

fn name_of(choice: impl ValueEnum) -> Option<String> {
    Some(choice.to_possible_value()?.get_name().to_string())
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// HiGHS where it is installed and the plant is large, and else the embedded one
    Auto,
    /// The one that needs Rust alone
    Embedded,
    /// HiGHS, which comes with the Python package or the feature `highs`
    Highs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Strategy {
    /// Search for the best control
    Default,
    /// One run of the published trust-region method
    Paper,
}
