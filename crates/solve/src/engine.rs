//! The choice of the engine for mixed-integer programs.

use std::{ops::RangeInclusive, sync::Arc};

use serde::{Deserialize, Serialize};
use tvp_milp::{Column, Embedded, Engine, Outcome, Program, Request};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::Model;
use tvp_transcription::shared::{Form, form};

use crate::Error;

/// HiGHS pays for so many pairs of a cell and an integer control. With fewer, the embedded engine has as good a plan
/// sooner. With more, only windows of the program can be searched anyway.
const DECISIONS_FOR_HIGHS: RangeInclusive<usize> = 2000..=10_000;

const HOW_TO_GET_HIGHS: &str = "It comes with the Python package and its `tvp` command (`pip install ./crates/python` in a clone), \
or with the Cargo feature `highs`, which needs CMake, a C++ compiler and libclang. `engine = \"auto\"` solves without it.";

/// An engine that several jobs can have.
pub type SharedEngine = Arc<dyn Engine + Send>;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Embedded,
    Highs,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Embedded => "embedded",
            Self::Highs => "highs",
        }
    }
}

pub struct Chosen {
    pub kind: Kind,
    pub engine: SharedEngine,
}

/// HiGHS, if this build has it.
pub fn built_in_highs() -> Option<SharedEngine> {
    #[cfg(feature = "highs")]
    return Some(Arc::new(tvp_milp::Highs::new()));
    #[cfg(not(feature = "highs"))]
    None
}

/// The engine that a file asks for.
pub fn choose(
    file: &ProblemFile,
    highs: Option<&SharedEngine>,
    notes: &mut Vec<String>,
) -> Result<Chosen, Error> {
    let embedded = Chosen { kind: Kind::Embedded, engine: Arc::new(Embedded::new()) };
    let is_required = file.solver().engine == Some("highs");
    let is_open = matches!(file.solver().engine, None | Some("auto"));
    if !(is_required || is_open && file.model().is_some_and(|(model, _)| suits_highs(model))) {
        return Ok(embedded);
    }
    match highs.map(|highs| try_out(&**highs).map(|()| highs.clone())) {
        Some(Ok(engine)) if is_required => Ok(Chosen { kind: Kind::Highs, engine }),
        Some(Ok(engine)) => Ok(Chosen { kind: Kind::Highs, engine: Arc::new(OrElseEmbedded(engine)) }),
        Some(Err(error)) if is_required => Err(Error::bad_input(format!(
            "the engine `highs` cannot be used, since {error}.\n`pip install highspy` installs it for Python."
        ))),
        None if is_required => Err(Error::bad_input(format!(
            "this build of tvp does not have the engine `highs`.\n{HOW_TO_GET_HIGHS}"
        ))),
        Some(Err(error)) => {
            notes.push(format!("the embedded engine takes the place of HiGHS, since {error}"));
            Ok(embedded)
        }
        None => Ok(embedded),
    }
}

/// Gives the embedded engine each program that HiGHS fails on.
struct OrElseEmbedded(SharedEngine);

impl Engine for OrElseEmbedded {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, tvp_milp::Error> {
        self.0.solve(program, request).or_else(|_| Embedded::new().solve(program, request))
    }

    fn adds_cuts(&self) -> bool {
        self.0.adds_cuts()
    }
}

fn suits_highs(model: &Model) -> bool {
    let decisions = model.integers.levels.len().saturating_mul(model.problem.grid().cells());
    DECISIONS_FOR_HIGHS.contains(&decisions) && model.has_unknowns() && form(model) == Form::Linear
}

/// Python loads HiGHS at its first call, which may fail.
fn try_out(engine: &dyn Engine) -> Result<(), tvp_milp::Error> {
    let mut program = Program::new();
    program.add_column(Column::continuous(0.0, 1.0));
    engine.solve(&program, &Request::new()).map(drop)
}
