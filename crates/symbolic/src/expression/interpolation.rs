//! Multilinear interpolation on a full grid, as a sum of products of hinges.
//!
//! With the slopes sₖ between the points xₖ, and 0 outside them, a curve that holds its end values is
//!
//! ```text
//! f(x) = y₀ + Σₖ (sₖ − sₖ₋₁)·max(x − xₖ, 0)
//! ```
//!
//! With more inputs, each of those coefficients is a curve in the next input. So derivatives, smoothing and the
//! transcription need nothing new.

use super::{Graph, Operation::*, Reading};

/// Two slopes that differ by less than this fraction are one. Rounding would otherwise leave a kink in a straight line.
const ROUNDING: f64 = 1e-12;

/// Values on a grid. The last axis runs fastest, and each axis rises.
pub struct Lookup {
    pub axes: Vec<Vec<f64>>,
    pub values: Vec<f64>,
}

impl Graph {
    /// There must be an input for each axis.
    pub fn read_interpolation(&mut self, lookup: &Lookup, inputs: &[Reading]) -> Reading {
        let mut hinges_of = |(axis, &input): (&Vec<f64>, &Reading)| -> Vec<Reading> {
            let hinge = |&point: &f64| {
                let [point, zero] = [point, 0.0].map(|number| self.read_number(number));
                let past = self.read_operation(Subtract, &[input, point]);
                self.read_operation(Max, &[past, zero])
            };
            axis.iter().map(hinge).collect()
        };
        let hinges: Vec<Vec<Reading>> = lookup.axes.iter().zip(inputs).map(&mut hinges_of).collect();
        self.sum_of_hinges(&lookup.axes, &hinges, &lookup.values)
    }

    fn sum_of_hinges(&mut self, axes: &[Vec<f64>], hinges: &[Vec<Reading>], values: &[f64]) -> Reading {
        let Some((axis, later_axes)) = axes.split_first() else { return self.read_number(values[0]) };
        let rows: Vec<&[f64]> = values.chunks(values.len() / axis.len()).collect();
        let mut sum = self.sum_of_hinges(later_axes, &hinges[1..], rows[0]);
        let mut slopes = vec![0.0; rows[0].len()];
        for (k, &hinge) in hinges[0].iter().enumerate() {
            let change = |(entry, slope): (usize, &mut f64)| {
                let next = rows
                    .get(k + 1)
                    .map_or(0.0, |row| (row[entry] - rows[k][entry]) / (axis[k + 1] - axis[k]));
                if (next - *slope).abs() <= ROUNDING * next.abs() {
                    0.0
                } else {
                    next - std::mem::replace(slope, next)
                }
            };
            let changes: Vec<f64> = slopes.iter_mut().enumerate().map(change).collect();
            if changes.iter().any(|&change| change != 0.0) {
                let factor = self.sum_of_hinges(later_axes, &hinges[1..], &changes);
                let term = self.read_operation(Multiply, &[factor, hinge]);
                sum = self.read_operation(Add, &[sum, term]);
            }
        }
        sum
    }
}
