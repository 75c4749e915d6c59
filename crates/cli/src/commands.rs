//! `solve`, `evaluate`, `check` and `export`.

use std::fmt::Display;

use serde::Serialize;
use tvp_solve::{
    Control, Error, FORMAT, Job, Overrides, ProblemFile,
    shared::{SharedEngine, with_highs},
};

use crate::{
    arguments::{Export, File, Given, Solve},
    failure::Failure,
    progress, signals,
    terminal::{self, Teller},
};

pub fn solve(arguments: &Solve, highs: Option<SharedEngine>, teller: &mut Teller) -> Result<(), Failure> {
    let mut job = highs.into_iter().fold(open(&arguments.file, &arguments.overrides(), teller)?, with_highs);
    if let Some(path) = &arguments.start {
        job = job.with_start(&Control::File(path.clone()))?;
        teller.tell(job.notes());
    }
    arguments.out.iter().try_for_each(|folder| job.prepare_folder(folder))?;
    signals::listen();
    let solved = job.solve_observed(&progress::Display::start())?;
    if let Some(failure) = &solved.solution().failure {
        terminal::tell(format!("warning: the run ended early: {failure}"));
    }
    teller.tell(solved.notes());

    // The result is printed even if its files cannot be written, and the other way round.
    let written =
        arguments.out.iter().try_for_each(|folder| solved.save_until(folder, &signals::is_interrupted));
    match (&arguments.out, &written, arguments.file.json) {
        (Some(folder), Ok(()), false) => {
            terminal::print(format!("{solved}\n{:12} {}", "report", folder.join("report.html").display()))?;
        }
        (_, Err(_), true) => {
            let mut object = serde_json::to_value(&solved).map_err(Failure::other)?;
            object["notes"] =
                [solved.notes(), &["the files of --out were not all written".into()]].concat().into();
            terminal::print(object)?;
        }
        _ => print(&solved, &arguments.file)?,
    }
    after_output(written.and(solved.check_feasible()))
}

pub fn evaluate(Given { file, control }: &Given, teller: &mut Teller) -> Result<(), Failure> {
    let evaluated = open(file, &file.overrides(), teller)?.evaluate(&Control::File(control.clone()))?;
    teller.tell(evaluated.notes());
    print(&evaluated, file)?;
    after_output(evaluated.check_feasible())
}

pub fn check(Given { file, control }: &Given, teller: &mut Teller) -> Result<(), Failure> {
    let checked = open(file, &file.overrides(), teller)?.check(&Control::File(control.clone()))?;
    teller.tell(checked.notes());
    print(&checked, file)?;
    after_output(checked.check_feasible())
}

pub fn export(Export { file, out }: &Export, teller: &mut Teller) -> Result<(), Failure> {
    let job = open(file, &file.overrides(), teller)?;
    job.export(out)?;
    let object = serde_json::json!({ "format": FORMAT, "status": "exported", "notes": job.notes() });
    Ok(terminal::print(if file.json { object.to_string() } else { format!("wrote {}", out.display()) })?)
}

fn open(file: &File, overrides: &Overrides, teller: &mut Teller) -> Result<Job, Error> {
    let job = Job::new(ProblemFile::open(&file.path, overrides)?);
    teller.tell(job.notes());
    Ok(job)
}

fn print(result: &(impl Serialize + Display), file: &File) -> Result<(), Failure> {
    let text =
        if file.json { serde_json::to_string(result).map_err(Failure::other)? } else { result.to_string() };
    Ok(terminal::print(text)?)
}

fn after_output(outcome: Result<(), Error>) -> Result<(), Failure> {
    outcome.map_err(|error| Failure::from(error).after_output())
}
