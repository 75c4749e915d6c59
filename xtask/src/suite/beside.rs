//! Runs of another `tvp` binary.

use std::{path::Path, process::Command, time::Instant};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::runs::{Run, Runs};

/// The fields of a result that are compared. One without a control has only the error.
#[derive(Deserialize)]
struct Answer {
    objective: Option<f64>,
    lower_bound: Option<f64>,
    seconds: Option<f64>,
    error: Option<String>,
}

/// Solves a file on as many threads as the current pool has. A file that the binary refuses, as an older
/// one will with newer keys, gives failed runs. A binary that does not answer like `tvp` is an error.
pub fn solve(binary: &Path, file: &Path, seeds: u64) -> Result<Runs> {
    let threads = rayon::current_num_threads().to_string();
    let run = |seed: u64| {
        let started = Instant::now();
        let output = Command::new(binary)
            .arg("solve")
            .arg(file)
            .args(["--json", "--threads", &threads, "--seed", &seed.to_string()])
            .output()
            .with_context(|| format!("cannot run {}", binary.display()))?;
        let answer: Answer = serde_json::from_slice(&output.stdout).with_context(|| {
            let said = String::from_utf8_lossy(&output.stderr);
            format!(
                "{} gave no result for {} ({}) {}",
                binary.display(),
                file.display(),
                output.status,
                said.trim()
            )
        })?;
        Ok(match (answer.objective, answer.seconds) {
            (Some(objective), Some(seconds)) if answer.error.is_none() => {
                Run { objective, lower_bound: answer.lower_bound, seconds, failure: None }
            }
            _ => Run::failed(answer.error.unwrap_or_else(|| "no objective".into()), started),
        })
    };
    (0..seeds).map(run).collect()
}
