//! The `tvp` command.

mod arguments;
mod check;
mod evaluate;
mod failure;
mod init;
mod input;
mod output;
mod page;
mod progress;
mod result;
mod solve;
mod solved;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command};
use failure::Failure;

fn main() -> ExitCode {
    let (outcome, wants_json) = match Arguments::parse().command {
        Command::Solve(arguments) => (solve::run(&arguments), arguments.file.json),
        Command::Evaluate(arguments) => (evaluate::run(&arguments), arguments.file.json),
        Command::Check(arguments) => (check::run(&arguments), arguments.file.json),
        Command::Init { file } => (init::run(&file), false),
        Command::Completions { shell } => (completions(shell), false),
    };
    outcome.map_or_else(|failure| failure.report(wants_json), |()| ExitCode::SUCCESS)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "tvp", &mut script);
    terminal::print(String::from_utf8_lossy(&script).trim_end())
}
