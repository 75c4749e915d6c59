//! Writing to the standard streams, which may have been closed.

use std::{
    fmt::Display,
    io::{self, Write},
};

use crate::Failure;

/// A reader that has gone away, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write to standard output: {error}")).after_output())
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string(value).map_err(Failure::other)?)
}

pub fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// A number to ten significant digits.
pub fn number(value: f64) -> String {
    tvp_report::rounded(value, 10)
}
