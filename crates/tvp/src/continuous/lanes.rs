//! Several numbers side by side, on which arithmetic vectorises.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub, SubAssign};

/// Enough lanes to hide the dispatch of an interpreted instruction, and few enough for a short horizon to fill them.
pub const LANES: usize = 16;

/// One number for each of [`LANES`] independent computations.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// 0 in every lane.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same number in every lane.
    #[inline(always)]
    pub const fn splat(number: f64) -> Self {
        Self([number; LANES])
    }

    /// What a function gives for each lane.
    #[inline(always)]
    pub fn from_fn(mut number: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = number(lane);
        }
        lanes
    }

    /// With 0 in place of whatever is not finite.
    #[inline(always)]
    pub fn finite_or_zero(self) -> Self {
        Self::from_fn(|lane| if self[lane].is_finite() { self[lane] } else { 0.0 })
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

impl AsRef<[f64]> for Lanes {
    #[inline(always)]
    fn as_ref(&self) -> &[f64] {
        &self.0
    }
}

impl AsMut<[f64]> for Lanes {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl Mul<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

macro_rules! operators {
    ($($kind:ident $name:ident $operator:tt $($assigning:ident $assign:ident)?;)*) => {$(
        impl $kind for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self::from_fn(|lane| self[lane] $operator other[lane])
            }
        }

        $(impl $assigning for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = *self $operator other;
            }
        })?
    )*};
}

operators! {
    Add add + AddAssign add_assign;
    Sub sub - SubAssign sub_assign;
    Mul mul *;
    Div div /;
}
