//! The means of held series over cells and over integration steps.

use tvp::Grid;
use tvp_symbolic::shared::{Change, Id, Input, Layout, Model, Series, Uses};

use super::{LoadedSeries, samples::ROUNDING_OF_TIMES};

/// However few digits a time has, it is rounded by at most this share of a row or of a cell.
const COARSEST_ROUNDING: f64 = 0.25;

/// A series that holds, in each cell, the mean of the rows there, weighted by time. `None` if no cell has several rows.
pub(super) fn means(series: &Series, grid: &Grid) -> Option<Series> {
    let borders = row_borders(series.times(), grid);
    if borders.iter().all(|border| border.fract() == 0.0) {
        return None;
    }
    let (mut times, mut values) = (Vec::new(), Vec::new());
    let mut hold_from = |cell: f64, value: f64| {
        times.push(grid.border(cell as usize));
        values.push(value);
    };
    // The mean of a cell is its first value plus the deviations from that, so that equal rows give their value exactly.
    let (mut first, mut deviation) = (0.0, 0.0);
    for (row, &value) in borders.windows(2).zip(series.values()) {
        let (from, to) = (row[0], row[1]);
        let next_border = from.ceil();
        if from < next_border {
            deviation += (to.min(next_border) - from) * (value - first);
            if to >= next_border {
                hold_from(from.floor(), first + deviation);
            }
        }
        if next_border < to.floor() {
            hold_from(next_border, value);
        }
        if next_border < to {
            (first, deviation) = (value, 0.0);
        }
    }
    Some(Series::new(&series.name, true, &times, &values))
}

/// Where each row starts and then where the last ends, in cells from the start of the grid and within it. What only
/// rounding keeps from a cell border is on it.
fn row_borders(times: &[f64], grid: &Grid) -> Vec<f64> {
    let cells = grid.cells() as f64;
    let half_a_digit = half_a_last_digit(times) / grid.step();
    let border = |k: usize| {
        let place = (times[k] - grid.start()) / grid.step();
        let shorter_row =
            (times[k] - times[k - 1]).min(times.get(k + 1).map_or(f64::INFINITY, |next| next - times[k]));
        let room = (shorter_row / grid.step()).min(1.0);
        let rounding = half_a_digit.clamp(ROUNDING_OF_TIMES * room, COARSEST_ROUNDING * room);
        (if (place - place.round()).abs() <= rounding { place.round() } else { place }).clamp(0.0, cells)
    };
    [0.0].into_iter().chain((1..times.len()).map(border)).chain([cells]).collect()
}

/// How far times that all have a few decimals may have been rounded, as 0.17 is for ten minutes. Otherwise 0.
fn half_a_last_digit(times: &[f64]) -> f64 {
    let is_unit = |unit: &f64| times.iter().all(|time| (time / unit - (time / unit).round()).abs() < 1e-6);
    [1.0, 0.1, 0.01, 0.001]
        .into_iter()
        .find(is_unit)
        .filter(|&unit| unit < 1.0)
        .map_or(0.0, |unit| unit / 2.0)
}

/// A note if means have made fractions of what looks like a flag.
pub(super) fn note_on_flags(rows: &Series, means: &Series) -> Option<String> {
    let is_flag = |series: &Series| series.values().iter().all(|&value| value == 0.0 || value == 1.0);
    (is_flag(rows) && !is_flag(means)).then(|| {
        format!("the series `{}` has only 0 and 1, but its means over cells lie in between; `interpolation = \"sample\"` keeps it whole", rows.name)
    })
}

/// The model's series hold their means over cells. Where a cell has several integration steps, this gives all that is
/// integrated the means over those.
pub(crate) fn integrate_step_means(model: &mut Model, loaded: &[LoadedSeries]) {
    let (grid, substeps) = (model.problem.grid(), model.integrator.substeps);
    let Some(steps) = grid.with_cells(grid.cells().saturating_mul(substeps)).ok().filter(|_| substeps > 1)
    else {
        return;
    };
    let mut series = model.expressions.series.to_vec();
    let mut add_step_means = |rows: &Series| {
        series.push(means(rows, &steps).unwrap_or_else(|| rows.clone()));
        series.len() - 1
    };
    let positions: Vec<Option<usize>> =
        loaded.iter().map(|loaded| loaded.rows.as_ref().map(&mut add_step_means)).collect();
    let rates = model.states.iter_mut().filter_map(|state| match &mut state.change {
        Change::Rate(rate) => Some(rate),
        Change::Next(_) => None,
    });
    let integrated: Vec<&mut Id> = rates
        .chain(model.totals.iter_mut().map(|total| &mut total.integrand))
        .chain(model.running_terms.iter_mut().chain(&mut model.terminal_terms).map(|term| &mut term.value))
        .chain([&mut model.running, &mut model.terminal])
        .collect();
    let expressions = &mut model.expressions;
    let old: Vec<Id> = integrated.iter().map(|id| **id).collect();
    let new = expressions.graph.substituted(&old, Uses::SERIES, &mut |graph, input| match input {
        Input::Series(k, when) => positions[k].map(|position| graph.input(Input::Series(position, when))),
        _ => None,
    });
    integrated.into_iter().zip(new).for_each(|(id, new)| *id = new);
    expressions.layout =
        Layout::new(expressions.layout.states.len(), expressions.layout.controls.len(), series.len());
    expressions.series = series.into();
}
