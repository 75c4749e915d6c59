//! The trust-region loop as published.

use std::collections::BTreeSet;

use tvp::{GridControl, Mixture, Problem};

use crate::{
    Error, Settings,
    given::Given,
    run::Run,
    step::{Iterate, Step, whole_run_budget},
};

pub(crate) fn solve(run: &Run) -> Result<(), Error> {
    let Given { problem, cost, ref settings, start, .. } = *run.given;
    let constraints = cost.constraints().map_or(&[][..], |constraints| constraints.list());
    if let Some(hard) = constraints.iter().find(|constraint| constraint.is_hard_on_outputs()) {
        return Err(Error::HardConstraint { name: hard.name.clone() });
    }
    let (grid, stop) = (problem.grid(), || run.should_stop());
    let mut solver = tvp_bellman::Solver::with_settings_until(problem, &settings.subproblem, &stop)?;
    let start =
        start.cloned().unwrap_or_else(|| GridControl::random(grid, problem.set(), settings.seed, run.sample));
    let control = solver.repair_until(&start, &stop)?;
    let evaluation = run.timed(|| problem.evaluate(cost, &control))?;
    let mut current = Iterate::new(control, evaluation);
    run.offer(&current);
    let initial_radius = initial_radius(problem, &current.control, settings.radius);
    run.record().radius = Some(initial_radius);
    let mut costs = vec![0.0; grid.cells() * problem.set().count()];
    loop {
        run.check_stop()?;
        run.timed(|| cost.cell_costs(&Mixture::from(&current.control), &mut costs))?;
        let mut radius = initial_radius;
        let step = Step {
            from: &current,
            costs: &costs,
            budget: grid.cells_within(radius),
            acceptance: settings.acceptance,
            evaluate: &|control| run.timed(|| problem.evaluate(cost, control)),
            stop: &stop,
        };
        let outcome = step.take(&mut solver, |_| {
            radius /= 2.0;
            grid.cells_within(radius)
        })?;
        run.note_scope(outcome.scope);
        outcome.accepted.iter().for_each(|next| run.offer(next));
        run.end_iteration(outcome.subproblems, None);
        let Some(next) = outcome.accepted else { return Ok(()) };
        current = next;
    }
}

/// Δ⁰: the radius that is asked for, unless it is too small for a step from the start.
fn initial_radius(problem: &Problem, start: &GridControl, asked: f64) -> f64 {
    /// The paper's Δ⁰ = 2 is this share of the horizon of (LVM).
    const SHARE_OF_THE_HORIZON: f64 = 1.0 / 6.0;
    let (grid, jump) = (problem.grid(), shortest_jump(start));
    let radius = if grid.cells_within(asked) >= jump {
        asked
    } else if asked == Settings::default().radius {
        // The paper's value was chosen for its own units of time and of the control.
        jump as f64 * (SHARE_OF_THE_HORIZON * (grid.end() - grid.start())).max(grid.step())
    } else {
        jump as f64 * grid.step()
    };
    radius.max(whole_run_budget(problem) as f64 * grid.step())
}

/// The least budget with which any cell of a control can change. It is 0 if there is only one value.
fn shortest_jump(control: &GridControl) -> u64 {
    let (set, used) = (control.set(), control.arcs().map(|arc| arc.1).collect::<BTreeSet<u32>>());
    let distance =
        |from: &[i32], to: &[i32]| from.iter().zip(to).map(|(&a, &b)| u64::from(a.abs_diff(b))).sum::<u64>();
    let mut shortest = None;
    for from in used {
        let jumps = set.values().map(|to| distance(&set[from], to)).filter(|&jump| jump > 0);
        shortest = jumps.chain(shortest).min();
        if shortest == Some(1) {
            break;
        }
    }
    shortest.unwrap_or(0)
}
