//! The engine that needs Rust alone.

use crate::{
    Engine, Error, Outcome, Program, Request, Status,
    clarabel::Clarabel,
    components::{Component, components},
    crossover::{optimal_face, with_ties_broken},
    engine::StopOnly,
    microlp::Microlp,
    presolve::{Presolved, Reductions},
    scaled::solve_scaled,
};

/// With more rows than this, the interior-point method and its crossover are faster than the simplex method.
const MOST_SIMPLEX_ROWS: usize = 600;
/// How many times larger than its slack a multiplier must be for the crossover to fix its bound: at first, and
/// where that has fixed too much.
const CROSSOVER_RATIOS: [f64; 2] = [1e2, 1e6];
/// A vertex that lies further above the bound than this fraction shows that too much was fixed.
const CROSSOVER_LOSS: f64 = 1e-7;

/// Scales and presolves a program, and solves each of its independent parts: with
/// [microlp](https://docs.rs/microlp), or with [Clarabel](https://docs.rs/clarabel) if it is a long linear program.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Embedded;

impl Embedded {
    /// The engine.
    pub fn new() -> Self {
        Self
    }
}

impl Engine for Embedded {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        solve_scaled(program, request, |program, request| solve_presolved(program, request, &BySize))
    }
}

fn solve_presolved(program: &Program, request: &Request, engine: &dyn Engine) -> Result<Outcome, Error> {
    /// For scaling and presolving, for each nonzero. Fitted to measured times.
    const WORK_PER_NONZERO: f64 = 300.0;
    let wants_duals = request.wants_duals && !program.has_integers();
    let reductions = if wants_duals { Reductions::KeepingDuals } else { Reductions::All };
    let work = WORK_PER_NONZERO * program.nonzeros() as f64;
    let Some(presolved) = Presolved::new(program, reductions) else {
        return Ok(Outcome::new(Status::Infeasible).after(work));
    };
    let start = request.start.map(|start| presolved.reduced(start));
    let request = Request { start: start.as_deref(), wants_duals, ..*request };
    let outcome = solve_components(presolved.program(), &request, engine)?;
    let values = outcome.values.map(|values| presolved.restored(&values));
    let duals = outcome.duals.map(|duals| presolved.restored_duals(program, &duals));
    Ok(Outcome { values, duals, ..outcome }.after(work))
}

fn solve_components(program: &Program, request: &Request, engine: &dyn Engine) -> Result<Outcome, Error> {
    let mut whole = Outcome {
        values: Some(vec![0.0; program.columns().len()]),
        duals: request.wants_duals.then(|| vec![0.0; program.rows().len()]),
        bound: program.offset(),
        ..Outcome::new(Status::Optimal)
    };
    let (mut columns_left, stop_only) = (program.columns().len(), StopOnly(request.monitor));
    for Component { program: mut part, columns, rows } in components(program) {
        let start: Option<Vec<f64>> =
            request.start.map(|start| columns.iter().map(|&column| start[column]).collect());
        let max_work = (request.max_work - whole.work) * columns.len() as f64 / columns_left as f64;
        let mut own = Request { start: start.as_deref(), max_work, ..*request };
        columns_left -= columns.len();
        // The largest part sees the objective of the whole, and may use up the gap.
        if columns_left == 0 && whole.status == Status::Optimal {
            part.add_offset(std::mem::take(&mut whole.bound));
        } else {
            (own.gap, own.monitor) = (0.0, &stop_only);
        }
        let outcome = engine.solve(&part, &own)?;
        if outcome.status == Status::Infeasible {
            return Ok(outcome.after(whole.work));
        }
        if outcome.status != Status::Optimal && whole.status != Status::Unbounded {
            whole.status = outcome.status;
        }
        whole.values = scattered(whole.values, &columns, outcome.values);
        whole.duals = scattered(whole.duals, &rows, outcome.duals);
        (whole.bound, whole.work) = (whole.bound + outcome.bound, whole.work + outcome.work);
    }
    Ok(whole)
}

fn scattered(whole: Option<Vec<f64>>, places: &[usize], part: Option<Vec<f64>>) -> Option<Vec<f64>> {
    let mut whole = whole?;
    places.iter().zip(part?).for_each(|(&place, entry)| whole[place] = entry);
    Some(whole)
}

/// Chooses the method for a connected program.
struct BySize;

impl Engine for BySize {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        if program.has_integers() {
            Microlp.solve(program, request)
        } else if program.rows().len() <= MOST_SIMPLEX_ROWS {
            Microlp.solve(program, request).or_else(|_| with_crossover(program, request, &OnTheFace))
        } else {
            with_crossover(program, request, &OnTheFace).or_else(|_| Microlp.solve(program, request))
        }
    }
}

/// Finds a vertex of a part of an optimal face.
struct OnTheFace;

impl Engine for OnTheFace {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        if program.rows().len() <= MOST_SIMPLEX_ROWS {
            return Microlp.solve(program, request);
        }
        with_crossover(&with_ties_broken(program), request, &Microlp)
    }
}

/// `on_the_face` solves what is left once the active bounds are fixed.
fn with_crossover(program: &Program, request: &Request, on_the_face: &dyn Engine) -> Result<Outcome, Error> {
    let mut interior = Clarabel.solve(program, request)?;
    let (Some(values), Some(duals)) = (&interior.values, &interior.duals) else { return Ok(interior) };
    let for_values = Request { wants_duals: false, ..*request };
    for ratio in CROSSOVER_RATIOS {
        let face = optimal_face(program, values, duals, ratio);
        let Ok(vertex) = solve_presolved(&face, &for_values, on_the_face) else { continue };
        interior.work += vertex.work;
        let objective = vertex.values.as_ref().map_or(f64::INFINITY, |values| program.objective(values));
        if objective - interior.bound <= CROSSOVER_LOSS * interior.bound.abs().max(1.0) {
            return Ok(Outcome { values: vertex.values, bound: interior.bound.min(objective), ..interior });
        }
    }
    Ok(interior)
}
