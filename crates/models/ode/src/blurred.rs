//! A number whose `max`, `min` and `abs` are rounded off, as [`Point::smoothing`](crate::Point::smoothing) asks.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use num_dual::Dual64;

use crate::{Scalar, scalar::sealed::Sealed};

#[derive(Clone, Copy)]
pub(crate) struct Blurred {
    pub number: Dual64,
    /// How much it moves when the states move by their widths; 0 if it depends on none. A non-linear
    /// function passes it on unchanged, so that it stays constant, as the derivative assumes.
    pub width: f64,
}

impl Sealed for Blurred {}

impl From<f64> for Blurred {
    fn from(number: f64) -> Self {
        Self { number: number.into(), width: 0.0 }
    }
}

impl Neg for Blurred {
    type Output = Self;

    fn neg(self) -> Self {
        Self { number: -self.number, ..self }
    }
}

impl<T: Into<Blurred>> Add<T> for Blurred {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { number: self.number + other.number, width: self.width + other.width }
    }
}

impl<T: Into<Blurred>> Sub<T> for Blurred {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Blurred>> Mul<T> for Blurred {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        let width = match (self.width, other.width) {
            (0.0, width) => width * self.value().abs(),
            (width, 0.0) => width * other.value().abs(),
            (first, second) => first + second,
        };
        Self { number: self.number * other.number, width }
    }
}

impl<T: Into<Blurred>> Div<T> for Blurred {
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
        impl $kind for Blurred {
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
            Self { number: Scalar::$name(self.number $(, $argument)?), ..self }
        }
    )*};
}

impl Scalar for Blurred {
    fn value(self) -> f64 {
        self.number.re
    }

    smooth_functions!(sin(), cos(), tan(), tanh(), atan(), exp(), ln(), sqrt(), powi(exponent: i32), powf(exponent: f64));

    fn abs(self) -> Self {
        if self.width == 0.0 {
            return Self { number: Scalar::abs(self.number), ..self };
        }
        Self { number: Scalar::sqrt(self.number * self.number + self.width * self.width), ..self }
    }

    fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let distance = (self - other).abs();
        Self { number: (self.number + other.number + distance.number) * 0.5, ..distance }
    }
}
