//! The dual simplex method and branch and bound of microlp.

use microlp::{
    ComparisonOp, OptimizationDirection, Problem, Solution, SolveOptions, SolveOutcome, Stats, Variable,
};

use crate::{Engine, Error, Monitor, Outcome, Program, Request, Status, program::INTEGRALITY, worker};

/// In the units of a scaled program. The simulation's default tolerance is a thousand times wider.
const FEASIBILITY: f64 = 1e-9;
/// For a second attempt, where an optimum owes something to that tolerance.
const STRICT_INTEGRALITY: f64 = 1e-11;
/// Between two looks at the gap, the work and the monitor.
const NODES_PER_SLICE: u64 = 16;

// The work of a pivot, and of taking up a node or an edit, for each nonzero. Fitted to measured times.
const WORK_PER_PIVOT: f64 = 16.0;
const WORK_PER_NODE: f64 = 200.0;

pub struct Microlp;

/// A program in microlp's terms.
struct Translation {
    problem: Problem,
    variables: Vec<Variable>,
    /// For each constraint, the row that it stands for.
    rows: Vec<usize>,
}

impl Translation {
    fn new(program: &Program) -> Self {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut variables = Vec::new();
        for column in program.columns() {
            let add = if column.is_integer { Problem::add_integer_var } else { Problem::add_var };
            variables.push(add(&mut problem, column.cost, (column.lower, column.upper)));
        }
        let mut rows = Vec::new();
        for (number, row) in program.rows().enumerate() {
            let terms = row.terms.iter().map(|&(column, coefficient)| (variables[column], coefficient));
            match (row.lower.is_finite(), row.upper.is_finite()) {
                (false, false) => continue,
                (true, false) => problem.add_constraint(terms, ComparisonOp::Ge, row.lower),
                (false, true) => problem.add_constraint(terms, ComparisonOp::Le, row.upper),
                _ if row.lower == row.upper => problem.add_constraint(terms, ComparisonOp::Eq, row.lower),
                _ => {
                    let activity = problem.add_var(0.0, (row.lower, row.upper));
                    problem.add_constraint(terms.chain([(activity, -1.0)]), ComparisonOp::Eq, 0.0)
                }
            };
            rows.push(number);
        }
        Self { problem, variables, rows }
    }
}

fn options() -> SolveOptions {
    let mut options = SolveOptions::default();
    options.tolerances.feasibility = FEASIBILITY;
    options
}

fn size(program: &Program) -> f64 {
    program.nonzeros().max(program.columns().len()) as f64
}

fn work(size: f64, stats: Stats) -> f64 {
    // Setting up takes about as long as two nodes.
    size * (WORK_PER_PIVOT * stats.lp_iterations as f64 + WORK_PER_NODE * (stats.nodes_solved + 2) as f64)
}

fn values(solution: &Solution, variables: &[Variable]) -> Vec<f64> {
    variables.iter().map(|&variable| solution.var_value(variable)).collect()
}

fn has_whole_integers(program: &Program, values: &[f64]) -> bool {
    let mut integers = values.iter().zip(program.columns()).filter(|pair| pair.1.is_integer);
    integers.all(|(value, _)| (value - value.round()).abs() <= STRICT_INTEGRALITY)
}

/// The status that an error of microlp stands for.
fn verdict(error: microlp::Error) -> Result<Status, Error> {
    match error {
        microlp::Error::Infeasible => Ok(Status::Infeasible),
        microlp::Error::Unbounded => Ok(Status::Unbounded),
        other => Err(Error::Failed(other.to_string())),
    }
}

impl Engine for Microlp {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        let first = Self::attempt(program, request, INTEGRALITY)?;
        let is_inexact = first.status == Status::Optimal
            && first.values.as_ref().is_some_and(|values| !has_whole_integers(program, values));
        match is_inexact.then(|| Self::attempt(program, request, STRICT_INTEGRALITY)) {
            Some(Ok(second)) if second.status == Status::Optimal => Ok(second.after(first.work)),
            _ => Ok(first),
        }
    }
}

impl Microlp {
    fn attempt(program: &Program, request: &Request, integrality: f64) -> Result<Outcome, Error> {
        let (Translation { problem, variables, rows }, mut options) = (Translation::new(program), options());
        options.int_tol = integrality;
        let integers = |start: &[f64]| {
            let all = variables.iter().zip(start).zip(program.columns());
            all.filter(|(_, column)| column.is_integer)
                .map(|((&variable, &value), _)| (variable, value))
                .collect()
        };
        options.warm_start = request.start.filter(|_| program.has_integers()).map(integers);
        options.node_limit = Some(NODES_PER_SLICE);
        let mut outcome = Outcome::new(Status::Stopped).after(work(size(program), Stats::default()));
        let mut slice =
            worker::run(program.nonzeros(), request.monitor, move || problem.solve_with(options))?;
        while let Some(result) = slice {
            let state = match result {
                Ok(state) => state,
                Err(error) => return Ok(Outcome::new(verdict(error)?).after(outcome.work)),
            };
            outcome.work = work(size(program), state.stats());
            outcome.bound =
                state.stats().best_bound.map_or(f64::NEG_INFINITY, |bound| bound + program.offset());
            outcome.values = state.solution().map(|solution| values(solution, &variables));
            let objective = outcome.values.as_ref().map_or(f64::INFINITY, |values| program.objective(values));
            if state.is_optimal() {
                let duals = state.solution().and_then(Solution::duals).filter(|_| request.wants_duals);
                outcome.duals = duals.map(|duals| {
                    let mut by_row = vec![0.0; program.rows().len()];
                    rows.iter().zip(duals).for_each(|(&row, &dual)| by_row[row] = dual);
                    by_row
                });
                return Ok(Outcome { status: Status::Optimal, bound: objective, ..outcome });
            }
            request.monitor.progress(objective, outcome.bound);
            if objective.is_finite() && objective - outcome.bound <= request.gap * objective.abs() {
                return Ok(Outcome { status: Status::WithinGap, ..outcome });
            }
            if outcome.work >= request.max_work {
                return Ok(Outcome { status: Status::WorkLimit, ..outcome });
            }
            slice = worker::run(program.nonzeros(), request.monitor, move || state.resume())?;
        }
        Ok(outcome)
    }
}

/// A solved linear relaxation that keeps its basis, so that it is solved again in a few pivots after a change.
#[derive(Clone)]
pub struct WarmLp {
    solution: Solution,
    variables: Vec<Variable>,
    offset: f64,
    size: f64,
}

impl WarmLp {
    /// Solves the relaxation of a scaled program, and adds to `work`. The inner error says why there is no optimum.
    pub fn solve(
        program: &Program,
        monitor: &dyn Monitor,
        work: &mut f64,
    ) -> Result<Result<Self, Status>, Error> {
        let Translation { problem, variables, .. } = Translation::new(&program.relaxed());
        let solution = match worker::run(program.nonzeros(), monitor, move || problem.solve_with(options()))?
        {
            Some(Ok(SolveOutcome::Solution(solution))) => solution,
            Some(Err(error)) => return verdict(error).map(Err),
            _ => return Ok(Err(Status::Stopped)),
        };
        *work += self::work(size(program), solution.stats());
        Ok(Ok(Self { solution, variables, offset: program.offset(), size: size(program) }))
    }

    /// The optimum.
    pub fn objective(&self) -> f64 {
        self.solution.objective() + self.offset
    }

    /// The value of each column.
    pub fn values(&self) -> Vec<f64> {
        values(&self.solution, &self.variables)
    }

    /// By how much the objective rises at least, for each unit that a column is raised from its value.
    pub fn reduced_costs(&self) -> Vec<f64> {
        self.variables.iter().map(|&variable| self.solution.reduced_cost(variable).unwrap_or(0.0)).collect()
    }

    /// The optimum with a column fixed, if there is one.
    pub fn with_fixed(self, column: usize, value: f64, work: &mut f64) -> Option<Self> {
        let (variable, pivots) = (self.variables[column], self.solution.stats().lp_iterations);
        *work += self.size * WORK_PER_NODE;
        let solution =
            worker::run_here(|| self.solution.fix_var(variable, value)).ok()?.ok()?.into_solution().ok()?;
        *work += self.size * WORK_PER_PIVOT * solution.stats().lp_iterations.saturating_sub(pivots) as f64;
        Some(Self { solution, ..self })
    }
}
