//! A cycle whose first cells look back at its last ones. It is [cut open](Model::cut_open). Where it looks back at an
//! integer control, that control's last cells must be chosen first. A few choices are tried: those of a solve
//! without a past, those of the start, and each value throughout.

use tvp::Continuous;
use tvp_symbolic::shared::{Control, History, Model, Plan, Simulation};
use tvp_trust_region::{Solution, Status, shared};

use super::Run;
use crate::Error;

/// Each value is tried as the past of a set with at most this many.
const MOST_VALUES: usize = 4;

pub fn solve(run: &Run, model: &Model, values: &Continuous) -> Result<Solution, Error> {
    let lowered = model.lower()?;
    // The plan as the cycle itself judges it.
    let solve_after = |history: &History, mut values: Continuous| -> Result<(Simulation, Solution), Error> {
        let (open, own) = (model.cut_open(history), values.parameters.len());
        values.parameters.extend(open.unknowns.parameters[own..].iter().map(tvp::Unknown::guess));
        let mut solution = run.solve_holding(&open, &values)?;
        solution.continuous.parameters.truncate(own);
        let plan =
            Plan { continuous: solution.continuous.clone(), ..model.plan(lowered.cost(), &solution.control) };
        Ok((model.simulate(lowered.cost(), plan)?, solution))
    };
    let (mut simulation, mut found) = solve_after(&History::default(), values.clone())?;
    if !model.start_costs.is_empty()
        || model.reaches().keys().any(|control| matches!(control, Control::Integer(_)))
    {
        let (set, start) =
            (model.problem.set(), run.request.start.map(|start| model.plan(lowered.cost(), start)));
        let constant = set.values().filter(|_| set.count() <= MOST_VALUES).map(|value| Plan {
            integers: vec![value.to_vec(); model.problem.grid().cells()],
            ..simulation.plan.clone()
        });
        let rank = |own: &Simulation| (!own.is_feasible(), own.evaluation.objective);
        let pasts: Vec<Plan> = [simulation.plan.clone()].into_iter().chain(start).chain(constant).collect();
        // A past that the limits cannot end on is only a poor choice.
        for other in pasts
            .iter()
            .take_while(|_| run.request.stop(run.started).is_none())
            .filter_map(|past| solve_after(&History::of_a_cycle(past), values.clone()).ok())
        {
            if rank(&other.0) < rank(&simulation) {
                (simulation, found) = other;
            }
        }
    }
    let stopped = run.request.stop(run.started).or(found.stopped);
    let status = match stopped.map_or(found.status, Status::from) {
        _ if !simulation.is_feasible() => Status::BreaksConstraints,
        Status::BreaksConstraints | Status::Infeasible => Status::Converged,
        status => status,
    };
    // What has been proven holds only for one past.
    let mut solution = shared::solution(status, simulation.control, simulation.evaluation);
    solution.stopped = stopped;
    (solution.continuous, solution.constraints) = (found.continuous, simulation.constraints);
    (solution.history, solution.iterations, solution.seconds) =
        (found.history, found.iterations, run.seconds());
    Ok(solution)
}
