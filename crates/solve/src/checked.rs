use std::fmt;

use serde::Serialize;
use tvp::Schedule;
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_switching::{Refinement, Report, Settings, Status, Verdict, check_within, compliance, refine_within};

use crate::{
    Error,
    summary::Summary,
    words::{aligned, describe_breach, misses, number},
};

/// The result of [`Job::check`](crate::Job::check).
#[derive(Serialize)]
pub struct Checked {
    /// Of the refined control.
    #[serde(flatten)]
    summary: Summary,
    verdict: Verdict,
    refined: Report,
    given: Report,
    /// The hard constraints that the refined control misses.
    #[serde(skip)]
    misses: Vec<String>,
}

impl Checked {
    pub(crate) fn new(
        file: &ProblemFile,
        schedule: &Schedule,
        stop: &dyn Fn() -> bool,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        notes.extend(notes_on_the_check(file));
        let explain = |error| match error {
            tvp_switching::Error::Input(error) => Error::from(error),
            tvp_switching::Error::Breach(breach) => {
                Error::other(format!("the control is not feasible: {}", describe_breach(file, &breach)))
            }
            other => Error::other(other),
        };
        let given = check_within(file.problem(), file.cost(), schedule).map_err(explain)?;
        let (refinement, refined) = refine_and_check(file, schedule, stop).map_err(explain)?;
        let status = match refinement.status {
            Status::Converged => "converged",
            Status::BreaksConstraints => "breaks-constraints",
            _ => "iteration-limit",
        };
        let constraints = compliance(file.cost(), &refinement.schedule).map_err(explain)?;
        let summary =
            Summary::new(file, status, &refinement.schedule, &refinement.evaluation, &constraints, notes);
        Ok(Self { summary, verdict: refined.verdict, refined, given, misses: misses(file, &constraints) })
    }

    /// The report on the control as it was given.
    pub fn given(&self) -> &Report {
        &self.given
    }

    /// The report on the control with its switching times refined.
    pub fn refined(&self) -> &Report {
        &self.refined
    }

    /// What was assumed or rounded.
    pub fn notes(&self) -> &[String] {
        &self.summary.notes
    }

    /// Fails if the refined control breaks a hard constraint.
    pub fn check_feasible(&self) -> Result<(), Error> {
        if self.misses.is_empty() {
            return Ok(());
        }
        Err(Error::other(format!(
            "with free switching times and finer integration, no feasible control was found near this one:\n  {}",
            self.misses.join("\n  ")
        )))
    }
}

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let given = &self.given;
        let mut before =
            vec![("objective", number(given.evaluation.objective)), ("verdict", given.verdict.to_string())];
        before.extend(given.descent.as_ref().map(|descent| ("descent", descent.to_string())));
        write!(
            f,
            "As given, with free switching times:\n{}\n\nRefined:\n{}\n\n{}",
            aligned(&before),
            aligned(&self.summary.lines()[1..]),
            self.refined
        )
    }
}

pub(crate) fn refine_and_check(
    file: &ProblemFile,
    schedule: &Schedule,
    stop: &dyn Fn() -> bool,
) -> Result<(Refinement, Report), tvp_switching::Error> {
    let refinement = refine_within(file.problem(), file.cost(), schedule, &Settings::default(), stop)?;
    let report = check_within(file.problem(), file.cost(), &refinement.schedule)?;
    Ok((refinement, report))
}

/// What limits the meaning of a check on this file.
pub(crate) fn notes_on_the_check(file: &ProblemFile) -> impl Iterator<Item = String> + use<> {
    note_on_unknowns(file).into_iter().chain(note_on_cells(file))
}

/// For a file with unknowns, that the check does not move them.
fn note_on_unknowns(file: &ProblemFile) -> Option<String> {
    let names: Vec<String> =
        file.continuous_names().iter().chain(file.unknown_names()).map(|name| format!("`{name}`")).collect();
    (!names.is_empty())
        .then(|| format!("the check moves the switching times alone, and holds {} fixed", names.join(", ")))
}

/// For a model that is bound to its cells, what a switch between borders means.
fn note_on_cells(file: &ProblemFile) -> Option<String> {
    file.model().is_some_and(|(_, lowered)| lowered.has_resets()).then(|| {
        "this model steps from cell to cell, so a cell with a switch inside counts as a mixture of its values"
            .into()
    })
}
