//! The exact range of a sum of hinges that share one argument, as those of an `interp` do.

use super::{Builder, FREE};
use crate::affine::{Affine, sum_or_zero};

/// `constant` + `slope`·a + Σ coefficient·max(a − breakpoint, 0), for the function a of an axis.
pub(super) struct PiecewiseLinear<'a> {
    pub axis: &'a Affine,
    constant: f64,
    slope: f64,
    /// Each breakpoint with its coefficient, in ascending order.
    hinges: Vec<(f64, f64)>,
}

impl PiecewiseLinear<'_> {
    /// Its least and its greatest value on a range of the axis. The sum of the hinges' own ranges is far wider.
    pub fn image(&self, [least, most]: [f64; 2]) -> [f64; 2] {
        // From left to right, `line` is the constant and the slope of the piece that begins at `start`.
        let (mut line, mut points) = ([self.constant, self.slope], Vec::new());
        let value = |[constant, slope]: [f64; 2], at: f64| {
            if slope == 0.0 { constant } else { sum_or_zero(constant, slope * at) }
        };
        let mut start = least;
        for &(breakpoint, coefficient) in self.hinges.iter().filter(|hinge| hinge.0 < most) {
            if breakpoint > start {
                points.push(value(line, start));
                start = breakpoint;
            }
            line = [sum_or_zero(line[0], -coefficient * breakpoint), sum_or_zero(line[1], coefficient)];
        }
        points.extend([value(line, start), value(line, most)]);
        points.into_iter().fold([FREE[1], FREE[0]], |[low, high], point| [low.min(point), high.max(point)])
    }
}

impl Builder {
    /// A merged function as a piecewise linear one of a single axis, if it is one and has a hinge.
    pub(super) fn along_an_axis(&self, function: &Affine) -> Option<PiecewiseLinear<'_>> {
        let axis = function.terms.iter().find_map(|term| self.hinges.get(&term.0))?.0;
        let (mut hinges, mut rest) = (Vec::new(), Affine::default());
        for &(column, coefficient) in &function.terms {
            match self.hinges.get(&column) {
                Some(&(own, breakpoint)) if own == axis => hinges.push((breakpoint, coefficient)),
                _ => rest.terms.push((column, coefficient)),
            }
        }
        hinges.sort_by(|a, b| a.0.total_cmp(&b.0));
        let axis = &self.axes[axis].function;
        let slope = if rest.terms.is_empty() { 0.0 } else { rest.factor_of(axis)? };
        Some(PiecewiseLinear { axis, constant: function.constant, slope, hinges })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_image_of_a_sum_of_hinges_is_that_of_its_points() {
        let (axis, hinges) = (&Affine::column(0), vec![(-1.0, -2.0), (1.0, 1.25), (3.0, 0.5)]);
        let function = PiecewiseLinear { axis, constant: 1.0, slope: 0.25, hinges: hinges.clone() };
        let value =
            |x: f64| hinges.iter().fold(1.0 + 0.25 * x, |sum, own| sum + own.1 * (x - own.0).max(0.0));
        for (least, most) in (-6..10).flat_map(|least| (least..10).map(move |most| (least, most))) {
            let values = (least..=most).map(|half| value(f64::from(half) / 2.0));
            let expected = [values.clone().fold(FREE[1], f64::min), values.fold(FREE[0], f64::max)];
            assert_eq!(function.image([least, most].map(|half| f64::from(half) / 2.0)), expected);
        }
        assert_eq!(function.image(FREE), [FREE[0], value(-1.0)]);
        assert_eq!(function.image([0.0, FREE[1]]), [value(3.0), value(0.0)]);
    }
}
