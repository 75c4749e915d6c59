//! The speed targets of the cases with constraints, from `benches/suite/constraints.csv`.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{measure::Measurement, stored::read_rows, summary::geometric_mean};

#[derive(Deserialize)]
struct Row {
    file: String,
    peer_seconds: Option<f64>,
    penalty_form: Option<String>,
}

#[derive(Serialize)]
pub struct ConstraintSpeed {
    /// The geometric mean of the peers' recorded seconds over ours.
    pub peers: Option<f64>,
    /// For each case whose form with penalties was run too: its seconds over that form's.
    pub over_penalties: Vec<(String, f64)>,
}

impl ConstraintSpeed {
    pub fn new(cases: &[Measurement]) -> Result<Self> {
        let rows: Vec<Row> = read_rows("constraints.csv")?;
        let seconds =
            |name: &str| cases.iter().find(|case| case.name == name).map(|case| case.runs.seconds());
        let over_penalties =
            |row: &Row| Some((row.file.clone(), seconds(&row.file)? / seconds(row.penalty_form.as_ref()?)?));
        Ok(Self {
            peers: geometric_mean(
                rows.iter().filter_map(|row| Some(row.peer_seconds? / seconds(&row.file)?)),
            ),
            over_penalties: rows.iter().filter_map(over_penalties).collect(),
        })
    }
}
