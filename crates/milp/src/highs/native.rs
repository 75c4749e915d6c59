//! HiGHS through the `highs` crate, which has no callbacks.

use highs::{HighsSolutionStatus, RowProblem, Sense};

use super::{Answer, Binding, Call, HighsThrough, Setting};
use crate::{Engine, Error, Monitor, Outcome, Program, Request, worker};

/// [HiGHS](https://highs.dev), on one thread. It needs the feature `highs`, which takes CMake, a C++ compiler and
/// libclang to build.
///
/// It reports no progress within a solve. It keeps to [`Monitor::seconds_left`], but after any other stop it finishes
/// its program on a thread in the background. The work of its first node may pass [`Request::max_work`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Highs;

impl Highs {
    /// The engine.
    pub fn new() -> Self {
        Self
    }
}

impl Engine for Highs {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        HighsThrough(Native).solve(program, request)
    }

    fn adds_cuts(&self) -> bool {
        HighsThrough(Native).adds_cuts()
    }
}

struct Native;

impl Binding for Native {
    fn call(&self, mut call: Call, monitor: &dyn Monitor) -> Result<Option<Answer>, Error> {
        call.options.push(("time_limit", Setting::Real(monitor.seconds_left().max(0.0))));
        // HiGHS fixes its number of threads for each thread that calls it. The caller's may have another already.
        worker::run_apart(monitor, Some(&|| ()), move || solve(&call))?.transpose()
    }
}

fn solve(Call { program, start, options }: &Call) -> Result<Answer, Error> {
    let refused = |what: &str| Error::Failed(format!("HiGHS refused {what}"));
    let (mut problem, mut columns) = (RowProblem::new(), Vec::new());
    for column in program.columns() {
        columns.push(problem.add_column_with_integrality(
            column.cost,
            column.lower..=column.upper,
            column.is_integer,
        ));
    }
    for row in program.rows() {
        problem.add_row(row.lower..=row.upper, row.terms.iter().map(|&(column, a)| (columns[column], a)));
    }
    let mut model = problem.try_optimise(Sense::Minimise).map_err(|_| refused("the program"))?;
    for &(name, setting) in options {
        let set = match setting {
            Setting::Flag(value) => model.try_set_option(name, value),
            Setting::Whole(value) => model.try_set_option(name, value),
            Setting::Real(value) => model.try_set_option(name, value),
        };
        set.map_err(|_| refused(name))?;
    }
    if start.is_some() {
        model.try_set_solution(start.as_deref(), None, None, None).map_err(|_| refused("the start"))?;
    }
    let solved = model.try_solve().map_err(|_| refused("to solve"))?;
    let (solution, is_feasible) =
        (solved.get_solution(), solved.primal_solution_status() == HighsSolutionStatus::Feasible);
    Ok(Answer {
        status: solved.status() as i32,
        values: is_feasible.then(|| solution.columns().to_vec()),
        duals: solution.dual_rows().to_vec(),
        bound: solved.double_info_value(c"mip_dual_bound").unwrap_or(f64::NEG_INFINITY),
        pivots: solved.int_info_value(c"simplex_iteration_count").unwrap_or(0) as f64,
    })
}
