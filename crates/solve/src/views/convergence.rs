//! The view of the objective and the bound over the seconds of a solve.

use super::{Line, Style, View};
use crate::convergence::Sample;

/// First values may lie so far off that the later ones would look alike. Those within this fraction are shown in any case.
const NEAR: f64 = 0.2;
/// The lines go on past the end by this fraction of the solve, so that a bound which comes last can be seen.
const OVERHANG: f64 = 0.03;

/// `None` if nothing has changed during the solve.
pub fn convergence(samples: &[Sample]) -> Option<View> {
    view(samples, true).or_else(|| view(samples, false))
}

fn view(samples: &[Sample], skips_far_values: bool) -> Option<View> {
    let last = samples.last()?;
    let line = |name: &str, value: fn(&Sample) -> Option<f64>| {
        let known: Vec<(f64, f64)> =
            samples.iter().filter_map(|sample| Some((sample.seconds, value(sample)?))).collect();
        let distance = |point: &(f64, f64)| (point.1 - last.objective).abs();
        let farthest = (2.0 * distance(known.last()?)).max(NEAR * last.objective.abs());
        let shown: Vec<(f64, f64)> =
            known.into_iter().skip_while(|point| skips_far_values && distance(point) > farthest).collect();
        let ends = shown.iter().skip(1).map(|next| next.0).chain([last.seconds * (1.0 + OVERHANG)]);
        let points = shown.iter().zip(ends).flat_map(|(&point, end)| [point, (end, point.1)]).collect();
        Some(Line { name: name.into(), style: Style::Solid, points })
    };
    let objective = line("objective", |sample| sample.objective.is_finite().then_some(sample.objective));
    let lines: Vec<Line> =
        objective.into_iter().chain(line("lower bound", |sample| sample.lower_bound)).collect();
    let title =
        if lines.len() > 1 { "The best objective and the proven bound" } else { "The best objective" };
    let has_moved = lines.iter().any(|line| line.points.iter().any(|point| point.1 != line.points[0].1));
    has_moved.then(|| View { title: title.into(), x_label: Some("seconds"), lines, ..View::default() })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The heights of the steps that are drawn for these objectives.
    fn drawn(objectives: &[f64]) -> Option<Vec<f64>> {
        let sample =
            |(&objective, second)| Sample { seconds: f64::from(second), objective, lower_bound: None };
        let view = convergence(&Vec::from_iter(objectives.iter().zip(1..9).map(sample)))?;
        Some(view.lines[0].points.iter().step_by(2).map(|point| point.1).collect())
    }

    #[test]
    fn far_values_are_drawn_only_where_nothing_else_has_moved() {
        assert_eq!(drawn(&[500.0, 11.0, 10.0]).unwrap(), [11.0, 10.0]);
        assert_eq!(drawn(&[500.0, 10.0]).unwrap(), [500.0, 10.0]);
        assert_eq!(drawn(&[3.0, 0.0]).unwrap(), [3.0, 0.0]);
        assert_eq!(drawn(&[f64::INFINITY, 10.0, 10.0]), None);
    }
}
