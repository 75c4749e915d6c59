//! The pictures of a result as plain data. The report draws them, and so does Python.

mod convergence;
mod overview;
mod steps;

use serde::Serialize;
use tvp::Grid;
use tvp_problem_file::{Bound, BoundTest};

pub use overview::{MOST_VIEWS, overview};

use crate::Quantity;

/// One chart.
#[allow(missing_docs, reason = "it is not for users")]
#[derive(Default, Serialize)]
pub struct View {
    /// The heading that it stands under.
    pub section: &'static str,
    pub title: String,
    /// What x is, unless it is the problem's time. An axis with a label starts at 0.
    pub x_label: Option<&'static str>,
    /// For a timeline, the names of the heights 0, 1, and so on.
    pub rows: Vec<String>,
    pub areas: Vec<Area>,
    pub lines: Vec<Line>,
}

#[derive(Serialize)]
pub struct Area {
    /// An empty one stays out of the legend.
    pub name: String,
    /// Each x with the lower and the upper edge.
    pub edges: Vec<[f64; 3]>,
}

#[derive(Serialize)]
pub struct Line {
    /// Likewise.
    pub name: String,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Style {
    Solid,
    Bound,
    /// Dots where a bound is active, and where it is broken.
    Active,
    Broken,
}

impl Line {
    fn of(name: &str, grid: &Grid, values: &[f64], is_held: bool) -> Self {
        let points = values.iter().take(grid.cells() + usize::from(!is_held)).enumerate();
        let points = points.flat_map(|(border, &value)| {
            (0..=usize::from(is_held)).map(move |end| (grid.border(border + end), value))
        });
        Self { name: name.into(), style: Style::Solid, points: points.collect() }
    }
}

impl View {
    /// A single quantity, with those of the bounds that are its own.
    pub fn of(quantity: &Quantity, grid: &Grid, bounds: &[Bound]) -> Self {
        let mut lines = vec![Line::of("", grid, &quantity.values, quantity.is_held)];
        for Bound { tests, .. } in bounds.iter().filter(|bound| bound.state == quantity.name) {
            let line = |style: Style, point: fn(&BoundTest) -> Option<f64>| Line {
                name: String::new(),
                style,
                points: tests.iter().filter_map(|test| Some((test.time, point(test)?))).collect(),
            };
            lines.extend([
                line(Style::Bound, |test| Some(test.level)),
                line(Style::Active, |test| (test.is_active && !test.is_broken).then_some(test.value)),
                line(Style::Broken, |test| test.is_broken.then_some(test.value)),
            ]);
        }
        Self { title: quantity.name.clone(), lines, ..Self::default() }
    }
}
