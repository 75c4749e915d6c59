//! A number whose `max`, `min` and `abs` are rounded off, as [`Point::smoothing`](crate::Point::smoothing) asks.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::{Scalar, scalar::sealed::Sealed};

#[derive(Clone, Copy)]
pub(crate) struct Smoothed<S> {
    pub number: S,
    /// How much it moves when the states move by their widths; 0 if it depends on none. A non-linear
    /// function passes it on unchanged, so that it does not depend on the states.
    pub width: f64,
}

impl<S> Sealed for Smoothed<S> {}

impl<S: Scalar> From<f64> for Smoothed<S> {
    fn from(number: f64) -> Self {
        Self { number: number.into(), width: 0.0 }
    }
}

impl<S: Scalar> Neg for Smoothed<S> {
    type Output = Self;

    fn neg(self) -> Self {
        Self { number: -self.number, ..self }
    }
}

impl<S: Scalar, T: Into<Self>> Add<T> for Smoothed<S> {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { number: self.number + other.number, width: self.width + other.width }
    }
}

impl<S: Scalar, T: Into<Self>> Sub<T> for Smoothed<S> {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Add::<Self>::add(self, -other.into())
    }
}

impl<S: Scalar, T: Into<Self>> Mul<T> for Smoothed<S> {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        let width = match (self.width, other.width) {
            (0.0, _) => other.width * self.value().abs(),
            (_, 0.0) => self.width * other.value().abs(),
            _ => self.width + other.width,
        };
        Self { number: self.number * other.number, width }
    }
}

impl<S: Scalar, T: Into<Self>> Div<T> for Smoothed<S> {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        let width =
            if other.width == 0.0 { self.width / other.value().abs() } else { self.width + other.width };
        Self { number: self.number / other.number, width }
    }
}

macro_rules! assignments {
    ($($kind:ident $name:ident $operator:tt;)*) => {$(
        impl<S: Scalar> $kind for Smoothed<S> {
            fn $name(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}

assignments! {
    AddAssign add_assign +;
    SubAssign sub_assign -;
    MulAssign mul_assign *;
}

macro_rules! smooth_functions {
    ($($name:ident($($argument:ident: $kind:ty)?)),*) => {$(
        fn $name(self $(, $argument: $kind)?) -> Self {
            Self { number: self.number.$name($($argument)?), ..self }
        }
    )*};
}

impl<S: Scalar> Scalar for Smoothed<S> {
    fn value(self) -> f64 {
        self.number.value()
    }

    smooth_functions!(sin(), cos(), tan(), tanh(), atan(), exp(), ln(), sqrt(), powi(exponent: i32), powf(exponent: f64));

    fn abs(self) -> Self {
        if self.width == 0.0 {
            return Self { number: self.number.abs(), ..self };
        }
        Self { number: self.rounded_size() + self.proximal_term(), ..self }
    }

    fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    /// (a + b + √((a − b)² + w²))/2, written so that nothing cancels where one operand is far larger.
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let (larger, difference) = (self.number.max(other.number), self - other);
        if difference.width == 0.0 || !difference.value().is_finite() {
            return Self { number: larger, ..difference };
        }
        let overshoot =
            S::from(difference.width.powi(2)) / (difference.rounded_size() + difference.number.abs());
        Self { number: larger + (overshoot + difference.proximal_term()) * 0.5, ..difference }
    }
}

impl<S: Scalar> Smoothed<S> {
    fn rounded_size(self) -> S {
        (self.number * self.number + self.width * self.width).sqrt()
    }

    /// As [`CellInputs::smoothing`](tvp::shared::CellInputs::smoothing) says. Its value and its slope are 0.
    fn proximal_term(self) -> S {
        let (distance, width) = (self.value(), self.width);
        let change = self.number - distance;
        change * change * (width * (distance / (distance * distance + width * width)).powi(2))
    }
}
