//! The relaxed problem on a level, and the bound that it gives.

use tvp::{Cost, GridControl, Limit, Schedule, Tangent};
use tvp_relaxation::{Augmented, Duals, Relaxation, Relaxed, Shares};

use super::{
    Ingredient,
    level::Level,
    rounding::{Measure, sum_up},
    tuning::*,
};
use crate::{Error, error::if_finite};

/// About the operations of [`relax`] for a cost with this many states.
pub(super) fn relaxing_work(level: &Level, states: usize) -> f64 {
    GRADIENTS_PER_RELAXED_STATE * states as f64 * level.cost.gradient_work
}

/// Solves it, from `start` where even shares diverge. Returns `None` if it is too large, or not finite.
pub(super) fn relax(level: &Level, start: &Schedule) -> Result<Option<Relaxed>, Error> {
    let iterations = if level.cost.stepper().is_some() { MOST_RELAXED_ITERATIONS } else { gradients(level) };
    // Under constraints, a solution that ignores the limits would be of no use even as an estimate.
    let relaxed = solve(level, start, level.cost.constraints().is_some(), iterations)?;
    if let Some(Relaxed { duals, .. }) = &relaxed {
        level.run.record().is_infeasible |= duals.prove_infeasible;
        if !duals.stiffness.is_empty() {
            level.duals.get_or_init(|| duals.clone());
        }
    }
    Ok(relaxed)
}

/// The tangent of a loose solution near a good control.
pub(super) fn guide_near(level: &Level, control: &GridControl) -> Result<Option<Tangent>, Error> {
    let stop = || level.run.should_stop();
    let relaxation = Relaxation::new(&level.problem, &level.cost).with_windows_and_totals().with_stop(&stop);
    Ok(if_finite(relaxation.loosely().solve_from(&control.into()))?.and_then(|relaxed| relaxed.tangent))
}

/// The tangent after the first few iterations.
pub(super) fn rough_guide(level: &Level, start: &Schedule) -> Result<Option<Tangent>, Error> {
    Ok(solve(level, start, false, ROUGH_ITERATIONS)?.and_then(|relaxed| relaxed.tangent))
}

/// The tangent that is to guide the forward search, if there can be one.
pub(super) fn guide(
    level: &Level,
    relaxed: Option<&mut Relaxed>,
    start: &Schedule,
) -> Result<Option<Tangent>, Error> {
    let Some(states) = level.steppable_states() else { return Ok(None) };
    let has_windows_or_totals = level.problem.limits().rules().iter().any(|rule| {
        matches!(
            rule.limit,
            Limit::MinTotalUp(_) | Limit::MaxTotalUp(_) | Limit::Window { .. } | Limit::Exclusion(_)
        )
    });
    let mut tangent =
        relaxed.and_then(|relaxed| relaxed.tangent.take()).filter(|_| level.run.uses(Ingredient::Tangent));
    // Those limits move the states, and so the costates. The others hardly do.
    if tangent.is_some()
        && states > 0
        && has_windows_or_totals
        && level.cost.constraints().is_none()
        && level.run.uses(Ingredient::RelaxedLimits)
    {
        let limited = solve(level, start, true, MOST_RELAXED_ITERATIONS)?;
        tangent = limited.and_then(|limited| limited.tangent).or(tangent);
    }
    Ok(Some(tangent.unwrap_or_else(|| Tangent::flat(&level.problem, states))))
}

/// Solves it again, from a control. Returns `None` if it is not finite.
pub(super) fn relax_from(level: &Level, control: &GridControl) -> Result<Option<Relaxed>, Error> {
    let stop = || level.run.should_stop();
    let relaxation = Relaxation::new(&level.problem, &level.cost).with_stop(&stop);
    if_finite(relaxation.with_most_iterations(MOST_RELAXED_ITERATIONS).solve_from(&control.into()))
}

/// With `has_limits`, it keeps to the windows and totals.
fn solve(
    level: &Level,
    start: &Schedule,
    has_limits: bool,
    iterations: usize,
) -> Result<Option<Relaxed>, Error> {
    if !level.has_room_for_shares() {
        return Ok(None);
    }
    let stop = || level.run.should_stop();
    let relaxation = Relaxation::new(&level.problem, &level.cost);
    let relaxation = if has_limits { relaxation.with_windows_and_totals() } else { relaxation };
    let keep = |shares: &Shares| level.run.keep_unrounded(shares);
    let relaxation = relaxation.with_stop(&stop).with_last_iterate_to(&keep).with_most_iterations(iterations);
    let relaxed = match if_finite(relaxation.solve())? {
        None => if_finite(relaxation.solve_from(&Shares::from(&start.to_grid(level.problem.grid())?)))?,
        solved => solved,
    };
    Ok(relaxed.inspect(|relaxed| keep(&relaxed.shares)))
}

/// Offers a few roundings of these shares as they are, for a run that has no time to refine them.
pub(super) fn offer_roundings(fine: &Level, shares: &Shares) -> Result<(), Error> {
    let (grid, cells) = (fine.problem.grid(), shares.cells().len());
    let problem = fine.problem.with_grid(&grid.with_cells(cells)?);
    // Each has about a quarter of the switches of the one before.
    for foresight in std::iter::successors(Some(1), |foresight| Some(4 * foresight))
        .take_while(|&foresight| foresight <= cells)
    {
        let rounded = sum_up(shares.cells(), &problem, foresight as f64, Measure::TimeAtEachValue)?;
        fine.evaluate(fine.nearest(&rounded)?)?.inspect(|iterate| fine.run.offer(iterate));
        fine.run.check_stop()?;
    }
    Ok(())
}

/// A few steps from these shares, which may be those of a coarser level.
pub(super) fn improve(level: &Level, shares: &Shares) -> Result<Option<Relaxed>, Error> {
    if !level.has_room_for_shares() {
        return Ok(None);
    }
    let stop = || level.run.should_stop();
    let relaxation = Relaxation::new(&level.problem, &level.cost).with_stop(&stop);
    if_finite(relaxation.with_most_iterations(gradients(level)).improve(shares))
}

/// The operations of one iteration of L-BFGS.
pub(super) fn gradient_work(level: &Level) -> f64 {
    level.cost.gradient_work + WORK_PER_SHARE * (level.cells() * level.problem.set().count()) as f64
}

/// The gradients that L-BFGS may take.
fn gradients(level: &Level) -> usize {
    let allowance = if level.is_finest() && level.cost.is_convex() { BOUND_WORK } else { GUIDE_WORK };
    level.affordable(allowance, gradient_work(level)).clamp(FEWEST_GRADIENTS, MOST_RELAXED_ITERATIONS)
}

/// For a convex cost, offers the bound from the tangent at these shares, and with `tightens` from more
/// near the best control.
pub(super) fn bound(level: &Level, shares: &Shares, duals: &Duals, tightens: bool) -> Result<(), Error> {
    if !level.cost.is_convex() {
        return Ok(());
    }
    let (run, best, stop) = (level.run, level.run.best()?.control, || level.run.should_stop());
    // A step takes a gradient at the mixture and one at the new vertex.
    let each = 2.0 * level.cost.gradient_work + level.subproblem_work()?;
    let steps = if tightens { level.affordable(TIGHTENING_WORK, each).min(MOST_TIGHTENING_STEPS) } else { 0 };
    // The Lagrangian lies below F wherever the constraints hold, and gives a far better bound than F without them.
    let mut plain = duals.clone();
    plain.stiffness.clear();
    let constraints = level
        .cost
        .constraints()
        .filter(|constraints| constraints.are_convex() && !plain.multipliers.is_empty());
    let lagrangian = constraints.map(|constraints| Augmented::with_duals(&level.cost, constraints, plain));
    let cost = lagrangian.as_ref().map_or(&level.cost as &dyn Cost, |lagrangian| lagrangian);
    let relaxation = Relaxation::new(&level.problem, cost).with_most_iterations(steps).with_stop(&stop);
    let found = level.with_solver(|solver| Ok(relaxation.lower_bound(solver, shares, &best)?));
    if let Some(bound) = if_finite(found)?.flatten() {
        run.offer_bound(bound.value, bound.margin);
    }
    Ok(())
}
