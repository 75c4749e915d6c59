//! The project's experiments.

mod models;
mod reproduce;
mod strategies;
mod subproblem;
mod suite;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the paper's experiments, and write its tables and figures
    Reproduce(reproduce::Arguments),
    /// Compare the default strategy with the paper's on the benchmark problems
    Strategies(strategies::Arguments),
    /// Time the subproblem solver on a gradient and a control from plain files
    Subproblem(subproblem::Arguments),
    /// Solve the suite or generated problems, and compare with the best objectives known
    Suite(suite::Arguments),
}

fn main() -> std::process::ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Strategies(arguments) => strategies::run(&arguments),
        Task::Subproblem(arguments) => subproblem::run(&arguments),
        Task::Suite(arguments) => suite::run(&arguments),
    };
    outcome
        .inspect_err(|error| eprintln!("error: {error:#}"))
        .map_or(std::process::ExitCode::FAILURE, |()| std::process::ExitCode::SUCCESS)
}
