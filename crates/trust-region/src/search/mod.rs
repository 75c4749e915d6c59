//! The default strategy.
//!
//! It searches sequences of arcs on a coarse grid, carries the best few to the problem's own grid,
//! and searches on from them there.

mod explore;
mod ladder;
mod level;
mod local;
mod metered;
mod moves;
mod population;
mod relax;
mod rounding;
mod start;

use std::sync::atomic::AtomicU64;

use rand::SeedableRng;
use tvp::{Cost, Schedule};

use crate::{Error, bound, error::if_finite, relaxed::Shares, run::Run};
use level::Level;
use local::Iterate;
use population::{Population, Trial};

type Rng = rand_chacha::ChaCha8Rng;

/// A part of the default strategy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Ingredient {
    CoarseGrid,
    Rounding,
    Newton,
    ArcMoves,
    TrustRegion,
    CellShifts,
}

#[cfg(feature = "internals")]
impl Ingredient {
    /// Every part.
    pub const ALL: [Self; 6] =
        [Self::CoarseGrid, Self::Rounding, Self::Newton, Self::ArcMoves, Self::TrustRegion, Self::CellShifts];
}

pub(crate) fn solve(run: &Run) -> Result<(), Error> {
    ladder::top(run.solver).map_or_else(|| search(run), |top| ladder::climb(run, top))
}

fn search(run: &Run) -> Result<(), Error> {
    let (work, rng) = (AtomicU64::new(0), &mut Rng::seed_from_u64(run.solver.settings.seed));
    rng.set_stream(run.sample);
    let fine = Level::new(run, run.solver.cost, &work)?;
    let first = first(&fine, rng)?;
    let mut seeds = vec![first.control.to_schedule()];
    let mut coarse_shares = None;
    let coarse_cost = coarse_cost(&fine, &first, &work)?;
    if let Some(cost) = &coarse_cost {
        let coarse = Level::new(run, &**cost, &work)?;
        let relaxed = coarse.relax(None, &seeds[0])?;
        let mut population = Population::new(&coarse, relaxed.as_ref());
        let outcome = population.explore(&seeds, 1.0, 0.0..0.6, rng);
        if !population.members.is_empty() {
            seeds = population.members.into_iter().map(|member| member.schedule).collect();
        }
        // Even a run that is cut short should return what the coarse grid found.
        offer(&fine, &seeds[0])?;
        outcome?;
        seeds = shortlist(&fine, coarse.cells(), seeds, &work, rng)?;
        coarse_shares = relaxed.map(|relaxed| relaxed.0);
    }
    let mut relaxed = fine.relax(coarse_shares, &seeds[0])?;
    run.record().relaxed = relaxed.as_ref().map(|relaxed| relaxed.1);
    let mut population = Population::new(&fine, relaxed.as_ref());
    population.admit(first.candidate())?;
    let (weight, span) = if coarse_cost.is_some() { (0.06, 0.6..0.95) } else { (1.0, 0.0..0.95) };
    population.explore(&seeds, weight, span, rng)?;
    let best = polish(&fine)?;
    // A relaxed cost above that of a control shows that the relaxed solver got stuck.
    if relaxed.as_ref().is_some_and(|relaxed| relaxed.1 >= best.evaluation.cost) {
        relaxed = fine.relax(Some(Shares::from_control(&best.control)), &seeds[0])?;
        run.record().relaxed = relaxed.as_ref().map(|relaxed| relaxed.1);
    }
    if let Some((shares, _)) = relaxed.filter(|_| run.solver.cost.is_convex()) {
        let iterations = fine.affordable(2e8, 3.0 * fine.cost.gradient_work + fine.subproblem_work, 0..60);
        if_finite(fine.with_solver(|solver| {
            bound::tighten(run, &fine.cost, solver, (&shares, &best.control), iterations)
        }))?;
    }
    Ok(())
}

/// The coarse schedules that are worth tuning on the fine grid. A coarse grid may rank them wrongly,
/// so a grid in between has its say where there is room for one.
fn shortlist(
    fine: &Level,
    coarse_cells: usize,
    mut seeds: Vec<Schedule>,
    work: &AtomicU64,
    rng: &mut Rng,
) -> Result<Vec<Schedule>, Error> {
    let per_seed = (10 + seeds[0].switching_times().len()) as f64 * fine.cost.gradient_work;
    let cells = (fine.cells() / 8).clamp(4 * coarse_cells, 32 * coarse_cells);
    let cost = (2 * cells <= fine.cells()).then(|| fine.run.solver.cost.coarsened(cells)).flatten();
    let mut allowance = 5e7;
    if let Some(Ok(middle)) = cost.as_ref().map(|cost| Level::new(fine.run, &**cost, work)) {
        let mut population = Population::new(&middle, None);
        seeds.truncate(fine.affordable(2e8, per_seed * cells as f64 / fine.cells() as f64, 4..12));
        match population.round(&seeds.iter().map(Trial::Given).collect::<Vec<_>>(), rng) {
            Ok(_) if !population.members.is_empty() => {
                (seeds, allowance) =
                    (population.members.into_iter().map(|member| member.schedule).collect(), 1e7);
            }
            Ok(_) | Err(Error::Infeasible { .. } | Error::Subproblem(_)) => {}
            Err(error) => return Err(error),
        }
    }
    seeds.truncate(fine.affordable(allowance, per_seed, 2..8));
    Ok(seeds)
}

/// Records a schedule, if it is feasible on the grid as it is.
fn offer(fine: &Level, schedule: &Schedule) -> Result<(), Error> {
    let control = schedule.to_grid(fine.problem.grid())?;
    if fine.problem.breaches(&control)?.is_empty() {
        fine.evaluate(&control)?.inspect(|evaluation| fine.run.offer(&control, evaluation));
    }
    Ok(())
}

/// The user's start if its cost is finite, or else any such control; after one step without a
/// budget, which solves the problem if F is linear.
fn first(fine: &Level, rng: &mut Rng) -> Result<Iterate, Error> {
    let given = fine.run.solver.start.map(|start| fine.round(&start.to_schedule())).transpose()?.flatten();
    let mut first = given.map_or_else(|| fine.finite_start(rng), Ok)?;
    fine.run.offer(&first.control, &first.evaluation);
    if let Some(proposed) = fine.linear_optimum(&first.control)?
        && let Some(next) =
            fine.round(&proposed)?.filter(|next| next.evaluation.objective < first.evaluation.objective)
    {
        fine.run.offer(&next.control, &next.evaluation);
        first = next;
    }
    Ok(first)
}

/// The cost on the coarsest grid that resolves the limits and gives about the right F.
fn coarse_cost<'a>(
    fine: &Level<'a>,
    first: &Iterate,
    work: &AtomicU64,
) -> Result<Option<Box<dyn Cost + 'a>>, Error> {
    const FEWEST_CELLS: f64 = 128.0;
    let (problem, grid) = (&fine.problem, fine.problem.grid());
    let durations = problem.limits().rules().iter().filter_map(|rule| rule.limit.duration());
    let shortest = durations.filter(|&time| time > grid.step()).fold(f64::INFINITY, f64::min);
    let needed = (2.0 * (grid.end() - grid.start()) / shortest).max(FEWEST_CELLS);
    let halvings = std::iter::successors(Some(grid.cells()), |cells| Some(cells.div_ceil(2))).skip(1);
    let sizes: Vec<usize> =
        halvings.take_while(|&cells| cells as f64 >= needed && fine.uses(Ingredient::CoarseGrid)).collect();
    for cost in sizes.into_iter().rev().filter_map(|cells| fine.run.solver.cost.coarsened(cells)) {
        let rounded =
            Level::new(fine.run, &*cost, work).and_then(|level| level.round(&first.control.to_schedule()));
        match rounded {
            Ok(Some(coarse))
                if (coarse.evaluation.cost - first.evaluation.cost).abs()
                    <= 0.5 * first.evaluation.cost.abs() =>
            {
                return Ok(Some(cost));
            }
            Ok(_) | Err(Error::Infeasible { .. } | Error::Subproblem(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// Descends from the best control with larger steps. Fails if its gradient is not finite, which
/// the search has passed over so far.
fn polish(fine: &Level) -> Result<Iterate, Error> {
    let (control, evaluation) = fine.run.record().best.clone().ok_or(Error::Stopped)?;
    let mut best = Iterate { control, evaluation };
    let outcome = fine.improve(&mut best, 4, 1e8, 1000);
    fine.run.offer(&best.control, &best.evaluation);
    outcome.and_then(|()| fine.run.check_stop())?;
    fine.cell_costs(&best.control)?;
    Ok(best)
}
