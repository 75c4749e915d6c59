//! The `tvp` command, for its binary and for the Python package. Programs use `tvp-solve`.

mod arguments;
mod commands;
mod failure;
mod init;
mod progress;
mod signals;
mod terminal;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};
use tvp_solve::shared::SharedEngine;

use arguments::{Arguments, Command};
use failure::Failure;
use terminal::Teller;

/// Runs the command, and returns its exit code. The first argument is the program's name.
#[doc(hidden)]
pub fn run(arguments: Vec<OsString>) -> u8 {
    run_with(arguments, None)
}

/// The same with HiGHS from another source than the feature `highs`.
#[doc(hidden)]
pub fn run_with(arguments: Vec<OsString>, highs: Option<SharedEngine>) -> u8 {
    let teller = &mut Teller::default();
    let command = match Arguments::try_parse_from(&arguments) {
        Ok(arguments) => arguments.command,
        Err(error) if error.use_stderr() && arguments.iter().any(|argument| argument == "--json") => {
            return Failure::bad_input(error.to_string().trim_start_matches("error: ").trim_end())
                .report(true, teller);
        }
        Err(error) => error.exit(),
    };
    let (outcome, wants_json) = match command {
        Command::Solve(arguments) => (commands::solve(&arguments, highs, teller), arguments.file.json),
        Command::Evaluate(arguments) => (commands::evaluate(&arguments, teller), arguments.file.json),
        Command::Check(arguments) => (commands::check(&arguments, teller), arguments.file.json),
        Command::Export(arguments) => (commands::export(&arguments, teller), arguments.file.json),
        Command::Init { file, template } => (init::run(&file, template), false),
        Command::Completions { shell } => (completions(shell), false),
    };
    outcome.map_or_else(|failure| failure.report(wants_json, teller), |()| 0)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "tvp", &mut script);
    Ok(terminal::print(String::from_utf8_lossy(&script).trim_end())?)
}
