//! A cycle whose first cells look back at its last ones. It is [cut open](Model::cut_open). Where it looks back at an
//! integer control, a first solve chooses that control's last cells, and a second has to end on them.

use tvp::Continuous;
use tvp_symbolic::shared::{Control, History, Model, Plan, Simulation};
use tvp_trust_region::{Solution, Status, shared};

use super::Run;
use crate::Error;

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
        let second = solve_after(&History::of_a_cycle(&simulation.plan), found.continuous.clone())?;
        let rank = |own: &Simulation| (!own.is_feasible(), own.evaluation.objective);
        if rank(&second.0) < rank(&simulation) {
            (simulation, found) = second;
        }
    }
    let status = match found.status {
        _ if !simulation.is_feasible() => Status::BreaksConstraints,
        Status::BreaksConstraints | Status::Infeasible => Status::Converged,
        status => status,
    };
    // What has been proven holds only for one past.
    let mut solution = shared::solution(status, simulation.control, simulation.evaluation);
    (solution.continuous, solution.constraints) = (found.continuous, simulation.constraints);
    (solution.history, solution.iterations, solution.seconds) =
        (found.history, found.iterations, run.seconds());
    Ok(solution)
}
