//! Problem files, and the files that they name. They share one program, which saves building several.

mod calendar;
mod cell_maps;
mod clocks;
mod constraints;
mod expressions;
mod jumps;
mod language;
mod means;
mod meshes;
mod published;
mod rows;
mod scheduling;
mod tables;
mod unknowns;
mod workbooks;

use tvp_problem_file::{Error, Overrides, ProblemFile};

fn parse(text: &str) -> Result<ProblemFile, Error> {
    ProblemFile::parse(text, "p.toml".as_ref(), &Overrides::default())
}

/// A problem file beside these files.
fn beside(files: &[(&str, &[u8])], text: &str) -> Result<ProblemFile, Error> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, data)| std::fs::write(folder.path().join(name), data).unwrap());
    ProblemFile::parse(text, &folder.path().join("p.toml"), &Overrides::default())
}

/// A problem of `cells` cells of length 1 whose cost is the series p. `time` has more keys of `[time]`.
fn series_over(cells: usize, time: &str, data: impl AsRef<[u8]>, keys: &str) -> Result<ProblemFile, Error> {
    let text = format!(
        "controls.u = [0, 1]\ncost.running = 'p'\nswitching.beta = 0\n[time]\nend = {cells}\nsteps = {cells}\n{time}\n\
         [series.p]\nfile = 'data.csv'\n{keys}"
    );
    beside(&[("data.csv", data.as_ref())], &text)
}

/// The first series in each cell.
fn values(file: &ProblemFile) -> Vec<f64> {
    file.series()[0].values[..file.problem().grid().cells()].to_vec()
}

#[track_caller]
fn assert_notes(file: &ProblemFile, expected: &[&str]) {
    let notes = file.notes();
    assert!(
        notes.len() == expected.len() && notes.iter().zip(expected).all(|(note, part)| note.contains(part)),
        "{notes:#?} are not {expected:?}"
    );
}

#[track_caller]
fn assert_refused(outcome: Result<ProblemFile, Error>, expected: &str) {
    let message = outcome.map(|file| file.series()).expect_err(expected).to_string();
    assert!(message.contains(expected), "{message:?} lacks {expected:?}");
}
