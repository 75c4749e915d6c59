//! A named problem, which is built only when its turn comes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tvp::{Cost, Problem};
use tvp_problem_file::{Overrides, ProblemFile};

use super::target::Target;
use crate::models::{Model, Name};

pub struct Case {
    pub name: String,
    pub source: Source,
    pub reference: Reference,
}

pub enum Source {
    File(PathBuf),
    ChangedFile(PathBuf, Overrides),
    /// A changed file that is planned again after each of so many cells.
    Replanned(PathBuf, Overrides, usize),
    Text(String),
    /// One of the paper's problems, on this many cells.
    Paper(Name, usize),
}

/// Where a case's target comes from.
#[derive(Clone, Copy)]
pub enum Reference {
    Stated(Target),
    /// The optimum over all controls.
    Enumeration,
    /// The best of the runs that are made on the case.
    BestRun,
    /// The lowest of their own bounds.
    OwnBound,
}

/// A problem with its cost.
pub enum Instance {
    File(Box<ProblemFile>),
    Paper(Box<Problem>, Model),
}

/// The cases whose names hold one of the texts.
pub fn select(mut cases: Vec<Case>, texts: &[String]) -> Result<Vec<Case>> {
    cases.retain(|case| texts.iter().any(|text| case.name.contains(text)));
    ensure!(!cases.is_empty(), "no case has `{}` in its name", texts.join("` or `"));
    Ok(cases)
}

impl Case {
    pub fn build(&self) -> Result<Instance> {
        self.source.build().with_context(|| format!("cannot build {}", self.name))
    }

    /// The file that states the whole case, if there is one.
    pub fn file(&self) -> Option<&Path> {
        match &self.source {
            Source::File(path) => Some(path),
            _ => None,
        }
    }
}

impl Source {
    pub fn build(&self) -> Result<Instance> {
        if let Self::Paper(name, cells) = self {
            let (problem, model) = name.build(*cells)?;
            return Ok(Instance::Paper(Box::new(problem), model));
        }
        Ok(Instance::File(Box::new(self.open(&[])?.context("it is no file")?)))
    }

    /// Its problem file with these keys replaced, unless it is one of the paper's problems.
    pub fn open(&self, changes: &[(&str, String)]) -> Result<Option<ProblemFile>> {
        let own = if let Self::ChangedFile(_, overrides) | Self::Replanned(_, overrides, _) = self {
            overrides.clone()
        } else {
            Overrides::default()
        };
        let overrides = changes.iter().fold(own, |all, (key, value)| all.with(key, value));
        Ok(match self {
            Self::File(path) | Self::ChangedFile(path, _) | Self::Replanned(path, ..) => {
                Some(ProblemFile::open(path, &overrides)?)
            }
            Self::Text(text) => Some(ProblemFile::parse(text, "built-in".as_ref(), &overrides)?),
            Self::Paper(..) => None,
        })
    }
}

impl Instance {
    pub fn problem(&self) -> &Problem {
        match self {
            Self::File(file) => file.problem(),
            Self::Paper(problem, _) => problem,
        }
    }

    pub fn cost(&self) -> &dyn Cost {
        match self {
            Self::File(file) => file.cost(),
            Self::Paper(_, model) => model.cost(),
        }
    }
}
