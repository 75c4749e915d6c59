//! The speed targets, from `benches/suite/speed.csv`.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{measure::Measurement, stored::read_rows};

#[derive(Deserialize)]
struct Row {
    case: String,
    base: String,
    at_most: f64,
}

/// A ratio of seconds, for cases that were run.
#[derive(Serialize)]
pub struct Ratio {
    pub of: String,
    pub over: String,
    pub ratio: f64,
    pub at_most: f64,
}

pub fn ratios(cases: &[Measurement]) -> Result<Vec<Ratio>> {
    let seconds = |name: &str| cases.iter().find(|case| case.name == name).map(|case| case.runs.seconds());
    let over_base = |Row { case, base, at_most }| {
        let ratio = seconds(&case)? / seconds(&base)?;
        Some(Ratio { of: case, over: base, ratio, at_most })
    };
    Ok(read_rows("speed.csv")?.into_iter().filter_map(over_base).collect())
}
