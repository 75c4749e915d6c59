//! The smooth functions of one number that a curve may be, and what is known of each on a range.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LN_10, PI};

use tvp_symbolic::shared::Operation::{self, *};

use crate::builder::FREE;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Function {
    /// With this exponent.
    Power(f64),
    /// One of [`Function::of`].
    Named(Operation),
}

impl Function {
    /// `None` for an operation that jumps, or that has two operands.
    pub fn of(operation: Operation) -> Option<Self> {
        match operation {
            Sqrt => Some(Self::Power(0.5)),
            Exp | Ln | Log10 | Sin | Cos | Tan | Sinh | Cosh | Tanh | Asin | Acos | Atan | Erf => {
                Some(Self::Named(operation))
            }
            _ => None,
        }
    }

    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Power(exponent) => x.powf(exponent),
            Self::Named(operation) => operation.apply(x, x, || x),
        }
    }

    pub fn slope(self, x: f64) -> f64 {
        match self {
            Self::Power(exponent) => exponent * x.powf(exponent - 1.0),
            Self::Named(Exp) => x.exp(),
            Self::Named(Ln) => x.recip(),
            Self::Named(Log10) => (LN_10 * x).recip(),
            Self::Named(Sin) => x.cos(),
            Self::Named(Cos) => -x.sin(),
            Self::Named(Tan) => 1.0 + x.tan().powi(2),
            Self::Named(Sinh) => x.cosh(),
            Self::Named(Cosh) => x.sinh(),
            Self::Named(Tanh) => 1.0 - x.tanh().powi(2),
            Self::Named(Asin) => (1.0 - x * x).sqrt().recip(),
            Self::Named(Acos) => -(1.0 - x * x).sqrt().recip(),
            Self::Named(Atan) => (1.0 + x * x).recip(),
            Self::Named(_) => FRAC_2_SQRT_PI * (-x * x).exp(),
        }
    }

    /// Where it is defined, but for poles.
    pub fn domain(self) -> [f64; 2] {
        match self {
            Self::Power(exponent) if exponent.fract() != 0.0 => [0.0, f64::INFINITY],
            Self::Named(Ln | Log10) => [0.0, f64::INFINITY],
            Self::Named(Asin | Acos) => [-1.0, 1.0],
            _ => FREE,
        }
    }

    /// Whether it is defined and finite on all of a range.
    fn is_regular_on(self, [least, most]: [f64; 2]) -> bool {
        let ([low, high], has_zero) = (self.domain(), least <= 0.0 && 0.0 <= most);
        let has_pole = match self {
            Self::Power(exponent) => exponent < 0.0 && has_zero,
            Self::Named(Ln | Log10) => has_zero,
            Self::Named(Tan) => has_multiple_of_pi([least - FRAC_PI_2, most - FRAC_PI_2]),
            _ => false,
        };
        low <= least && most <= high && !has_pole
    }

    /// The sign of the second derivative on all of a range: 1 if it is convex there, −1 if concave, and else 0.
    pub fn curvature(self, range @ [least, most]: [f64; 2]) -> f64 {
        let side = f64::from(least >= 0.0) - f64::from(most <= 0.0);
        // The second derivative of each of these has the sign of −sin(x + phase).
        let of_a_wave = |phase: f64| {
            let inside = [least + phase + f64::EPSILON * PI, most + phase - f64::EPSILON * PI];
            if has_multiple_of_pi(inside) { 0.0 } else { -((least + most) / 2.0 + phase).sin().signum() }
        };
        match self {
            _ if !self.is_regular_on(range) => 0.0,
            Self::Power(exponent) if exponent % 2.0 == 0.0 => 1.0,
            Self::Power(exponent) => side * (exponent * (exponent - 1.0)).signum(),
            Self::Named(Exp | Cosh) => 1.0,
            Self::Named(Ln | Log10) => -1.0,
            Self::Named(Sinh | Asin) => side,
            Self::Named(Sin) => of_a_wave(0.0),
            Self::Named(Cos) => of_a_wave(FRAC_PI_2),
            Self::Named(Tan) => f64::from(least.tan() >= 0.0) - f64::from(most.tan() <= 0.0),
            Self::Named(_) => -side,
        }
    }

    /// 1 if it rises on all of a range, −1 if it falls, and else 0.
    pub fn monotony(self, range @ [least, most]: [f64; 2]) -> f64 {
        let is_even =
            matches!(self, Self::Power(exponent) if exponent % 2.0 == 0.0) || self == Self::Named(Cosh);
        let turns = match self {
            Self::Named(Sin) => has_multiple_of_pi([least - FRAC_PI_2, most - FRAC_PI_2]),
            Self::Named(Cos) => has_multiple_of_pi(range),
            _ => is_even && least < 0.0 && 0.0 < most,
        };
        let rise = self.value(most) - self.value(least);
        if turns || !self.is_regular_on(range) || rise.is_nan() || rise == 0.0 { 0.0 } else { rise.signum() }
    }

    /// A range that has all its values on another. Where it is not defined throughout, that is every number.
    pub fn image(self, range @ [least, most]: [f64; 2]) -> [f64; 2] {
        let ends = [self.value(least), self.value(most)];
        match self {
            _ if !self.is_regular_on(range) => FREE,
            _ if least == most || self.monotony(range) != 0.0 => [ends[0].min(ends[1]), ends[0].max(ends[1])],
            Self::Named(Sin | Cos) => [-1.0, 1.0],
            _ if self.curvature(range) > 0.0 && least < 0.0 && 0.0 < most => {
                [self.value(0.0), ends[0].max(ends[1])]
            }
            _ => FREE,
        }
    }
}

fn has_multiple_of_pi([least, most]: [f64; 2]) -> bool {
    (least / PI).ceil() <= (most / PI).floor()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn functions() -> impl Iterator<Item = Function> {
        let named = Operation::FUNCTIONS.into_iter().filter_map(|function| Function::of(function.1));
        named.chain([2.0, 3.0, 4.0, 1.5, 0.3, -0.5, -1.0, -2.0].map(Function::Power))
    }

    #[test]
    fn slopes_pass_a_taylor_test() {
        for function in functions() {
            let remainder =
                |step: f64| function.value(0.6 + step) - function.value(0.6) - step * function.slope(0.6);
            assert!((remainder(1e-3) / remainder(1e-4) - 100.0).abs() < 1.0, "{function:?}");
        }
    }

    #[test]
    fn what_is_claimed_of_a_range_holds_at_its_points() {
        let ends = [-7.0, -3.0, -1.5, -0.9, -0.2, 0.0, 0.1, 0.8, 1.0, 1.7, 3.0, 3.3, 4.5, 9.0];
        let ranges = || {
            ends.into_iter()
                .flat_map(|least| ends.map(|most| [least, most]))
                .filter(|range| range[0] < range[1])
        };
        for function in functions() {
            for range @ [least, most] in ranges() {
                let values = Vec::from_iter(
                    (0..=40)
                        .map(|k| function.value((least + (most - least) * f64::from(k) / 40.0).min(most))),
                );
                let ([low, high], curvature, monotony) =
                    (function.image(range), function.curvature(range), function.monotony(range));
                let case = format!("{function:?} on {range:?}");
                assert!(
                    [low, high] == FREE || values.iter().all(|value| (low..=high).contains(value)),
                    "{case}"
                );
                assert!(
                    curvature == 0.0
                        || values.windows(3).all(|v| curvature * (v[0] - 2.0 * v[1] + v[2]) >= -1e-12),
                    "{case}"
                );
                assert!(
                    monotony == 0.0 || values.windows(2).all(|v| monotony * (v[1] - v[0]) >= 0.0),
                    "{case}"
                );
            }
            assert!(
                function.curvature([0.1, 0.8]) != 0.0 && function.monotony([0.1, 0.8]) != 0.0,
                "{function:?}"
            );
        }
    }
}
