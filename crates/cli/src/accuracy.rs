//! Whether the integrator can be trusted with a result.

use tvp::Cost;
use tvp_trust_region::{Solution, Status};

use crate::terminal::number;

/// Finer integration may change the cost by this share of it.
const SHARE_OF_THE_COST: f64 = 0.1;
/// Or, for a cost near 0, by this share of what another value in a single cell does.
const SHARE_OF_A_CELL: f64 = 1e-3;

/// An integrator that is unstable, yet stays finite, gives numbers that only a finer one exposes.
pub fn doubt(cost: &dyn Cost, solution: &Solution) -> Option<String> {
    let off_grid = cost.off_grid().filter(|_| solution.status == Status::Converged)?;
    let finer = off_grid.rediscretised()?.value(&solution.control.to_schedule()).unwrap_or(f64::NAN);
    let (own, difference) = (solution.evaluation.cost, (solution.evaluation.cost - finer).abs());
    let is_harmless = difference <= SHARE_OF_THE_COST * own.abs()
        || difference <= SHARE_OF_A_CELL * least_effect_of_a_cell(cost, solution);
    let advice = "take more `substeps`, or `method = \"radau\"`, under [integrator]";
    (!is_harmless).then(|| {
        format!("with finer integration the cost is {}, not {}; {advice}", number(finer), number(own))
    })
}

/// The least change of F, other than none, when the first, the middle or the last cell takes the next value.
fn least_effect_of_a_cell(cost: &dyn Cost, solution: &Solution) -> f64 {
    let (control, set, cells) = (&solution.control, solution.control.set(), cost.grid().cells());
    let effect = |cell: usize| {
        let (next, mut reals) = ((control.indices()[cell] + 1) % set.count() as u32, control.to_reals());
        reals[cell * set.dimension()..]
            .iter_mut()
            .zip(&set[next])
            .for_each(|(real, &level)| *real = level.into());
        Some((cost.value(&reals).ok()? - solution.evaluation.cost).abs()).filter(|effect| effect.is_normal())
    };
    [0, cells / 2, cells - 1].into_iter().filter_map(effect).reduce(f64::min).unwrap_or(0.0)
}
