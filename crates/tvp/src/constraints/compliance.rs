use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Constraint;

/// How a control stands with one constraint, or with all that share its name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Compliance {
    /// The constraint's name.
    pub name: String,
    /// Its largest violation, or 0.
    pub violation: f64,
    /// What is left at its closest approach to the bound, or 0.
    pub spare: f64,
    /// The time of whichever of the two is not 0. `None` if it has no test.
    pub time: Option<f64>,
    /// Whether some test is within its tolerance of the bound, or beyond it.
    pub active: bool,
    /// Whether every test is kept, within its tolerance.
    pub kept: bool,
    /// Whether it has a penalty, and so may be broken.
    pub soft: bool,
}

/// Gathers tests into one [`Compliance`] per name.
pub struct Summary {
    /// Each with how far its worst test lies beyond the bound.
    entries: Vec<(Compliance, f64)>,
    /// For each constraint.
    entry_of: Vec<usize>,
}

impl Summary {
    /// Before any test.
    pub fn new(constraints: &[Constraint]) -> Self {
        let (mut entries, mut by_name) = (Vec::new(), HashMap::new());
        let mut entry_of = Vec::new();
        for constraint in constraints {
            let (name, soft) = (&constraint.name, !constraint.is_hard());
            entry_of.push(*by_name.entry((name, soft)).or_insert_with(|| {
                let (name, [violation, spare]) = (name.clone(), [0.0; 2]);
                let untested =
                    Compliance { name, violation, spare, time: None, active: false, kept: true, soft };
                entries.push((untested, f64::NEG_INFINITY));
                entries.len() - 1
            }));
        }
        Self { entries, entry_of }
    }

    /// Takes a test of the constraint at a position.
    pub fn add(&mut self, position: usize, time: f64, beyond: f64, tolerance: f64) {
        let (compliance, worst) = &mut self.entries[self.entry_of[position]];
        if beyond > *worst {
            (*worst, compliance.time) = (beyond, Some(time));
            // Adding 0 turns −0 into 0.
            [compliance.violation, compliance.spare] = [beyond, -beyond].map(|part| part.max(0.0) + 0.0);
        }
        compliance.active |= beyond >= -tolerance;
        compliance.kept &= beyond <= tolerance;
    }

    /// In the order of the constraints.
    pub fn finish(self) -> Vec<Compliance> {
        self.entries.into_iter().map(|entry| entry.0).collect()
    }
}

/// How good a control is. Less violation comes first, and then a lower objective.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Standing {
    /// In single precision, so that rounding errors do not decide.
    violation: f32,
    objective: f64,
}

impl Standing {
    /// Worse than any control.
    pub const NONE: Self = Self { violation: f32::INFINITY, objective: f64::INFINITY };

    /// From the sum of the hard constraints' violations, and J.
    pub fn new(violation: f64, objective: f64) -> Self {
        let violation =
            if violation > 0.0 { (violation as f32).clamp(f32::MIN_POSITIVE, f32::MAX) } else { 0.0 };
        Self { violation, objective }
    }

    /// Whether it keeps the hard constraints.
    pub fn is_feasible(self) -> bool {
        self.violation == 0.0
    }

    /// The violation.
    pub fn violation(self) -> f64 {
        self.violation.into()
    }

    /// The objective if it is feasible, and else +∞.
    pub fn feasible_objective(self) -> f64 {
        if self.is_feasible() { self.objective } else { f64::INFINITY }
    }
}
