//! What every engine does around its solve: it checks the program, and solves it in the units of [`Scaling`].

use crate::{Error, Outcome, Program, Request, engine::Relay, scaling::Scaling};

/// `solve` gets a valid program, and a start only if that has a number for each column.
pub fn solve_scaled(
    program: &Program,
    request: &Request,
    solve: impl FnOnce(&Program, &Request) -> Result<Outcome, Error>,
) -> Result<Outcome, Error> {
    program.validate()?;
    let scaling = Scaling::new(program);
    let start = request.start.filter(|start| start.len() == program.columns().len());
    let start =
        start.filter(|start| start.iter().all(|value| value.is_finite())).map(|start| scaling.scaled(start));
    let unit = scaling.objective();
    let monitor = Relay(request.monitor, |objective, bound| (unit * objective, unit * bound));
    let request = Request { start: start.as_deref(), monitor: &monitor, ..*request };
    let outcome = solve(&scaling.apply(program), &request)?;
    Ok(Outcome {
        values: outcome.values.map(|values| on_their_bounds(program, scaling.unscaled(&values))),
        duals: outcome.duals.map(|duals| scaling.unscaled_duals(&duals)),
        bound: outcome.bound * unit,
        ..outcome
    })
}

/// Takes the tolerances out of values: each lies within its bounds, and each integer is whole.
pub fn on_their_bounds(program: &Program, mut values: Vec<f64>) -> Vec<f64> {
    for (value, column) in values.iter_mut().zip(program.columns()) {
        let within = value.max(column.lower).min(column.upper);
        // Adding 0 turns −0 into 0.
        *value = if column.is_integer { within.round() } else { within } + 0.0;
    }
    values
}
