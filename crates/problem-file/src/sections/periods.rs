//! The periods of totals and peaks.

use std::ops::Range;

use tvp_symbolic::shared::Periods;

use super::{Horizon, not_negative};
use crate::{Error, document::Section, error::tidy, scope::Scope};

/// The periods that reach into the horizon, and whether the last one is cut short. `window` has the cells that they
/// divide, counted from where the horizon first began. `what` names their owner for a note.
pub(super) fn periods(
    section: &Section,
    window: Range<usize>,
    what: &str,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<(Periods, bool), Error> {
    let (grid, mut length) = (&horizon.grid, window.len().max(1));
    if let Some(item) = section.get("period") {
        if horizon.free.is_some() {
            section.forbid(&["period"], "does not go with a free end time")?;
        }
        let given = Some(not_negative(scope, item)?)
            .filter(|&given| given > 0.0)
            .ok_or_else(|| item.expected("a length above 0"))?;
        length = ((given / grid.step()).round() as usize).max(1);
        let whole = tidy(length as f64 * grid.step());
        if whole != tidy(given) {
            scope.notes.insert(format!(
                "period = {given} of {what} is rounded to {whole}, which is {length} cell(s)"
            ));
        }
    }
    let starts = window.clone().step_by(length).chain([window.end]);
    let mut borders: Vec<usize> =
        starts.map(|border| border.saturating_sub(horizon.cells_passed())).collect();
    borders.dedup();
    let began = window.clone().step_by(length).take_while(|&start| start <= horizon.cells_passed()).last();
    Ok((
        Periods { borders, first_began: began.filter(|&start| start < horizon.cells_passed()) },
        !window.len().is_multiple_of(length),
    ))
}
