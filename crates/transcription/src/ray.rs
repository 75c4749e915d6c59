//! Which control makes a problem unbounded.

use tvp_milp::{Column, Program, Request};

use crate::{solve::Task, transcription::Transcription};

/// A ray must lower the objective by this fraction of all that it moves there. Less is rounding.
const LEAST_DESCENT: f64 = 1e-9;

/// The control that moves furthest along a ray on which the objective falls without end, and whether it rises.
pub fn runaway_control(task: &Task) -> Option<(usize, bool)> {
    let transcription = Transcription::new(task.model, task.cost, &task.options()).ok()?;
    // The directions in which the program has no end, with the controls' part cut off at 1.
    let (mut cone, cells) = (Program::new(), &transcription.variables.continuous);
    let recession = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
    for column in transcription.program.columns() {
        cone.add_column(
            Column::continuous(recession(column.lower), recession(column.upper)).with_cost(column.cost),
        );
    }
    for &column in cells.iter().flatten() {
        let own = &mut cone.columns_mut()[column];
        (own.lower, own.upper) = (own.lower.max(-1.0), own.upper.min(1.0));
    }
    for row in transcription.program.rows() {
        cone.add_row(row.terms.iter().copied(), recession(row.lower), recession(row.upper));
    }
    // What a curve does along a ray is not known, so each stays where it is.
    for curve in &transcription.curves {
        cone.columns_mut()[curve.column].fix(0.0);
        for argument in &curve.arguments {
            cone.add_row(argument.function.terms.iter().copied(), 0.0, 0.0);
        }
    }
    let mut request = Request::new();
    request.monitor = &task.stop_only;
    let ray = task.engine.solve(&cone, &request).ok()?.values?;
    let gross: f64 = cone.columns().iter().zip(&ray).map(|(column, slope)| (column.cost * slope).abs()).sum();
    if cone.objective(&ray) >= -LEAST_DESCENT * gross {
        return None;
    }
    let moves = cells.iter().flat_map(|own| own.iter().map(|&column| ray[column]).enumerate());
    // Another control may be free to move at no cost, but the ray then mostly leaves it alone.
    moves.rev().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map(|(control, slope)| (control, slope > 0.0))
}
