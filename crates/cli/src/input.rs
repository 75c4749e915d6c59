//! The problem file, and controls from files.

use std::path::Path;

use serde::Deserialize;
use tvp::{GridControl, Schedule};
use tvp_problem_file::{Overrides, ProblemFile};

use crate::{
    Failure, arguments,
    notes::Notes,
    result::{Control, FORMAT},
};

pub fn problem(arguments: &arguments::File, notes: &mut Notes) -> Result<ProblemFile, Failure> {
    let overrides = arguments
        .set
        .iter()
        .fold(Overrides::default(), |overrides, (name, value)| overrides.with(name, value));
    let file = ProblemFile::open(
        &arguments.path,
        &arguments.steps.into_iter().fold(overrides, Overrides::with_steps),
    )?;
    notes.extend(file.notes());
    Ok(file)
}

pub fn schedule(file: &ProblemFile, path: &Path, notes: &mut Notes) -> Result<Schedule, Failure> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return from_result(file, path)
            .map_err(|error| Failure::bad_input(format!("{}: {error}", path.display())));
    }
    let (schedule, assumed) = file.read_control(path)?;
    notes.extend(assumed);
    Ok(schedule)
}

pub fn control(file: &ProblemFile, path: &Path, notes: &mut Notes) -> Result<GridControl, Failure> {
    let schedule = schedule(file, path, notes)?;
    let control = schedule.to_grid(file.problem().grid())?;
    if control.to_schedule() != schedule {
        notes.add("the control's switches were moved to the nearest cell borders");
    }
    Ok(control)
}

fn from_result(file: &ProblemFile, path: &Path) -> Result<Schedule, Box<dyn std::error::Error>> {
    #[derive(Deserialize)]
    struct Stored {
        format: u32,
        control: Control,
    }
    let bytes = std::fs::read(path)?;
    // PowerShell saves redirected output as UTF-16.
    let text = encoding_rs::UTF_8.decode(&bytes).0;
    let Stored { format, control } = serde_json::from_str(&text)?;
    if format > FORMAT {
        return Err(format!("format {format} needs a newer release of tvp").into());
    }
    let column = |name: &String| {
        control
            .names
            .iter()
            .position(|other| other == name)
            .ok_or_else(|| format!("it has no control `{name}`"))
    };
    let columns = file.control_names().iter().map(column).collect::<Result<Vec<_>, _>>()?;
    let values = control
        .values
        .iter()
        .map(|value| columns.iter().filter_map(|&k| value.get(k).copied()).collect::<Vec<i32>>());
    let schedule = Schedule::from_values(file.problem().set(), control.times, values)?;
    file.problem().check_schedule(&schedule)?;
    Ok(schedule.minimal())
}
