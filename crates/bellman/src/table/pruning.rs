//! The Lagrangian bounds that rule entries out.

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::instance::Instance;

/// One number for each of the multipliers that a pass treats together.
pub(crate) type Lanes = [f64; 4];

/// Lanes in bulk, aligned so that none straddles two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Bound(pub Lanes);

impl std::ops::Deref for Bound {
    type Target = Lanes;

    #[inline(always)]
    fn deref(&self) -> &Lanes {
        &self.0
    }
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, lanes: &Lanes) -> f64x4<S> {
    f64x4::load_array_ref(simd, lanes)
}

/// Which entries a sweep may drop.
///
/// An entry with cost f and use b cannot be part of a solution that costs at most T, if for any
/// multiplier f + λ·b + (the least cost of reaching its state) exceeds T + λ·B.
#[derive(Clone, Copy)]
pub(crate) struct Pruning<'a> {
    /// Empty for the unpruned table.
    pub bounds: &'a [Bound],
    pub multipliers: Lanes,
    /// T + λ·B.
    pub limit: Lanes,
    pub budget: i64,
}

impl<'a> Pruning<'a> {
    pub fn none(budget: u64) -> Self {
        Self { bounds: &[], multipliers: [0.0; 4], limit: [f64::MAX; 4], budget: budget as i64 }
    }

    pub fn new(instance: &Instance, bounds: &'a [Bound], reach: Reach) -> Self {
        // The bounds are not rounded to whole numbers, and so are off by up to a unit or two per cell.
        let terms = 2.0 * (instance.cells() + 8) as f64;
        let limit = reach.limit.map(|limit| limit + terms * (1.0 + f64::EPSILON * limit));
        Self { bounds, multipliers: reach.multipliers, limit, budget: reach.budget as i64 }
    }
}

/// The controls that a sweep is sure to keep: those within `budget` whose cost + λ·use is within
/// `limit` for every multiplier.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub multipliers: Lanes,
    pub limit: Lanes,
    pub budget: u64,
}

impl Reach {
    /// Covers the controls that cost at most `threshold` within a budget.
    pub fn new(multipliers: Lanes, budget: u64, threshold: f64) -> Self {
        Self {
            multipliers,
            limit: multipliers.map(|multiplier| threshold + multiplier * budget as f64),
            budget,
        }
    }

    /// Whether it covers the controls that cost at most `cost` within a budget. If the table's best
    /// costs that much, it is the optimum.
    pub fn covers(&self, budget: u64, cost: f64) -> bool {
        budget <= self.budget
            && Self::new(self.multipliers, budget, cost)
                .limit
                .iter()
                .zip(&self.limit)
                .all(|(needed, limit)| needed <= limit)
    }
}
