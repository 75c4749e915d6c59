use std::{
    fmt,
    path::{Path, PathBuf},
};

use serde::{Serialize, Serializer};
use tvp_problem_file::ProblemFile;
use tvp_trust_region::{Solution, Status};

use crate::{
    Error, ErrorKind, Trajectory,
    engine::Kind,
    output::Output,
    record::Record,
    views::{View, overview},
    words::aligned,
};

/// The result of [`Job::solve`](crate::Job::solve).
pub struct Solved {
    pub(crate) file: ProblemFile,
    pub(crate) solution: Solution,
    pub(crate) record: Record,
    pub(crate) inputs: Vec<PathBuf>,
}

impl Solved {
    /// The control, its objective, and how the run went.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The problem, which holds the solution's continuous unknowns.
    pub fn file(&self) -> &ProblemFile {
        &self.file
    }

    /// What was assumed or rounded, and what is doubtful.
    pub fn notes(&self) -> &[String] {
        &self.record.summary.notes
    }

    /// Fails if the control is only the nearest miss of the constraints.
    pub fn check_feasible(&self) -> Result<(), Error> {
        let kind =
            if self.solution.status == Status::Infeasible { ErrorKind::Infeasible } else { ErrorKind::Other };
        self.record.error.as_ref().map_or(Ok(()), |message| {
            Err(Error::new(kind, message)
                .with_conflict(&self.record.conflict)
                .with_stopped(self.solution.stopped))
        })
    }

    /// The engine that has solved the problem as a mixed-integer program, `embedded` or `highs`; or `None` where it was not solved as one.
    pub fn engine(&self) -> Option<&str> {
        self.record.engine.map(Kind::name)
    }

    /// For a linear problem, the derivative of the objective by a constraint's right side, with the integers fixed. It has
    /// a number for each cell, per unit of time, one for `at`, or one for each period of a total. The links of a chain are `name.1`, `name.2`.
    pub fn shadow_prices(&self, constraint: &str) -> Option<&[f64]> {
        self.record
            .shadow_prices
            .as_ref()?
            .iter()
            .find(|prices| prices.0 == constraint)
            .map(|prices| &prices.1[..])
    }

    /// Each named term, peak, soft constraint and kind of fee, with its part of the objective. They add up to it.
    pub fn terms(&self) -> &[(String, f64)] {
        &self.record.summary.terms
    }

    /// The controls, states and series over time.
    pub fn trajectory(&self) -> Result<Trajectory, Error> {
        Trajectory::new(&self.file, &self.solution.control, |_, _| {})
    }

    /// The report's main pictures.
    #[doc(hidden)]
    pub fn views(&self) -> Result<Vec<View>, Error> {
        overview(&self.file, &self.solution.control, &self.trajectory()?, Some(&self.record))
    }

    /// Writes `result.json`, `trajectory.csv` and `report.html`, and for a PDE its field. They appear whole or
    /// not at all, and never replace one of the inputs.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.save_until(folder, &|| false)
    }

    /// Like [`Solved::save`]. Once `stop` returns `true`, the report's optimality check is cut short.
    pub fn save_until(&self, folder: impl AsRef<Path>, stop: &dyn Fn() -> bool) -> Result<(), Error> {
        Output::prepare(folder.as_ref(), &self.inputs)?.write(&self.file, &self.solution, &self.record, stop)
    }
}

impl fmt::Display for Solved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&aligned(&self.record.lines()))
    }
}

impl Serialize for Solved {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}
