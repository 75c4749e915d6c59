//! A first control within the limits and with a finite cost. Only once there is one can a limit end the run.

use rand::RngExt;
use tvp::{CostError, GridControl, Tangent};
use tvp_bellman::Subproblem;

use super::{
    Rng,
    forward::Forward,
    level::{Level, cell_costs},
    multistart::constant_controls,
    tuning::OVERRIDING_PRICE,
};
use crate::{Error, error::if_finite, step::Iterate};

/// The widths of the forward search, for as long as all its nodes diverge.
const WIDTHS: [usize; 3] = [16, 128, 1024];
/// What the last resort may spend, in operations and in attempts.
const MOST_WORK: f64 = 2e10;
const ATTEMPTS: std::ops::RangeInclusive<usize> = 50..=20_000;

/// The user's start if its cost is finite, or else the cheapest to find.
pub(super) fn first_control(level: &Level, rng: &mut Rng) -> Result<Iterate, Error> {
    if let Some(start) = level.run.given.start
        && let Some(given) = level.evaluate(level.nearest(&start.to_schedule())?)?
    {
        return Ok(given);
    }
    for control in constant_controls(&level.problem)? {
        if level.keeps_limits(&control)?
            && let Some(constant) = level.evaluate(control)?
        {
            return Ok(constant);
        }
    }
    if let Some(states) = level.steppable_states()
        && let Some(found) = any_control(level, Tangent::flat(&level.problem, states))?
    {
        return Ok(found);
    }
    put_off_divergence(level, rng)
}

/// The solution of the subproblem without a budget, which is the optimum if F is linear.
pub(super) fn linear_optimum(level: &Level, from: &GridControl) -> Result<Option<Iterate>, Error> {
    let stop = || level.run.should_stop();
    let solve = |costs: Vec<f64>| {
        level.with_solver(|solver| {
            let solution = solver.solve(Subproblem::from_costs(from, &costs, u64::MAX).with_stop(&stop))?;
            level.run.note_scope(solution.scope);
            Ok(solution.control.clone())
        })
    };
    match if_finite(cell_costs(&level.cost, from).and_then(solve))? {
        Some(control) => level.evaluate(control),
        None => Ok(None),
    }
}

/// The narrowest pass of the forward search that finds a control, if one does.
pub(super) fn any_control(level: &Level, tangent: Tangent) -> Result<Option<Iterate>, Error> {
    let (stop, mut settings) = (|| level.run.should_stop(), tvp_beam::Settings::default());
    let Some(forward) = Forward::new(level, tangent, &stop)? else { return Ok(None) };
    settings.violation_price = OVERRIDING_PRICE;
    for width in WIDTHS {
        settings.width = width;
        if let Some(winner) = forward.winner(&forward.search.pass(&settings)?)? {
            return Ok(Some(winner));
        }
        if level.run.is_out_of_time() {
            break;
        }
    }
    Ok(None)
}

/// A control that diverges.
struct Survivor {
    control: GridControl,
    cells_survived: usize,
    error: CostError,
}

/// Repairs the constant controls. If all diverge, it changes stretches before the time of divergence for
/// as long as that puts the divergence off.
fn put_off_divergence(level: &Level, rng: &mut Rng) -> Result<Iterate, Error> {
    let (grid, mut constants) = (level.problem.grid(), constant_controls(&level.problem)?.into_iter());
    let affordable = (MOST_WORK / (level.cost.gradient_work + level.subproblem_work()?)) as usize;
    let mut longest: Option<Survivor> = None;
    for _ in 0..affordable.clamp(*ATTEMPTS.start(), *ATTEMPTS.end()) {
        let tried = match (constants.next(), &longest) {
            (Some(constant), _) => constant,
            (None, Some(longest)) => with_stretch_changed(longest, rng)?,
            (None, None) => break,
        };
        let control = level.nearest(&tried.to_schedule())?;
        match level.assess(control.clone()) {
            Ok(iterate) => return Ok(iterate),
            Err(tvp::Error::Cost(error @ CostError::NotFinite { time, .. })) => {
                let cells_survived = grid.nearest_border(time.unwrap_or(grid.end()));
                if longest.as_ref().is_none_or(|longest| cells_survived >= longest.cells_survived) {
                    longest = Some(Survivor { control, cells_survived, error });
                }
            }
            Err(error) => return Err(error.into()),
        }
        if level.run.is_out_of_time() {
            break;
        }
        level.run.check_stop()?;
    }
    Err(longest.map_or(Error::Stopped, |longest| longest.error.into()))
}

/// The stretch mostly starts shortly before the divergence, and its length is even on a logarithmic scale.
fn with_stretch_changed(survivor: &Survivor, rng: &mut Rng) -> Result<GridControl, tvp::Error> {
    let Survivor { control, cells_survived, .. } = survivor;
    let (mut indices, cells) = (control.indices().to_vec(), control.grid().cells());
    let start = cells_survived - (*cells_survived as f64 * rng.random_range(0.0..1.0f64).powi(3)) as usize;
    let length = (cells as f64).powf(rng.random_range(0.0..1.0)) as usize;
    let index = rng.random_range(0..control.set().count() as u32);
    indices[start.min(cells - 1)..].iter_mut().take(length).for_each(|entry| *entry = index);
    GridControl::from_indices(control.grid(), control.set(), indices)
}
