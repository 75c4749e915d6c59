//! Areas over the cells: stacks and timelines.

use tvp::Grid;

use super::{Area, Line, Style, View};

/// With more cells, an area shows the means of several. More would not be seen, and would make a page too large.
const MOST_BINS: usize = 400;
/// Likewise for all rows of a timeline together.
const MOST_BARS: usize = 16_000;
/// As many as have a colour of their own. The smaller flows share the last two.
const MOST_LAYERS: usize = 10;
/// The height of a timeline's bar at its control's largest value.
const BAR: f64 = 0.8;

/// The cells of a grid, gathered in equal bins.
pub struct Bins<'a> {
    grid: &'a Grid,
    cells_in_each: usize,
}

impl<'a> Bins<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self { grid, cells_in_each: grid.cells().div_ceil(MOST_BINS) }
    }

    pub fn of_a_timeline(grid: &'a Grid, rows: usize) -> Self {
        Self { grid, cells_in_each: grid.cells().div_ceil(MOST_BINS.min(MOST_BARS / rows)) }
    }

    /// A title, which says so where the bins are means.
    fn title(&self, title: &str) -> String {
        if self.cells_in_each > 1 {
            format!("{title} (means of {} cells)", self.cells_in_each)
        } else {
            title.into()
        }
    }

    fn means(&self, values: &[f64]) -> Vec<f64> {
        let bins = values[..self.grid.cells()].chunks(self.cells_in_each);
        bins.map(|bin| bin.iter().sum::<f64>() / bin.len() as f64).collect()
    }

    /// The corners of the steps with these edges in each bin.
    fn corners(&self, edges: &[[f64; 2]]) -> Vec<[f64; 3]> {
        let (mut corners, mut bin) = (Vec::new(), 0);
        for alike in edges.chunk_by(|a, b| a == b) {
            let [low, high] = alike[0];
            for border in [bin, bin + alike.len()] {
                corners.push([
                    self.grid.border((border * self.cells_in_each).min(self.grid.cells())),
                    low,
                    high,
                ]);
            }
            bin += alike.len();
        }
        corners
    }

    /// A row for each control, from the top down. A bar's height is the control's distance from 0, as a fraction of its largest.
    pub fn timeline(&self, title: &str, controls: &[(&str, &[f64])]) -> View {
        let mut view = View { title: self.title(title), ..View::default() };
        for (row, (name, values)) in controls.iter().rev().enumerate() {
            let (least, most) = values
                .iter()
                .fold((0.0f64, 0.0f64), |(least, most), &value| (least.min(value), most.max(value)));
            let height = |value: f64| {
                row as f64 + BAR * ((value - least) / (most - least).max(f64::MIN_POSITIVE) - 0.5)
            };
            let edges: Vec<[f64; 2]> =
                self.means(values).into_iter().map(|mean| [height(0.0), height(mean)]).collect();
            view.rows.push(name.to_string());
            view.areas.push(Area { name: String::new(), edges: self.corners(&edges) });
        }
        view
    }

    /// Flows on top of each other, the largest first. What is negative goes down from 0.
    pub fn stack(&self, title: &str, flows: &[(String, Vec<f64>)], demand: Option<(&str, &[f64])>) -> View {
        let size = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
        let mut layers: Vec<(String, Vec<f64>)> =
            flows.iter().map(|(name, values)| (name.clone(), self.means(values))).collect();
        layers.sort_by(|a, b| size(&b.1).total_cmp(&size(&a.1)));
        if layers.len() > MOST_LAYERS {
            let others = layers.split_off(MOST_LAYERS - 2);
            let sum = |part: fn(f64, f64) -> f64| {
                (0..others[0].1.len())
                    .map(|bin| others.iter().map(|other| part(other.1[bin], 0.0)).sum())
                    .collect::<Vec<f64>>()
            };
            let parts = [
                ("others, below 0".into(), sum(f64::min)),
                (format!("{} others", others.len()), sum(f64::max)),
            ];
            layers.extend(parts.into_iter().filter(|part| size(&part.1) > 0.0));
        }
        let mut view = View { title: self.title(title), ..View::default() };
        let mut reached = vec![[0.0; 2]; self.grid.cells().div_ceil(self.cells_in_each)];
        for (name, means) in layers {
            let edge = |(mean, reached): (f64, &mut [f64; 2])| {
                let side = &mut reached[usize::from(mean < 0.0)];
                [std::mem::replace(side, *side + mean), *side]
            };
            let edges: Vec<[f64; 2]> = means.into_iter().zip(&mut reached).map(edge).collect();
            view.areas.push(Area { name, edges: self.corners(&edges) });
        }
        view.lines.extend(demand.map(|(name, values)| {
            let corners = self.corners(&Vec::from_iter(self.means(values).into_iter().map(|mean| [mean; 2])));
            Line {
                name: name.into(),
                style: Style::Solid,
                points: corners.into_iter().map(|[x, y, _]| (x, y)).collect(),
            }
        }));
        view
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stack_reaches_the_sums_of_both_signs() {
        let grid = Grid::new(0.0, 2.0, 2).unwrap();
        let flows = Vec::from_iter(
            (1..=15).map(|k| (k.to_string(), vec![f64::from(k), if k % 2 == 0 { -1.0 } else { 0.5 }])),
        );
        let view = Bins::new(&grid).stack("", &flows, None);
        let edges_at = |x: f64| {
            view.areas
                .iter()
                .flat_map(|area| &area.edges)
                .filter(move |edge| edge[0] == x)
                .map(|edge| edge[2])
        };
        assert_eq!(view.areas.len(), MOST_LAYERS);
        assert_eq!(edges_at(0.0).reduce(f64::max), Some(120.0));
        assert_eq!([f64::min, f64::max].map(|pick| edges_at(2.0).reduce(pick)), [Some(-7.0), Some(4.0)]);
    }

    #[test]
    fn a_long_timeline_shows_the_time_on() {
        let grid = Grid::new(0.0, 1.0, 4 * MOST_BINS).unwrap();
        let values = [1.0, 0.0, 0.0, 0.0].repeat(MOST_BINS);
        let view = Bins::new(&grid).timeline("on", &[("u", &values)]);
        assert_eq!(view.areas[0].edges, [0.0, 1.0].map(|x| [x, -BAR / 2.0, -BAR / 4.0]));
    }
}
