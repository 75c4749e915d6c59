//! The columns of smooth functions and of products. Their rows are left to the [search](crate::nonlinear), which
//! changes them as it goes.

use tvp_milp::Column;

use super::{Builder, FREE, Pressure, Switch};
use crate::{
    affine::{Affine, are_equal},
    curves::{Argument, Curve, Function, LARGEST_VALUE},
};

impl Builder {
    /// A function of a merged function that is not constant.
    pub fn curve(&mut self, function: Function, argument: Affine) -> Affine {
        match function {
            Function::Power(0.0) => 1.0.into(),
            Function::Power(1.0) => argument,
            _ => self.curve_column(Some(function), vec![argument]),
        }
    }

    /// The product of two merged functions that both vary. Where they are functions of the same, it is a power, which
    /// may be convex.
    pub fn curved_product(&mut self, first: Affine, second: Affine) -> Affine {
        let [(scale, base, exponent), (other_scale, other_base, other_exponent)] =
            [&first, &second].map(|factor| self.as_power(factor));
        if let Some(factor) = other_base.factor_of(&base) {
            let (scale, rest) = (scale * other_scale, other_base.constant - factor * base.constant);
            if are_equal(other_base.constant, factor * base.constant)
                && factor.powf(other_exponent).is_finite()
            {
                return self.curve(Function::Power(exponent + other_exponent), base)
                    * (scale * factor.powf(other_exponent));
            }
            if other_exponent == 1.0 {
                return self.curve(Function::Power(exponent + 1.0), base) * (scale * factor) + first * rest;
            }
            if exponent == 1.0 {
                return self.curved_product(second, first);
            }
        }
        self.curve_column(None, vec![first, second])
    }

    /// A function as scale·baseᵉ.
    fn as_power(&self, function: &Affine) -> (f64, Affine, f64) {
        if let ([(column, scale)], 0.0) = (&function.terms[..], function.constant)
            && let Ok(position) = self.curves.binary_search_by_key(column, |curve| curve.column)
            && let Some(Function::Power(exponent)) = self.curves[position].function
        {
            return (*scale, self.curves[position].arguments[0].function.clone(), exponent);
        }
        (1.0, function.clone(), 1.0)
    }

    fn curve_column(&mut self, function: Option<Function>, arguments: Vec<Affine>) -> Affine {
        let alike = self.curves_of.entry(arguments[0].direction()).or_default();
        let is_same = |curve: &&Curve| {
            curve.function == function && curve.arguments.iter().map(|own| &own.function).eq(&arguments)
        };
        if let Some(known) = alike.iter().map(|&position| &self.curves[position]).find(is_same) {
            return Affine::column(known.column);
        }
        alike.push(self.curves.len());
        let column = self.add_column_for(&arguments[0], "curve", Column::continuous(FREE[0], FREE[1]));
        let arguments = arguments.into_iter().map(|function| Argument { function, range: FREE }).collect();
        let mut curve = Curve { column, function, arguments, on: None, pressure: Pressure::default() };
        self.update_ranges(&mut curve);
        self.curves.push(curve);
        Affine::column(column)
    }

    /// The range of a merged function. It is exact along a single axis, so an `interp` as a divisor stays away from 0.
    fn range_of_an_argument(&self, function: &Affine) -> [f64; 2] {
        let image = self.along_an_axis(function).map_or(FREE, |own| own.image(self.range(own.axis)));
        intersection(self.range(function), image)
    }

    /// Gives a curve's arguments and its column the ranges that are known by now.
    pub(super) fn update_ranges(&mut self, curve: &mut Curve) {
        curve
            .arguments
            .iter_mut()
            .for_each(|argument| argument.range = self.range_of_an_argument(&argument.function));
        let Some(function) = curve.function else {
            let [first, second] = [0, 1].map(|k| curve.arguments[k].range);
            // A factor of 0 wins over an infinite one.
            let corners =
                first.map(|a| second.map(|b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })).concat();
            let hull = |[least, most]: [f64; 2], corner: f64| [least.min(corner), most.max(corner)];
            self.facts[curve.column].range = opened(corners.into_iter().fold([FREE[1], FREE[0]], hull));
            return;
        };
        let Argument { function: argument, range } = &mut curve.arguments[0];
        let while_off = function.value(argument.constant);
        self.facts[curve.column].range = opened(function.image(*range));
        if let Some(Switch { on, range: running }) =
            self.switch_of(argument).filter(|_| while_off.is_finite())
        {
            let along_its_axis = self.along_an_axis(argument).and_then(|own| {
                Some(own.image(self.switch_of(own.axis).filter(|switch| switch.on == on)?.range))
            });
            let running = along_its_axis.unwrap_or(running.map(|end| end + argument.constant));
            (*range, curve.on) = (intersection(running, *range), Some(on));
            self.facts[curve.column].switch =
                (while_off == 0.0).then(|| Switch { on, range: opened(function.image(*range)) });
        }
    }
}

/// Ranges that do not meet give a single point.
fn intersection(first: [f64; 2], second: [f64; 2]) -> [f64; 2] {
    let least = first[0].max(second[0]);
    [least, first[1].min(second[1]).max(least)]
}

/// Opens the ends of a range that are too large to compute with.
fn opened(range: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|end| if range[end].abs() <= LARGEST_VALUE { range[end] } else { FREE[end] })
}
