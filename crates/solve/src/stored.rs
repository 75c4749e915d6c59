//! A control from a `result.json`.

use std::{collections::BTreeMap, path::Path};

use serde::Deserialize;
use tvp::{Continuous, ContinuousCost, Schedule, Unknown};
use tvp_problem_file::{IfMissing, ProblemFile, shared::FileInternals};

use crate::summary::{Arcs, FORMAT};

type Error = Box<dyn std::error::Error>;

#[derive(Deserialize)]
struct Stored {
    format: u32,
    control: Arcs,
    #[serde(default)]
    continuous: BTreeMap<String, Vec<f64>>,
    #[serde(default)]
    parameters: BTreeMap<String, f64>,
}

/// Returns the integer controls, and makes the file hold the unknowns.
pub fn read(
    file: &mut ProblemFile,
    path: &Path,
    if_missing: IfMissing,
    notes: &mut Vec<String>,
) -> Result<Schedule, Error> {
    // PowerShell saves redirected output as UTF-16.
    parse(file, &encoding_rs::UTF_8.decode(&std::fs::read(path)?).0, if_missing, notes)
}

pub fn parse(
    file: &mut ProblemFile,
    text: &str,
    if_missing: IfMissing,
    notes: &mut Vec<String>,
) -> Result<Schedule, Error> {
    let stored: Stored = serde_json::from_str(text)?;
    if stored.format > FORMAT {
        return Err(format!("format {} needs a newer release of tvp", stored.format).into());
    }
    if let Some(cost) = file.cost().continuous() {
        let values = stored.unknowns(file, cost, if_missing, notes)?;
        file.hold(&values)?;
    }
    let Arcs { names, times, values } = stored.control;
    let column = |name: &String| {
        names.iter().position(|other| other == name).ok_or_else(|| format!("it has no control `{name}`"))
    };
    let columns = file.control_names().iter().map(column).collect::<Result<Vec<_>, _>>()?;
    let value = |value: &Vec<i32>| match columns[..] {
        [] => vec![0],
        _ => columns.iter().filter_map(|&k| value.get(k).copied()).collect(),
    };
    let values: Vec<Vec<i32>> = values.iter().map(value).collect();
    file.hold_values(&values)?;
    let schedule = Schedule::from_values(file.problem().set(), times, values)?;
    file.problem().check_schedule(&schedule)?;
    file.close_the_cycle(&schedule)?;
    Ok(schedule.minimal())
}

impl Stored {
    fn unknowns(
        &self,
        file: &ProblemFile,
        cost: &ContinuousCost,
        if_missing: IfMissing,
        notes: &mut Vec<String>,
    ) -> Result<Continuous, Error> {
        let (mut values, ranges, cells) =
            (cost.values().clone(), cost.unknowns(), file.problem().grid().cells());
        let mut missing = Vec::new();
        for (k, name) in file.unknown_names().iter().enumerate() {
            match self.parameters.get(name) {
                Some(&value) => values.parameters[k] = within(name, value, &ranges.parameters[k])?,
                None => missing.push(name),
            }
        }
        for (k, name) in file.continuous_names().iter().enumerate() {
            let Some(own) = self.continuous.get(name).filter(|own| !own.is_empty()) else {
                missing.push(name);
                continue;
            };
            if !cells.is_multiple_of(own.len()) {
                notes.push(format!(
                    "`{name}` has {} cells there, so each cell here takes the value at its middle",
                    own.len()
                ));
            }
            let at_the_middle = |cell: usize| {
                within(name, own[(2 * cell + 1) * own.len() / (2 * cells)], &ranges.controls[k])
            };
            values.controls[k] = (0..cells).map(at_the_middle).collect::<Result<_, _>>()?;
        }
        if let (Some(name), IfMissing::Fail) = (missing.first(), if_missing) {
            return Err(format!("it has no value for `{name}`").into());
        }
        notes.extend(
            missing
                .iter()
                .map(|name| format!("the control has no value for `{name}`, so that starts at its guess")),
        );
        Ok(values)
    }
}

fn within(name: &str, value: f64, range: &Unknown) -> Result<f64, String> {
    let outside = || {
        format!("`{name}` is {value}, which lies outside its range from {} to {}", range.min(), range.max())
    };
    range.admit(value).ok_or_else(outside)
}
