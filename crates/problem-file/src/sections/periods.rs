//! The periods of totals, of peaks and of the controls' limits.

use std::ops::Range;

use tvp::{Grid, Limits, Period};
use tvp_symbolic::shared::Periods;

use super::{Horizon, controls::NOT_CYCLIC, not_negative};
use crate::{
    Error,
    clock::CalendarPeriod,
    document::{Item, Section},
    error::tidy,
    scope::Scope,
};

/// The periods that reach into the horizon, and whether the last one is cut short. `window` has the cells that they
/// divide, counted from where the horizon first began. `what` names their owner for a note.
pub(super) fn periods(
    section: &Section,
    window: Range<usize>,
    what: &str,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<(Periods, bool), Error> {
    section
        .forbid(if horizon.free.is_some() { &["period"] } else { &[] }, "does not go with a free end time")?;
    let passed = horizon.cells_passed();
    let (starts, is_cut_short): (Vec<usize>, bool) = match section
        .get("period")
        .map(|item| (item, scope.calendar_period(item)))
    {
        Some((item, Some(period))) => {
            let borders = calendar_borders(period, item, what, scope, &horizon.so_far)?;
            if passed == 0 && !borders.contains(&(window.start as i64)) && section.get("before").is_none() {
                scope.notes.insert(format!(
                    "the first {} of {what} has begun already, and only its rest counts",
                    period.name()
                ));
            }
            let inside = borders.iter().filter_map(|&border| usize::try_from(border).ok());
            let inside = inside.filter(|&border| window.start < border && border < window.end);
            (window.clone().take(1).chain(inside).collect(), !borders.contains(&(window.end as i64)))
        }
        given => {
            let length = given.map(|(item, _)| whole_cells(item, what, scope, &horizon.grid)).transpose()?;
            let length = length.unwrap_or(window.len().max(1));
            (window.clone().step_by(length).collect(), !window.len().is_multiple_of(length))
        }
    };
    let mut borders: Vec<usize> =
        starts.iter().chain([&window.end]).map(|border| border.saturating_sub(passed)).collect();
    borders.dedup();
    let began = starts.into_iter().take_while(|&start| start <= passed).last();
    Ok((Periods { borders, first_began: began.filter(|&start| start < passed) }, is_cut_short))
}

fn length_above_zero(item: &Item, scope: &mut Scope) -> Result<f64, Error> {
    Some(not_negative(scope, item)?)
        .filter(|&given| given > 0.0)
        .ok_or_else(|| item.expected("a length above 0"))
}

fn whole_cells(item: &Item, what: &str, scope: &mut Scope, grid: &Grid) -> Result<usize, Error> {
    let given = length_above_zero(item, scope)?;
    let cells = ((given / grid.step()).round() as usize).max(1);
    let whole = tidy(cells as f64 * grid.step());
    if whole != tidy(given) {
        scope
            .notes
            .insert(format!("period = {given} of {what} is rounded to {whole}, which is {cells} cell(s)"));
    }
    Ok(cells)
}

/// In cells from the start of the grid.
fn calendar_borders(
    period: CalendarPeriod,
    item: &Item,
    what: &str,
    scope: &mut Scope,
    grid: &Grid,
) -> Result<Vec<i64>, Error> {
    let borders = scope.calendar.borders(period, grid, item)?;
    if borders.is_rounded {
        scope.notes.insert(format!("each {} of {what} begins at the nearest cell border", period.name()));
    }
    Ok(borders.cells)
}

/// Gives a control its `period`: a length, or a table that also says what has been used of the first period.
pub(super) fn with_period(
    limits: Limits,
    (control, name): (usize, &str),
    item: &Item,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<Limits, Error> {
    const KEYS: [&str; 5] = ["length", "elapsed", "time_up", "starts", "switches"];
    let no_keys = || Ok(Section { entries: &[], span: item.span.clone() });
    let section = if item.entries().is_ok() { item.section(&KEYS) } else { no_keys() }?;
    let length = if item.entries().is_ok() { section.require("length")? } else { item };
    section.forbid(if limits.is_cyclic() { &KEYS[1..] } else { &[] }, NOT_CYCLIC)?;
    let at_most = |scope: &mut Scope, key: &str, holds: &dyn Fn(f64) -> bool, expected: &str| {
        let time = |item: &Item| {
            Some(not_negative(scope, item)?)
                .filter(|&time| holds(time))
                .ok_or_else(|| item.expected(expected))
        };
        section.read(key, time).map(Option::unwrap_or_default)
    };
    let (mut period, later_starts);
    if let Some(kind) = scope.calendar_period(length) {
        section.forbid(&["elapsed"], "does not go with a period of the calendar, where `origin` says it")?;
        if horizon.free.is_some() {
            return Err(
                Error::invalid("a period of the calendar does not go with a free end time").at(&length.span)
            );
        }
        let grid = &horizon.grid;
        let borders = calendar_borders(kind, length, &format!("`{name}`"), scope, grid)?;
        let time = |cells: i64| cells as f64 * grid.step();
        period = Period::new(time(borders[1] - borders[0]));
        period.elapsed = time(-borders[0]);
        later_starts = borders[1..].iter().map(|&border| grid.start() + time(border)).collect();
        if borders[0] < 0 && limits.is_cyclic() {
            return Err(Error::invalid(format!("a cyclic problem must start when a {} does", kind.name()))
                .at(&length.span));
        }
        // In a receding horizon, the plan so far says what has been used.
        let is_first = horizon.cells_passed() == 0;
        if is_first && borders[0] < 0 && section.entries.len() < 2 {
            scope.notes.insert(format!(
                "the first {0} of `{name}` has begun already, and nothing counts as used; say what is as in \
                 `period = {{ length = \"{0}\", time_up = 2, starts = 1 }}`",
                kind.name()
            ));
        }
        let fits = |time: f64| !is_first || tidy(time) <= tidy(period.elapsed);
        period.time_up = at_most(scope, "time_up", &fits, "at most the time that has passed of the period")?;
    } else {
        (period, later_starts) = (Period::new(length_above_zero(length, scope)?), Vec::new());
        period.elapsed = at_most(scope, "elapsed", &|time| time < period.length, "less than `length`")?;
        period.time_up = at_most(scope, "time_up", &|time| time <= period.elapsed, "at most `elapsed`")?;
    }
    period.starts = section.read("starts", |item| scope.integer(item))?.unwrap_or(0);
    period.switches = section.read("switches", |item| scope.integer(item))?.unwrap_or(0);
    Ok(limits.with_listed_periods(control, period, later_starts))
}
