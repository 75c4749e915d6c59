use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use num_dual::{Dual64, DualNum, HyperDualSVec64};

/// The inputs by which one evaluation differentiates, on each side of the Hessian.
pub(crate) const DIRECTIONS: usize = 4;

/// A number that carries a square block of its Hessian, and its slopes along both sides of that.
pub(crate) type HyperDual = HyperDualSVec64<DIRECTIONS, DIRECTIONS>;

pub(crate) mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_dual::Dual64 {}
    impl Sealed for super::HyperDual {}
}

macro_rules! scalar {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $kind:ty),*);)*) => {
        /// A number that a [`Model`](crate::Model) computes with: `f64`, or one that carries a derivative.
        ///
        /// Plain numbers go on the right of an operator (`x * 2.0`), or through `S::from(2.0)`.
        pub trait Scalar:
            sealed::Sealed + Copy + From<f64> + Neg<Output = Self>
            + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
            + Add<f64, Output = Self> + Sub<f64, Output = Self> + Mul<f64, Output = Self> + Div<f64, Output = Self>
            + AddAssign + SubAssign + MulAssign
        {
            /// The plain value, for comparisons.
            fn value(self) -> f64;

            $($(#[$doc])* fn $name(self $(, $argument: $kind)*) -> Self;)*

            /// The absolute value.
            fn abs(self) -> Self {
                if self.value() < 0.0 { -self } else { self }
            }

            /// The smaller of two numbers.
            fn min(self, other: impl Into<Self>) -> Self {
                let other = other.into();
                if other.value() < self.value() { other } else { self }
            }

            /// The larger of two numbers.
            fn max(self, other: impl Into<Self>) -> Self {
                let other = other.into();
                if other.value() > self.value() { other } else { self }
            }
        }

        impl Scalar for f64 {
            #[inline]
            fn value(self) -> f64 {
                self
            }

            $(#[inline] fn $name(self $(, $argument: $kind)*) -> Self { f64::$name(self $(, $argument)*) })*
        }

        #[doc(hidden)]
        impl Scalar for HyperDual {
            fn value(self) -> f64 {
                self.re
            }

            $(fn $name(self $(, $argument: $kind)*) -> Self { DualNum::$name(&self $(, $argument)*) })*
        }

        #[doc(hidden)]
        impl Scalar for Dual64 {
            #[inline]
            fn value(self) -> f64 {
                self.re
            }

            $(#[inline] fn $name(self $(, $argument: $kind)*) -> Self { DualNum::$name(&self $(, $argument)*) })*
        }
    };
}

scalar! {
    /// The sine.
    sin();
    /// The cosine.
    cos();
    /// The tangent.
    tan();
    /// The hyperbolic tangent.
    tanh();
    /// The arctangent.
    atan();
    /// The exponential function.
    exp();
    /// The natural logarithm.
    ln();
    /// The square root.
    sqrt();
    /// A whole power.
    powi(exponent: i32);
    /// A real power.
    powf(exponent: f64);
}
