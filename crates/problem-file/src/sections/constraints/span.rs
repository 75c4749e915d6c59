//! When a constraint holds: its `at`, `from` and `to`.

use tvp::Span;

use crate::{
    Error,
    document::{Item, Section},
    error::tidy,
    scope::Scope,
    sections::Horizon,
};

pub(super) fn span(
    name: &str,
    section: &Section,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<Span, Error> {
    // Times stay where they are when the horizon recedes.
    let grid = &horizon.so_far;
    let mut time = |item: &Item| {
        let time = match item.text() {
            Ok("end") => grid.end(),
            _ => scope.time(item)?,
        };
        let is_inside =
            grid.cells_covering(grid.start() - time) == 0 && grid.cells_covering(time - grid.end()) == 0;
        let outside = || {
            Error::invalid(format!(
                "the time {time} lies outside the horizon from {} to {}",
                grid.start(),
                grid.end()
            ))
        };
        if is_inside { Ok(time) } else { Err(outside().at(&item.span)) }
    };
    if let Some(item) = section.get("at") {
        section.forbid(&["from", "to"], "does not go with `at`")?;
        if item.text().is_ok_and(|text| text == "end") {
            return Ok(Span::End);
        }
        let time = time(item)?;
        if let Some(free) = horizon.free.as_ref().filter(|free| time > free.earliest) {
            let error = Error::invalid(format!(
                "with a free end time, `at` cannot lie after the earliest end, {}",
                free.earliest
            ));
            return Err(error.with_help("write `at = \"end\"`, or raise the end's `min`").at(&item.span));
        }
        let border = grid.nearest_border(time);
        if border == 0 {
            return Err(
                Error::invalid("no cell ends at this time, and the state there is given").at(&item.span)
            );
        }
        if horizon.free.is_some() {
            scope.notes.insert(format!(
                "at = {time} of the constraint `{name}` is tested at the nearest cell border"
            ));
        } else if grid.cells_within(time - grid.start()) != grid.cells_covering(time - grid.start()) {
            scope.notes.insert(format!(
                "at = {time} of the constraint `{name}` is rounded to {}",
                tidy(grid.border(border))
            ));
        }
        return Ok(Span::At(time));
    }
    match (section.read("from", &mut time)?, section.read("to", &mut time)?) {
        (None, None) => Ok(Span::Always),
        (from, to) => {
            let is_open =
                to.is_none() || section.get("to").is_some_and(|to| to.text().is_ok_and(|to| to == "end"));
            let from = from.unwrap_or(grid.start());
            let to = to.filter(|_| !is_open).unwrap_or(horizon.longest().end());
            let backwards = || {
                Error::invalid("expected `to` after `from`")
                    .with_help("a window across midnight is two constraints")
            };
            if from < to { Ok(Span::Window { from, to }) } else { Err(backwards().at(&section.span)) }
        }
    }
}
