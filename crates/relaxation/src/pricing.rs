//! The hard constraints as terms of the cost.

use tvp::shared::{Term, Test, Tester};

use crate::elastic::Elastic;

/// How a solution of the relaxed problem deals with the hard constraints. Outside the stability promise.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Duals {
    /// For each test, by [`Test::index`].
    pub multipliers: Vec<f64>,
    /// For each constraint: what a unit of its violation costs in the interior-point method.
    pub prices: Vec<f64>,
    /// For each constraint: the curvature of its penalty in the method of multipliers.
    pub stiffness: Vec<f64>,
    /// Whether the interior-point method ended at a mixture that breaks a constraint, even at its highest prices.
    pub are_saturated: bool,
    /// Whether the multipliers prove that no mixture keeps the constraints.
    pub prove_infeasible: bool,
}

pub(crate) struct Pricing<'a> {
    pub tester: Tester<'a>,
    pub terms: Terms,
    pub is_convex: bool,
}

pub(crate) enum Terms {
    /// While the interior-point method runs.
    Elastic(Elastic),
    /// Those of the Lagrangian, for the tangent.
    Multipliers(Vec<f64>),
}

impl Terms {
    /// What a test adds to its cell's cost.
    pub fn value(&self, test: &Test) -> Term {
        match self {
            Self::Elastic(elastic) if test.constraint.is_hard_on_outputs() => {
                Term { value: elastic.value(test), slope: 0.0 }
            }
            _ => self.slope(test),
        }
    }

    /// The derivative of that.
    pub fn slope(&self, test: &Test) -> Term {
        match self {
            Self::Multipliers(multipliers) => lagrangian(test, multipliers[test.index]),
            Self::Elastic(elastic) => Term { value: 0.0, slope: elastic.slope(test) },
        }
    }
}

/// A term that is at most 0 for every control that keeps the test.
pub(crate) fn lagrangian(test: &Test, multiplier: f64) -> Term {
    /// A tolerance may go with the size of the sides. Proofs leave out controls that keep a test only by
    /// a tolerance of more than this many times the one here.
    const TOLERANCES: f64 = 2.0;
    if multiplier == 0.0 {
        return Term::default();
    }
    Term {
        value: multiplier * test.excess - TOLERANCES * multiplier.abs() * test.tolerance,
        slope: multiplier,
    }
}
