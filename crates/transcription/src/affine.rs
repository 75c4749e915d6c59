//! Affine functions of a program's columns.

use std::ops::{Add, Mul, Neg, Sub};

use smallvec::{SmallVec, smallvec};
use tvp_milp::shared::merge_in_place;

/// `constant` + Σ coefficient·column. Sums only append their terms, so a column may repeat until [`Affine::merged`].
#[derive(Debug, PartialEq, Default)]
pub struct Affine {
    pub constant: f64,
    pub terms: Terms,
}

/// Most functions have few terms, and allocating for each would take most of the time.
pub type Terms = SmallVec<[(usize, f64); 3]>;

/// Equal for functions whose terms are in proportion, and rarely for others.
pub type Direction = SmallVec<[(usize, u32); 1]>;

impl Affine {
    pub fn column(column: usize) -> Self {
        Self { constant: 0.0, terms: smallvec![(column, 1.0)] }
    }

    #[inline]
    pub fn merged(mut self) -> Self {
        let length = merge_in_place(&mut self.terms);
        self.terms.truncate(length);
        self
    }

    pub fn add_multiple(&mut self, factor: f64, other: &Self) {
        self.constant += factor * other.constant;
        self.terms.extend(other.terms.iter().map(|&(column, coefficient)| (column, factor * coefficient)));
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    pub fn without_constant(&self) -> Self {
        Self { constant: 0.0, terms: self.terms.clone() }
    }

    pub fn value(&self, values: &[f64]) -> f64 {
        self.constant
            + self.terms.iter().map(|&(column, coefficient)| coefficient * values[column]).sum::<f64>()
    }

    /// It must be merged.
    pub fn direction(&self) -> Direction {
        let relative = |&(column, coefficient): &(usize, f64)| {
            (column, ((coefficient / self.terms[0].1) as f32).to_bits())
        };
        self.terms.iter().map(relative).collect()
    }

    /// The factor by which its terms are those of another function, if there is one. Both must be merged.
    pub fn factor_of(&self, other: &Self) -> Option<f64> {
        let factor = self.terms.first()?.1 / other.terms.first()?.1;
        let are_alike = |(own, other): (&(usize, f64), &(usize, f64))| {
            own.0 == other.0 && are_equal(own.1, factor * other.1)
        };
        (self.terms.len() == other.terms.len() && self.terms.iter().zip(&other.terms).all(are_alike))
            .then_some(factor)
    }
}

/// The fraction of their size by which two numbers may differ from rounding alone.
pub const ROUNDING: f64 = 1e-12;

pub fn are_equal(first: f64, second: f64) -> bool {
    (first - second).abs() <= ROUNDING * first.abs().max(second.abs())
}

/// The sum, or 0 if the two numbers cancel but for rounding.
pub fn sum_or_zero(first: f64, second: f64) -> f64 {
    if second.is_finite() && are_equal(first, -second) { 0.0 } else { first + second }
}

/// The derived one would copy term by term.
impl Clone for Affine {
    fn clone(&self) -> Self {
        Self { constant: self.constant, terms: Terms::from_slice(&self.terms) }
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self { constant, terms: Terms::new() }
    }
}

impl<T: Into<Self>> Add<T> for Affine {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend_from_slice(&other.terms);
        self
    }
}

impl<T: Into<Self>> Sub<T> for Affine {
    type Output = Self;

    fn sub(mut self, other: T) -> Self {
        self.add_multiple(-1.0, &other.into());
        self
    }
}

impl Neg for Affine {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Affine {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        if self.terms.iter().any(|term| term.1 == 0.0) {
            self.terms.retain(|term| term.1 != 0.0);
        }
        self
    }
}

impl From<&Self> for Affine {
    fn from(function: &Self) -> Self {
        function.clone()
    }
}

impl std::iter::Sum for Affine {
    fn sum<I: Iterator<Item = Self>>(functions: I) -> Self {
        functions.fold(Self::default(), Add::add)
    }
}
