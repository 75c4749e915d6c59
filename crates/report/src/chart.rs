use std::{collections::BTreeMap, sync::Arc};

use kuva::{
    TickFormat,
    plot::{BandPlot, LegendEntry, LegendShape, LinePlot, ScatterPlot},
    render::{layout::Layout, plots::Plot},
};
use tvp::{Grid, Schedule};

use crate::{
    Svg,
    text::{label, rounded},
};

/// Colours that stay apart for colour-blind readers, after Okabe and Ito.
pub(crate) const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", BLACK];

const BLACK: &str = "#000000";

/// Lighter ones for areas, after Tol.
const FILLS: [&str; 10] = [
    "#77aadd", "#ee8866", "#44bb99", "#eedd88", "#aa88cc", "#99ddff", "#bbcc33", "#ffaabb", "#bbbbbb",
    "#aa7744",
];

/// A name and its points.
type Line = (String, Vec<(f64, f64)>);

/// What a dot on a line says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// A bound is active here. The dot is green.
    Active,
    /// A bound is broken here. The dot is red.
    Broken,
}

/// A line chart. Lines with more points than pixels are thinned to their envelope.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    axis_labels: [String; 2],
    height: f64,
    margins: Option<[f64; 2]>,
    is_logarithmic: bool,
    has_x_from_zero: bool,
    has_whole_values: bool,
    lines: Vec<Line>,
    /// A name, and for each x the lower and the upper edge.
    areas: Vec<(String, Vec<[f64; 3]>)>,
    /// The text at 0, 1, and so on, in place of the numbers of y.
    rows: Vec<String>,
    bounds: Vec<Vec<(f64, f64)>>,
    marks: Vec<(Mark, Vec<(f64, f64)>)>,
    /// The step between the ticks of x, and the text at each of its multiples.
    x_labels: Option<(f64, BTreeMap<i64, String>)>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: &str) -> Self {
        let axis_labels = Default::default();
        Self {
            title: label(title),
            axis_labels,
            height: 190.0,
            margins: None,
            is_logarithmic: false,
            has_x_from_zero: false,
            has_whole_values: true,
            lines: Vec::new(),
            areas: Vec::new(),
            rows: Vec::new(),
            bounds: Vec::new(),
            marks: Vec::new(),
            x_labels: None,
        }
    }

    /// Names the axes.
    pub fn with_axis_labels(self, x: &str, y: &str) -> Self {
        Self { axis_labels: [label(x), label(y)], ..self }
    }

    /// Sets the height in pixels; the width is 860.
    pub fn with_height(self, height: u32) -> Self {
        Self { height: height.clamp(100, 4000).into(), ..self }
    }

    /// Makes both axes logarithmic. Points that are not positive are left out.
    pub fn with_logarithmic_axes(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    /// Lets the x axis reach 0, wherever the lines begin.
    #[doc(hidden)]
    pub fn with_x_from_zero(self) -> Self {
        Self { has_x_from_zero: true, ..self }
    }

    /// Adds a line through points in ascending order of x. An empty name keeps it out of the legend.
    pub fn with_line(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = drawable(points);
        self.has_whole_values &= points.iter().all(|point| point.1.fract() == 0.0);
        self.lines.push((label(name), thinned(points)));
        self
    }

    /// Adds a line through one value per border of a grid. With `is_held`, each holds for the next cell.
    pub fn with_curve(self, name: &str, grid: &Grid, values: &[f64], is_held: bool) -> Self {
        let points = values.iter().enumerate().flat_map(|(border, &value)| {
            (0..=usize::from(is_held)).map(move |end| (grid.border(border + end), value))
        });
        self.with_line(name, points)
    }

    /// Adds one component of a control, as steps.
    pub fn with_control(self, name: &str, schedule: &Schedule, component: usize) -> Self {
        let levels = schedule
            .arcs()
            .filter_map(|(span, index)| Some((span, f64::from(*schedule.set()[index].get(component)?))));
        self.with_line(name, levels.flat_map(|(span, level)| [(span.start, level), (span.end, level)]))
    }

    /// Adds an area, given each x with its lower and its upper edge. Lines beside areas are black.
    #[doc(hidden)]
    pub fn with_area(mut self, name: &str, edges: &[[f64; 3]]) -> Self {
        let edges = edges.iter().copied().filter(|edge| edge.iter().all(|number| number.abs() < 1e300));
        self.areas.push((label(name), edges.collect()));
        Self { has_whole_values: false, ..self }
    }

    /// Names the heights 0, 1, and so on.
    #[doc(hidden)]
    pub fn with_rows(self, names: &[String]) -> Self {
        Self { rows: names.iter().map(|name| label(name)).collect(), ..self }
    }

    /// The points of its lines, and the corners of its areas.
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let corners =
            self.areas.iter().flat_map(|area| &area.1).flat_map(|&[x, low, high]| [(x, low), (x, high)]);
        self.lines.iter().flat_map(|line| &line.1).copied().chain(corners)
    }

    fn fill(&self, position: usize) -> &'static str {
        if self.rows.is_empty() { FILLS[position % FILLS.len()] } else { COLOURS[0] }
    }

    fn bands(&self) -> impl Iterator<Item = Plot> {
        self.areas.iter().enumerate().map(|(position, (_, edges))| {
            let [x, low, high] = [0, 1, 2].map(|k| edges.iter().map(move |edge| edge[k]));
            Plot::Band(BandPlot::new(x, low, high).with_color(self.fill(position)).with_opacity(1.0))
        })
    }

    /// The lines, and then the areas from the top down. The plotting library would leave the areas out.
    fn legend_with_areas(&self) -> Vec<LegendEntry> {
        let entry = |name: &String, colour: &str, shape| LegendEntry {
            label: name.clone(),
            color: colour.into(),
            shape,
            dasharray: None,
        };
        let areas = self
            .areas
            .iter()
            .enumerate()
            .rev()
            .map(|(k, area)| entry(&area.0, self.fill(k), LegendShape::Rect));
        let lines = self.lines.iter().map(|line| entry(&line.0, BLACK, LegendShape::Line));
        lines.chain(areas).filter(|entry| !entry.label.is_empty()).collect()
    }

    /// Sets the pixels to the left and to the right of the axes, so that the times of several charts line up.
    #[doc(hidden)]
    pub fn with_margins(self, margins: [f64; 2]) -> Self {
        Self { margins: Some(margins), ..self }
    }

    /// Adds a bound as a dashed line through points in ascending order of x. A single point gives a short bar.
    pub fn with_bound(mut self, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.bounds.extend(Some(thinned(drawable(points))).filter(|points| !points.is_empty()));
        self
    }

    /// Adds dots at points in ascending order of x.
    pub fn with_marks(mut self, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.marks.extend(Some((mark, thinned(drawable(points)))).filter(|marks| !marks.1.is_empty()));
        self
    }

    /// The bounds and the marks, for an axis from `low` to `high`.
    fn annotations(&self, (low, high): (f64, f64)) -> impl Iterator<Item = Plot> {
        let half_bar = (high - low) / 80.0;
        let bounds = self.bounds.iter().map(move |points| {
            let line = LinePlot::new().with_color("#666666");
            Plot::Line(match points[..] {
                [(x, y)] => line
                    .with_data([((x - half_bar).max(low), y), ((x + half_bar).min(high), y)])
                    .with_stroke_width(3.0),
                _ => line.with_data(points.iter().copied()).with_stroke_width(1.2).with_dashed(),
            })
        });
        bounds.chain(self.marks.iter().map(|(mark, points)| {
            let colour = if *mark == Mark::Active { COLOURS[2] } else { "#d7191c" };
            Plot::Scatter(
                ScatterPlot::new().with_data(points.iter().copied()).with_color(colour).with_size(3.0),
            )
        }))
    }

    /// Puts a tick at each multiple of `step` along the lines added so far, with this text in place of its
    /// number. With more than 100 ticks, the numbers stay.
    pub fn with_x_labels(self, step: f64, text: impl Fn(f64) -> String) -> Self {
        const MOST_TICKS: f64 = 100.0;
        let (low, high) = extent(self.points().map(|point| point.0));
        let ticks = (low / step).floor() as i64..=(high / step).ceil() as i64;
        let labels = || ticks.map(|tick| (tick, label(&text(tick as f64 * step)))).collect();
        Self {
            x_labels: (step.is_finite() && high - low <= MOST_TICKS * step).then(|| (step, labels())),
            ..self
        }
    }

    /// Draws the chart.
    pub fn to_svg(&self) -> Svg {
        let is_drawn = |point: &&(f64, f64)| !self.is_logarithmic || (point.0 > 0.0 && point.1 > 0.0);
        let points =
            || self.points().chain(self.bounds.iter().flatten().copied()).filter(|point| is_drawn(&point));
        let x = extent(points().map(|point| point.0).chain(self.has_x_from_zero.then_some(0.0)));
        let y = extent(points().map(|point| point.1));
        let plot = |(position, (name, points)): (usize, &Line)| {
            let line = LinePlot::new()
                .with_data(points.iter().filter(is_drawn).copied())
                .with_color(if self.areas.is_empty() { COLOURS[position % COLOURS.len()] } else { BLACK })
                .with_stroke_width(1.6);
            Plot::Line(if name.is_empty() { line } else { line.with_legend(name) })
        };
        let lines =
            self.lines.iter().enumerate().filter(|(_, line)| line.1.iter().any(|point| is_drawn(&point)));
        let annotations = self.annotations(x).filter(|_| !self.is_logarithmic);
        let plots: Vec<Plot> = self.bands().chain(lines.map(plot)).chain(annotations).collect();
        let mut layout =
            styled(Layout::auto_from_plots(&plots), &self.title).with_width(860.0).with_height(self.height);
        let for_last_label = if self.x_labels.is_some() { 45.0 } else { 30.0 };
        let has_legend = self.lines.iter().any(|line| !line.0.is_empty());
        let [left, right] = self.margins.unwrap_or([90.0, if has_legend { 170.0 } else { for_last_label }]);
        layout = layout.with_force_margins(left, right);
        if let Some(legend) =
            Some(self.legend_with_areas()).filter(|legend| !self.areas.is_empty() && !legend.is_empty())
        {
            layout = layout.with_legend_entries(legend);
        }
        if self.is_logarithmic {
            layout = if points().next().is_some() { layout.with_log_scale() } else { layout };
        } else {
            let margin = 0.08 * (y.1 - y.0);
            layout = layout
                .with_x_axis_min(x.0)
                .with_x_axis_max(x.1)
                .with_y_axis_min(y.0 - margin)
                .with_y_axis_max(y.1 + margin);
            layout = layout
                .with_x_tick_step(tick_step(x, 10.0))
                .with_y_tick_step(tick_step(y, self.height / 45.0).max(f64::from(self.has_whole_values)));
            if !self.rows.is_empty() {
                let (rows, top) = (self.rows.clone(), self.rows.len() as f64 - 0.5);
                let text = move |y: f64| rows.get(y.round() as usize).cloned().unwrap_or_default();
                layout = layout.with_y_axis_min(-0.5).with_y_axis_max(top).with_y_tick_step(1.0);
                layout = layout.with_y_tick_format(TickFormat::Custom(Arc::new(text)));
            }
            if let Some((step, labels)) = self.x_labels.clone() {
                let text =
                    move |x: f64| labels.get(&((x / step).round() as i64)).cloned().unwrap_or_default();
                layout = layout.with_x_tick_step(step).with_x_tick_format(TickFormat::Custom(Arc::new(text)));
            }
        }
        if self.axis_labels.iter().any(|text| !text.is_empty()) {
            layout = layout.with_x_label(&self.axis_labels[0]).with_y_label(&self.axis_labels[1]);
        }
        Svg(kuva::render_to_svg(plots, layout))
    }
}

fn drawable(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    points.into_iter().filter(|(x, y)| x.abs().max(y.abs()) < 1e300 && !(x + y).is_nan()).collect()
}

pub(crate) fn styled(layout: Layout, title: &str) -> Layout {
    let ticks = TickFormat::Custom(Arc::new(|tick| rounded(tick, 10)));
    layout
        .with_title(title)
        .with_title_size(14)
        .with_label_size(12)
        .with_tick_size(11)
        .with_tick_format(ticks)
}

/// The range of some numbers, widened where it would have no extent.
pub(crate) fn extent(numbers: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = numbers
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), number| (low.min(number), high.max(number)));
    match high - low {
        width if width > 1e-9 * high.abs().max(1e-90) => (low, high),
        width if width >= 0.0 => (low - (1e-3 * low.abs()).max(0.5), high + (1e-3 * low.abs()).max(0.5)),
        _ => (0.0, 1.0),
    }
}

/// A round step that gives at most this many ticks.
pub(crate) fn tick_step((low, high): (f64, f64), most: f64) -> f64 {
    let least = (high - low) / most;
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * decade)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * decade)
}

/// Keeps the first, the lowest, the highest and the last point of each column of pixels.
fn thinned(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    const COLUMNS: f64 = 800.0;
    if points.len() <= 4 * COLUMNS as usize {
        return points;
    }
    let (low, high) = extent(points.iter().map(|point| point.0));
    let column = |point: &(f64, f64)| ((point.0 - low) / (high - low) * COLUMNS) as usize;
    let mut kept = Vec::new();
    for group in points.chunk_by(|a, b| column(a) == column(b)) {
        let by_height = |a: &usize, b: &usize| group[*a].1.total_cmp(&group[*b].1);
        let extremes =
            (0..group.len()).min_by(by_height).into_iter().chain((0..group.len()).max_by(by_height));
        let positions: std::collections::BTreeSet<usize> = extremes.chain([0, group.len() - 1]).collect();
        kept.extend(positions.into_iter().map(|position| group[position]));
    }
    kept
}
