use std::fmt;

use serde::Serialize;
use tvp::{Evaluation, GridControl};
use tvp_problem_file::ProblemFile;

use crate::{
    Error, Trajectory, accuracy,
    summary::{Summary, first_few},
    terms::Breakdown,
    views::{View, overview},
    words::{aligned, describe_breach, misses},
};

/// The result of [`Job::evaluate`](crate::Job::evaluate).
#[derive(Serialize)]
pub struct Evaluated {
    #[serde(flatten)]
    summary: Summary,
    feasible: bool,
    breaches: Vec<NamedBreach>,
    /// Why it is not feasible, a line each.
    #[serde(skip)]
    faults: Vec<String>,
    #[serde(skip)]
    file: ProblemFile,
    #[serde(skip)]
    control: GridControl,
}

#[derive(Serialize)]
struct NamedBreach {
    limit: &'static str,
    control: Option<String>,
    time: f64,
    message: String,
}

impl Evaluated {
    pub(crate) fn new(file: ProblemFile, control: GridControl, notes: &[String]) -> Result<Self, Error> {
        let (evaluation, breaches) =
            (file.problem().evaluate(file.cost(), &control)?, file.problem().breaches(&control)?);
        let named = breaches.iter().map(|breach| NamedBreach {
            limit: breach.rule.limit.key(),
            control: breach.rule.control.map(|control| file.control_names()[control].clone()),
            time: breach.time,
            message: describe_breach(&file, breach),
        });
        let constraints = file.cost().constraints().map(|constraints| constraints.compliance(&control));
        let constraints = constraints.transpose()?.unwrap_or_default();
        let mut faults = misses(&file, &constraints);
        let status = match (breaches.is_empty(), faults.is_empty()) {
            (true, true) => "feasible",
            (true, false) => "breaks-constraints",
            (false, _) => "breaks-limits",
        };
        if !breaches.is_empty() {
            faults.insert(0, format!("the control breaks the limits in {} place(s)", breaches.len()));
        }
        let Breakdown { terms, evaluation } = Breakdown::new(&file, &control, &evaluation)?;
        let notes = [notes, &accuracy::excursions(&file, &control)].concat();
        let summary = Summary::new(&file, status, &control.to_schedule(), &evaluation, &constraints, &notes)
            .with_terms(terms);
        Ok(Self { summary, feasible: faults.is_empty(), breaches: named.collect(), faults, file, control })
    }

    /// The objective and its parts.
    pub fn evaluation(&self) -> &Evaluation {
        &self.summary.evaluation
    }

    /// As [`Solved::terms`](crate::Solved::terms).
    pub fn terms(&self) -> &[(String, f64)] {
        &self.summary.terms
    }

    /// The problem, which holds the control's continuous unknowns.
    pub fn file(&self) -> &ProblemFile {
        &self.file
    }

    /// What was assumed or rounded.
    pub fn notes(&self) -> &[String] {
        &self.summary.notes
    }

    /// Fails if the control breaks a limit or a hard constraint.
    pub fn check_feasible(&self) -> Result<(), Error> {
        if self.feasible { Ok(()) } else { Err(Error::other(self.faults.join("\n  "))) }
    }

    /// The controls, states and series over time.
    pub fn trajectory(&self) -> Result<Trajectory, Error> {
        Trajectory::new(&self.file, &self.control, |_, _| {})
    }

    /// The pictures that a report would open with.
    #[doc(hidden)]
    pub fn views(&self) -> Result<Vec<View>, Error> {
        overview(&self.file, &self.control, &self.trajectory()?, None)
    }
}

impl fmt::Display for Evaluated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.summary.lines();
        lines
            .extend(first_few("breach", self.breaches.iter().map(|breach| breach.message.clone()).collect()));
        f.write_str(&aligned(&lines))
    }
}
