//! A smaller program within the whole, and how it is solved.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use tvp_milp::{Engine, Monitor, Outcome, Program, Status, shared::rows_of};

use super::diving::PartSolver;

#[derive(PartialEq)]
pub struct Part {
    pub program: Program,
    /// For each of its columns, that of the whole.
    pub columns: Vec<usize>,
    pub method: Method,
}

#[derive(PartialEq)]
pub enum Method {
    Relaxation {
        wants_duals: bool,
    },
    BranchAndBound {
        start: Vec<f64>,
        gap: f64,
        max_work: f64,
    },
    /// `units` has that of each column.
    DiveByUnits {
        units: Vec<usize>,
        cutoff: f64,
    },
}

impl Part {
    pub fn empty() -> Self {
        Self {
            program: Program::new(),
            columns: Vec::new(),
            method: Method::Relaxation { wants_duals: false },
        }
    }

    /// It is the same for two parts with the same columns and the same bounds on those and on their rows.
    pub fn fingerprint(&self) -> u64 {
        let of_columns = self.program.columns().iter().flat_map(|column| [column.lower, column.upper]);
        let bounds = of_columns.chain(self.program.rows().flat_map(|row| [row.lower, row.upper]));
        FxBuildHasher.hash_one((&self.columns, Vec::from_iter(bounds.map(f64::to_bits))))
    }

    pub fn solve(&self, engine: &dyn Engine, monitor: &dyn Monitor) -> Outcome {
        let mut solver = PartSolver::new(engine, monitor);
        let mut outcome = match &self.method {
            &Method::Relaxation { wants_duals } => solver.relax(&self.program, wants_duals),
            Method::BranchAndBound { start, gap, max_work } => {
                solver.branch_and_bound(&self.program, Some(start), *gap, *max_work)
            }
            Method::DiveByUnits { units, cutoff } => {
                let mut outcome = Outcome::new(Status::WorkLimit);
                outcome.values = solver.dive_by_units(&self.program, units, *cutoff);
                outcome
            }
        };
        outcome.work = solver.work;
        outcome
    }
}

/// The program of some ascending columns, with all others at these values. It has only the rows that they are in.
pub fn restricted(
    whole: &Program,
    by_column: &[Vec<(usize, f64)>],
    free: &[usize],
    values: &[f64],
) -> Program {
    let mut program = Program::new();
    free.iter().for_each(|&column| _ = program.add_column(whole.columns()[column]));
    for row in rows_of(by_column, free.iter().copied()).into_iter().map(|row| whole.row(row)) {
        let (mut terms, mut fixed) = (Vec::new(), 0.0);
        for &(column, coefficient) in row.terms {
            match free.binary_search(&column) {
                Ok(own) => terms.push((own, coefficient)),
                Err(_) => fixed += coefficient * values[column],
            }
        }
        program.add_row(terms, row.lower - fixed, row.upper - fixed);
    }
    program
}
