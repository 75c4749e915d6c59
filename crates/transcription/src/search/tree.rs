//! The engine's branch and bound on the whole program.

use tvp_milp::{Program, Request, Status, shared::Relay};

use super::{
    root::Relaxation,
    state::{Halt, Search},
};

/// Searches until there is a plan, or it is proven that there is none, or the budget is spent.
pub fn find_first_plan(search: &mut Search) -> Result<(), Halt> {
    let end = search.work + search.budget;
    while search.incumbent.is_none() && search.work < end {
        run(search, &search.reduced.program.clone(), f64::MAX, end - search.work)?;
    }
    Ok(())
}

/// Searches from the incumbent, for about this much work.
pub fn branch_and_bound(search: &mut Search, root: &Relaxation, work: f64) -> Result<(), Halt> {
    let end = search.work + work;
    while !run(search, &without_hopeless_values(search, root), search.settings.gap, end - search.work)?
        && search.work < end
    {}
    Ok(())
}

/// Reduced-cost fixing: an integer stays where the relaxation has it, if moving it by 1 would cost the whole gap.
fn without_hopeless_values(search: &Search, root: &Relaxation) -> Program {
    let mut program = search.reduced.program.clone();
    let Some(incumbent) = search.incumbent.as_ref().filter(|_| root.basis.is_some()) else { return program };
    let gap = search.objective - root.objective + search.rounding();
    for (number, (column, reduced_cost)) in
        program.columns_mut().iter_mut().zip(&root.reduced_costs).enumerate()
    {
        if column.is_integer && reduced_cost.abs() > gap && incumbent[number] == root.values[number] {
            column.fix(incumbent[number]);
        }
    }
    program
}

/// Returns `false` if the true model has refuted the engine's values, so that the program has changed.
fn run(search: &mut Search, program: &Program, gap: f64, max_work: f64) -> Result<bool, Halt> {
    let (monitor, unit) = (search.settings.monitor, search.reduced.objective_unit());
    let (best, proven) = (search.objective, search.bound);
    let relay =
        Relay(monitor, |objective: f64, bound: f64| (unit * objective.min(best), unit * bound.max(proven)));
    let mut request = Request::new();
    (request.start, request.gap, request.max_work, request.monitor) =
        (search.incumbent.as_deref(), gap, max_work, &relay);
    let outcome = match search.settings.engine.solve(program, &request) {
        Ok(outcome) if outcome.status != Status::Infeasible || search.incumbent.is_none() => outcome,
        Err(error) if search.incumbent.is_none() => return Err(error.into()),
        // The engine has failed, or denies the incumbent. The neighbourhoods may still gain.
        _ => {
            search.work += max_work;
            return Ok(true);
        }
    };
    if outcome.status == Status::Unbounded {
        return Err(Halt::Ended(Status::Unbounded));
    }
    (search.work, search.bound) = (search.work + outcome.work, search.bound.max(outcome.bound));
    let stands = outcome.values.map_or(Ok(true), |values| search.offer(values))?;
    search.check().map(|()| stands)
}
