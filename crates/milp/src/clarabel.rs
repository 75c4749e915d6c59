//! The interior-point method of Clarabel, for linear programs. Its time grows in proportion to a long horizon, where
//! that of the simplex method grows with the square.
//!
//! Clarabel takes A·x + s = b with s = 0 in the first rows and s ≥ 0 in the others, so each finite bound is a row.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT},
};

use crate::{
    Engine, Error, Outcome, Program, Request, Status, program::reduced_costs, ranges::implied_ranges, worker,
};

/// The relative duality gap. A proof of optimality needs 1e-8, and the crossover a clear view of the active bounds.
const GAP: f64 = 1e-10;
/// Clarabel's tolerances are relative to the largest bound. One beyond this, in a scaled program, is at first left out.
const FAR_BOUND: f64 = 1e6;
/// An iterate whose relative residual is at most this is worth returning after a stop.
const NEARLY_FEASIBLE: f64 = 1e-6;
/// An iteration takes `WORK_PER_ENTRY + WORK_OF_FILL·fill²` for each entry of the KKT system, where `fill` is how many times
/// as many entries its factor has. Both are fitted to measured times.
const WORK_PER_ENTRY: f64 = 45.0;
const WORK_OF_FILL: f64 = 17.0;

/// Its values lie a little inside their bounds. It always gives duals, and takes every column as continuous.
pub struct Clarabel;

impl Engine for Clarabel {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        let quick = ConicForm::new(program, Precision::Reduced).solve(program, request);
        let is_far = |values: &Vec<f64>| {
            let of_rows = program.rows().map(|row| row.value(values));
            values.iter().copied().chain(of_rows).any(|value| value.abs() > FAR_BOUND)
        };
        match quick {
            Ok(outcome)
                if outcome.status == Status::Stopped
                    || outcome.values.as_ref().is_some_and(|values| !is_far(values)) =>
            {
                Ok(outcome)
            }
            _ => Ok(ConicForm::new(program, Precision::Full)
                .solve(program, request)?
                .after(quick.map_or(0.0, |outcome| outcome.work))),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Default)]
enum Precision {
    /// Without far bounds, and without Clarabel's scaling and iterative refinement, which take a third of its time.
    Reduced,
    #[default]
    Full,
}

#[derive(Default)]
struct ConicForm {
    /// The row, the column and the value of each entry of A.
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    right_sides: Vec<f64>,
    equalities: usize,
    /// For each row of A, the program's row that it stands for, and the sign that it was given.
    origins: Vec<(Option<usize>, f64)>,
    precision: Precision,
}

impl ConicForm {
    fn new(program: &Program, precision: Precision) -> Self {
        let far_bound = if precision == Precision::Reduced { FAR_BOUND } else { f64::INFINITY };
        let mut form = Self { precision, ..Self::default() };
        for (number, row) in program.rows().enumerate().filter(|(_, row)| row.lower == row.upper) {
            form.push(row.terms, 1.0, row.upper, Some(number));
        }
        form.equalities = form.right_sides.len();
        let mut push_bounds = |terms: &[(usize, f64)], lower: f64, upper: f64, origin: Option<usize>| {
            for (sign, bound) in [(-1.0, lower), (1.0, upper)] {
                if sign * bound < far_bound {
                    form.push(terms, sign, bound, origin);
                }
            }
        };
        for (number, row) in program.rows().enumerate().filter(|(_, row)| row.lower != row.upper) {
            push_bounds(row.terms, row.lower, row.upper, Some(number));
        }
        for (number, column) in program.columns().iter().enumerate() {
            push_bounds(&[(number, 1.0)], column.lower, column.upper, None);
        }
        form
    }

    fn push(&mut self, terms: &[(usize, f64)], sign: f64, bound: f64, origin: Option<usize>) {
        for &(column, coefficient) in terms {
            self.entries.0.push(self.right_sides.len());
            self.entries.1.push(column);
            self.entries.2.push(sign * coefficient);
        }
        self.right_sides.push(sign * bound);
        self.origins.push((origin, sign));
    }

    fn solve(self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        let Self { entries: (rows, columns, entries), right_sides, equalities, origins, precision } = self;
        let costs: Vec<f64> = program.columns().iter().map(|column| column.cost).collect();
        let (nonzeros, is_stopped) = (entries.len(), Arc::new(AtomicBool::new(false)));
        let should_end = is_stopped.clone();
        let solve = move || {
            let matrix = CscMatrix::new_from_triplets(right_sides.len(), costs.len(), rows, columns, entries);
            let cones = [
                SupportedConeT::ZeroConeT(equalities),
                SupportedConeT::NonnegativeConeT(matrix.m - equalities),
            ];
            let settings = DefaultSettings {
                verbose: false,
                tol_gap_abs: GAP,
                tol_gap_rel: GAP,
                iterative_refinement_enable: precision == Precision::Full,
                equilibrate_enable: precision == Precision::Full,
                ..DefaultSettings::default()
            };
            let no_squares = CscMatrix::zeros((costs.len(), costs.len()));
            DefaultSolver::new(&no_squares, &costs, &matrix, &right_sides, &cones, settings).map(
                |mut solver| {
                    solver.set_termination_callback(move |_: &DefaultInfo<f64>| {
                        should_end.load(Ordering::Relaxed)
                    });
                    solver.solve();
                    (solver.info.linsolver.nnzA as f64, solver.info.linsolver.nnzL as f64, solver.solution)
                },
            )
        };
        let interrupt = || is_stopped.store(true, Ordering::Relaxed);
        let Some(solution) = worker::run_interruptible(nonzeros, request.monitor, Some(&interrupt), solve)?
        else {
            return Ok(Outcome::new(Status::Stopped));
        };
        let (of_the_system, of_its_factor, solution) =
            solution.map_err(|error| Error::Failed(error.to_string()))?;
        let fill = of_its_factor / of_the_system.max(1.0);
        let work =
            of_the_system * (WORK_PER_ENTRY + WORK_OF_FILL * fill * fill) * f64::from(solution.iterations);
        match solution.status {
            SolverStatus::Solved => {}
            SolverStatus::AlmostSolved if precision == Precision::Full => {}
            SolverStatus::CallbackTerminated => {
                let values = Some(solution.x).filter(|_| solution.r_prim <= NEARLY_FEASIBLE);
                return Ok(Outcome { values, ..Outcome::new(Status::Stopped).after(work) });
            }
            SolverStatus::PrimalInfeasible => return Ok(Outcome::new(Status::Infeasible).after(work)),
            SolverStatus::DualInfeasible => return Ok(Outcome::new(Status::Unbounded).after(work)),
            other => return Err(Error::Failed(format!("the interior-point method ended with {other:?}"))),
        }
        let mut duals = vec![0.0; program.rows().len()];
        for (&(origin, sign), multiplier) in origins.iter().zip(&solution.z) {
            origin.inspect(|&row| duals[row] -= sign * multiplier);
        }
        let bound = lagrangian_bound(program, &duals, &solution.x);
        Ok(Outcome { status: Status::Optimal, bound, values: Some(solution.x), duals: Some(duals), work })
    }
}

/// The least value of the Lagrangian within the columns' ranges, which is a bound however inexact the duals are
/// (Neumaier and Shcherbina, 2004). A column without a range in its direction counts at its value.
fn lagrangian_bound(program: &Program, duals: &[f64], values: &[f64]) -> f64 {
    let least = |slope: f64, [lower, upper]: [f64; 2], value: f64| {
        let end = if slope > 0.0 { lower } else { upper };
        slope * if end.abs() < FAR_BOUND { end } else { value }
    };
    let of_rows =
        program.rows().zip(duals).map(|(row, &dual)| least(dual, [row.lower, row.upper], row.value(values)));
    let of_columns = reduced_costs(program, duals).into_iter().zip(implied_ranges(program)).zip(values);
    program.offset()
        + of_rows.chain(of_columns.map(|((slope, range), &value)| least(slope, range, value))).sum::<f64>()
}
