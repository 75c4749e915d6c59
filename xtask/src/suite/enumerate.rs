//! The exact optimum of a small problem, from none of the solvers' code.

use anyhow::{Context, Result, ensure};
use tvp::{Cost, GridControl, Problem};

/// The most controls to try, which takes under a second.
const MOST_CONTROLS: usize = 100_000;

/// The most cells on which all controls with this many values can be tried.
pub fn most_cells(values: usize) -> usize {
    MOST_CONTROLS.ilog(values.max(2)) as usize
}

/// The least objective of all controls that keep the limits.
pub fn optimum(problem: &Problem, cost: &dyn Cost) -> Result<f64> {
    let (values, cells) = (problem.set().count(), problem.grid().cells());
    ensure!(cells <= most_cells(values), "{values} values on {cells} cells are too many to enumerate");
    let mut least: Option<f64> = None;
    for number in 0..values.pow(cells as u32) {
        let digits = (0..cells as u32).map(|cell| (number / values.pow(cell) % values) as u32);
        let control = GridControl::from_indices(problem.grid(), problem.set(), digits.collect())?;
        if problem.breaches(&control)?.is_empty() {
            let objective = problem.evaluate(cost, &control)?.objective;
            least = Some(least.map_or(objective, |least| least.min(objective)));
        }
    }
    least.context("no control keeps the limits")
}

#[cfg(test)]
mod tests {
    use super::optimum;
    use crate::suite::case::Source;

    #[test]
    fn the_optimum_keeps_the_limits_and_pays_for_switching() {
        // A level earns 1, 3, 5 and 7 in the four cells. Level 2 in the last two earns 24, for a jump of 2.
        let text = "time = { end = 4, steps = 4 }\ncontrols.u = { values = [0, 1, 2], max_total_up = 2 }\n\
                    cost.running = '-2*t*u'\nswitching.beta = 0.5";
        let instance = Source::Text(text.into()).build().unwrap();
        assert!((optimum(instance.problem(), instance.cost()).unwrap() + 23.0).abs() < 1e-12);
    }
}
