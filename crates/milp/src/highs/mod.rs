//! [HiGHS](https://highs.dev) as an engine: its options, its statuses and its work.
//!
//! Rust and Python reach it in different ways. Each has a [`Binding`] that only carries a call there and back, so both
//! give the same outcome with the same version of HiGHS.

#[cfg(feature = "highs")]
mod native;

#[cfg(feature = "highs")]
pub use native::Highs;

use crate::{
    Engine, Error, Monitor, Outcome, Program, Request, Status,
    scaled::{on_their_bounds, solve_scaled},
};

/// In the units of a scaled program. HiGHS's plans use up its tolerances, and with wider ones its bound lies too far
/// below the simulated optimum for a proof.
const FEASIBILITY: f64 = 1e-9;
/// Any plan is within this gap, and HiGHS can still multiply by it.
const LARGEST_GAP: f64 = 1e10;
/// An objective this near its bound, as a fraction of its size, is optimal.
const ROUNDING: f64 = 1e-9;

// A pivot takes time in proportion to the square root of the nonzeros. HiGHS does not count its search for cuts, so a pivot
// of a mixed-integer program stands for more, and such a program can still take several times as long as its work says.
const WORK_OF_A_CALL: f64 = 1e6;
const WORK_PER_NONZERO: f64 = 2e3;
const WORK_PER_PIVOT: f64 = 250.0;
const WORK_PER_PIVOT_WITH_INTEGERS: f64 = 800.0;
const PIVOTS_PER_NODE: f64 = 100.0;

/// Carries a call to HiGHS.
pub trait Binding: Send + Sync {
    /// Returns `None` if the monitor has stopped it before HiGHS could answer.
    fn call(&self, call: Call, monitor: &dyn Monitor) -> Result<Option<Answer>, Error>;
}

/// What HiGHS is to solve.
pub struct Call {
    /// It has a column, and no offset.
    pub program: Program,
    /// Values for its branch and bound to begin with.
    pub start: Option<Vec<f64>>,
    /// By HiGHS's names.
    pub options: Vec<(&'static str, Setting)>,
}

/// The value of an option.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the types say it")]
pub enum Setting {
    Flag(bool),
    Whole(i32),
    Real(f64),
}

/// What HiGHS has found.
pub struct Answer {
    /// The number of its `HighsModelStatus`.
    pub status: i32,
    /// If it calls them feasible.
    pub values: Option<Vec<f64>>,
    /// Those of the rows. They mean something only at the optimum of a linear program.
    pub duals: Vec<f64>,
    /// Its `mip_dual_bound`.
    pub bound: f64,
    /// Its `simplex_iteration_count`.
    pub pivots: f64,
}

impl Answer {
    /// What HiGHS has reported on its way, where a stop cannot wait for its answer.
    pub fn so_far(values: Option<Vec<f64>>, bound: f64) -> Self {
        Self { status: status::INTERRUPT, values, duals: Vec::new(), bound, pivots: 0.0 }
    }
}

/// The numbers of `HighsModelStatus`.
mod status {
    pub const OPTIMAL: i32 = 7;
    pub const INFEASIBLE: i32 = 8;
    pub const UNBOUNDED_OR_INFEASIBLE: i32 = 9;
    pub const UNBOUNDED: i32 = 10;
    pub const TIME_LIMIT: i32 = 13;
    /// It also stands for the limit on nodes.
    pub const SOLUTION_LIMIT: i32 = 16;
    pub const INTERRUPT: i32 = 17;
}

/// The engine that a binding makes of HiGHS.
pub struct HighsThrough<B>(pub B);

impl<B: Binding> Engine for HighsThrough<B> {
    fn solve(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        solve_scaled(program, request, |program, request| self.solve_as_it_is(program, request))
    }

    fn adds_cuts(&self) -> bool {
        true
    }
}

impl<B: Binding> HighsThrough<B> {
    fn solve_as_it_is(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        if request.monitor.should_stop() {
            return Ok(Outcome::new(Status::Stopped));
        }
        let (nonzeros, has_integers) = (program.nonzeros().max(1) as f64, program.has_integers());
        let work_per_pivot =
            nonzeros.sqrt() * if has_integers { WORK_PER_PIVOT_WITH_INTEGERS } else { WORK_PER_PIVOT };
        // HiGHS would complete fractional integers by a search of its own, and report that one's bound as the whole's.
        let start =
            request.start.filter(|_| has_integers).map(|start| on_their_bounds(program, start.to_vec()));
        let start = start.map(|start| [&start[..], &[1.0]].concat());
        let options = options(request, request.max_work / (PIVOTS_PER_NODE * work_per_pivot));
        let call = Call { program: program.with_its_offset_as_a_column(), start, options };
        let Some(answer) = self.0.call(call, request.monitor)? else {
            return Ok(Outcome::new(Status::Stopped));
        };
        let work = WORK_OF_A_CALL + WORK_PER_NONZERO * nonzeros + work_per_pivot * answer.pivots.max(0.0);
        let values = answer.values.map(|values| values[..program.columns().len()].to_vec());
        let objective = values.as_ref().map_or(f64::INFINITY, |values| program.objective(values));
        let bound = if has_integers { answer.bound.min(objective) } else { f64::NEG_INFINITY };
        let open = |status| Outcome { status, values: values.clone(), bound, duals: None, work };
        Ok(match answer.status {
            // HiGHS also says that within the gap.
            status::OPTIMAL if values.is_some() => {
                let is_exact = request.gap == 0.0 || objective - bound <= ROUNDING * objective.abs();
                if has_integers && !is_exact {
                    open(Status::WithinGap)
                } else {
                    let duals = (request.wants_duals && !has_integers).then_some(answer.duals);
                    Outcome { bound: objective, duals, ..open(Status::Optimal) }
                }
            }
            status::INFEASIBLE => Outcome::new(Status::Infeasible).after(work),
            status::UNBOUNDED => Outcome::new(Status::Unbounded).after(work),
            status::UNBOUNDED_OR_INFEASIBLE if program.columns().iter().any(|column| column.cost != 0.0) => {
                self.unbounded_if_feasible(program, request)?.after(work)
            }
            status::UNBOUNDED_OR_INFEASIBLE => Outcome::new(Status::Infeasible).after(work),
            status::SOLUTION_LIMIT => open(Status::WorkLimit),
            status::TIME_LIMIT | status::INTERRUPT => open(Status::Stopped),
            other => return Err(Error::Failed(format!("HiGHS ended with the model status {other}"))),
        })
    }

    /// Tells the two apart by solving without costs.
    fn unbounded_if_feasible(&self, program: &Program, request: &Request) -> Result<Outcome, Error> {
        let mut without_costs = program.clone();
        without_costs.columns_mut().iter_mut().for_each(|column| column.cost = 0.0);
        let stop_only = crate::engine::StopOnly(request.monitor);
        let outcome = self.solve_as_it_is(&without_costs, &Request { monitor: &stop_only, ..*request })?;
        let status = if outcome.values.is_some() { Status::Unbounded } else { outcome.status };
        Ok(Outcome::new(status).after(outcome.work))
    }
}

fn options(request: &Request, most_nodes: f64) -> Vec<(&'static str, Setting)> {
    vec![
        ("output_flag", Setting::Flag(false)),
        // With more, its result would depend on their number.
        ("threads", Setting::Whole(1)),
        ("primal_feasibility_tolerance", Setting::Real(FEASIBILITY)),
        ("mip_feasibility_tolerance", Setting::Real(FEASIBILITY)),
        ("mip_rel_gap", Setting::Real(if request.gap > 0.0 { request.gap.min(LARGEST_GAP) } else { 0.0 })),
        ("mip_abs_gap", Setting::Real(0.0)),
        // It has no limit on the pivots of a search. The first node is always finished.
        ("mip_max_nodes", Setting::Whole((most_nodes as i32).max(1))),
    ]
}
