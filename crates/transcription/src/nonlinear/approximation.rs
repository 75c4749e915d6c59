//! The linear rows that stand for the curves, and how they change.
//!
//! A convex or concave curve that the program pushes against its tangents has an outer approximation (Duran and
//! Grossmann, 1986), which keeps earlier tangents as cuts. Any other is linearised at one point.

use tvp_milp::Program;

use super::tuning::{DISTANCES_OF_TANGENTS, FIRST_TANGENTS, LATER_TANGENTS, SAME_TANGENT, SAME_VALUE};
use crate::{
    builder::ZERO,
    curves::{Curve, Point},
};

#[derive(Clone)]
pub struct Approximation {
    /// All rows but those of the curves.
    pub linear: Program,
    pub curves: Vec<Approximated>,
}

#[derive(Clone)]
pub struct Approximated {
    pub curve: Curve,
    /// Where it is linearised.
    pub point: Point,
    /// Whether it is its tangent at that point, and not only bounded by its cuts.
    pub is_linearised: bool,
    first_tangents: Vec<f64>,
    /// From the oldest to the newest.
    later_tangents: Vec<f64>,
}

impl Approximation {
    pub fn new(linear: Program, curves: Vec<Curve>) -> Self {
        Self { linear, curves: curves.into_iter().map(Approximated::new).collect() }
    }

    /// A program that every true plan is feasible for, at its true objective.
    pub fn relaxation(&self) -> Program {
        let mut program = self.linear.clone();
        self.curves.iter().for_each(|own| _ = own.add_outer_rows(&mut program));
        program
    }

    /// Whether [`Self::subproblem`] is a relaxation.
    pub fn is_outer(&self) -> bool {
        self.curves.iter().all(|own| !own.is_linearised)
    }

    pub fn subproblem(&self) -> Program {
        let mut program = self.linear.clone();
        self.curves.iter().for_each(|own| _ = own.add_rows(&mut program));
        program
    }

    /// A subproblem that agrees with the `incumbent` values, but has its slopes from `elsewhere`.
    pub fn subproblem_with_slopes_from(&self, elsewhere: &[f64], incumbent: &[f64]) -> Program {
        let mut program = self.linear.clone();
        for own @ Approximated { curve, point, .. } in &self.curves {
            if own.is_linearised {
                let tangent = curve.tangent(curve.point(elsewhere).unwrap_or(*point));
                // A unit that is off is exact already, and must stay so.
                let offset = curve.weight() * (incumbent[curve.column] - tangent.value(incumbent));
                curve.add_row(&mut program, tangent + offset, ZERO);
            } else {
                own.add_outer_rows(&mut program);
            }
        }
        program
    }

    /// Linearises at these values from now on. A unit that is off keeps its last point.
    pub fn move_to(&mut self, values: &[f64]) {
        self.curves.iter_mut().for_each(|own| own.point = own.curve.point(values).unwrap_or(own.point));
    }

    /// Adds a tangent to each curve that has cuts, at these values.
    pub fn add_tangents(&mut self, values: &[f64]) {
        for own in self.curves.iter_mut().filter(|own| !own.first_tangents.is_empty()) {
            own.curve.point(values).inspect(|point| own.add_tangent(point[0]));
        }
    }
}

impl Approximated {
    fn new(curve: Curve) -> Self {
        let (argument, point) = (&curve.arguments[0], curve.middle());
        let [least, most] = argument.range;
        let mut first_tangents: Vec<f64> = match argument.is_bounded() {
            _ if curve.curvature() == 0.0 || !curve.is_pushed_to_its_tangents() => Vec::new(),
            true => (0..FIRST_TANGENTS)
                .map(|k| least + (most - least) * k as f64 / (FIRST_TANGENTS - 1) as f64)
                .collect(),
            false => {
                let distances = DISTANCES_OF_TANGENTS.into_iter().flat_map(|distance| [-distance, distance]);
                distances.chain([0.0]).map(|distance| (point[0] + distance).max(least).min(most)).collect()
            }
        };
        first_tangents.sort_by(f64::total_cmp);
        first_tangents.dedup();
        Self {
            is_linearised: first_tangents.is_empty(),
            first_tangents,
            later_tangents: Vec::new(),
            curve,
            point,
        }
    }

    pub fn has_later_tangents(&self) -> bool {
        !self.later_tangents.is_empty()
    }

    fn add_tangent(&mut self, x: f64) {
        let argument = &self.curve.arguments[0];
        let (Some(function), x) = (self.curve.function, x.max(argument.range[0]).min(argument.range[1]))
        else {
            return;
        };
        let value = function.value(x);
        let is_known = |&other: &f64| {
            let error = value - function.value(other) - function.slope(other) * (x - other);
            x == other
                || (other - x).abs() <= SAME_TANGENT * argument.scale(x).min(x.abs().max(1.0))
                    && error.abs() <= SAME_VALUE * value.abs().max(1.0)
        };
        if !self.first_tangents.iter().chain(&self.later_tangents).any(is_known) {
            if self.later_tangents.len() == LATER_TANGENTS {
                self.later_tangents.remove(0);
            }
            self.later_tangents.push(x);
        }
    }

    /// Returns the new rows.
    pub fn add_rows(&self, program: &mut Program) -> Vec<usize> {
        match self.is_linearised {
            true => Vec::from_iter(self.curve.add_row(program, self.curve.tangent(self.point), ZERO)),
            false => self.add_outer_rows(program),
        }
    }

    fn add_outer_rows(&self, program: &mut Program) -> Vec<usize> {
        let mut rows = self.curve.add_envelope(program);
        rows.extend(
            self.first_tangents
                .iter()
                .chain(&self.later_tangents)
                .filter_map(|&x| self.curve.add_cut(program, x)),
        );
        rows
    }
}
