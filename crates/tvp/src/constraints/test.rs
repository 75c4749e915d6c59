//! One test of one constraint. The solvers share this, outside the stability promise.

use super::{Constraint, Relation, Spot};

/// The outcome of one test.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Test<'a> {
    /// The constraint.
    pub constraint: &'a Constraint,
    /// Its position among the constraints.
    pub position: usize,
    /// The test's position in a table with an entry for each cell, end and constraint.
    pub index: usize,
    /// Where it is.
    pub spot: Spot,
    /// What it counts for: ½ at each end of a cell, or 1 where one test stands for two, or for an instant.
    pub weight: f64,
    /// By how much the left side lies on the wrong side of the right. For an equality, it is left − right.
    pub excess: f64,
    /// The violation up to which it counts as kept.
    pub tolerance: f64,
}

impl Test<'_> {
    /// How far it lies beyond the bound; negative where there is room.
    pub fn beyond(&self) -> f64 {
        self.constraint.beyond(self.excess)
    }

    /// Whether it is not kept.
    pub fn is_broken(&self) -> bool {
        self.beyond() > self.tolerance
    }

    /// The violation of this excess, rounded off over a width.
    pub fn violation(&self, excess: f64, width: f64) -> Term {
        let size = if width > 0.0 { (excess * excess + width * width).sqrt() } else { excess.abs() };
        let sign = if size > 0.0 { excess / size } else { 0.0 };
        if self.constraint.relation == Relation::Equal {
            Term { value: size, slope: sign }
        } else if excess < 0.0 {
            // Written so that nothing cancels far inside.
            let value = width * width / (2.0 * (size - excess));
            Term { value, slope: value / size }
        } else {
            Term { value: (excess + size) / 2.0, slope: (1.0 + sign) / 2.0 }
        }
    }
}

/// What a test adds to a cost, and the derivative of that by its excess.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    /// What it adds.
    pub value: f64,
    /// Its derivative.
    pub slope: f64,
}

impl Term {
    /// The term times a factor.
    pub fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, slope: factor * self.slope }
    }
}
