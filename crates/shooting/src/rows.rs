//! The rows of a cell: each is one constraint at one of its ends.

use tvp::{
    Constraints, Relation,
    shared::{Spot, tolerance_by_size},
};

/// The fraction of a given tolerance that is used. The rest is left to the errors of the solution.
const USED_TOLERANCE: f64 = 0.99;
/// What a given tolerance loses besides, so that even one of 0 is kept, as a fraction of the default one.
const LEAST_MARGIN: f64 = 1e-3;
/// An equality with a tolerance above this fraction of the default one is a band between two rows.
const NARROWEST_BAND: f64 = 0.1;

/// An excess that should be at most 0, or equal to 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Row {
    /// Of its constraint.
    pub position: usize,
    pub is_end: bool,
    pub is_equality: bool,
    /// What a unit of its violation costs, if it is soft.
    pub penalty: Option<f64>,
    /// Whether it depends on the controls alone, and whether on any.
    pub is_on_controls: bool,
    pub uses_controls: bool,
    pub is_instant: bool,
    /// Its constraint's, unless that goes by the size of its sides.
    pub default_tolerance: Option<f64>,
    /// The position of its left − right among the outputs of a cell map that follow the cost.
    pub(crate) output: usize,
    pub(crate) sign: f64,
    allowance: f64,
}

impl Row {
    /// Given its constraint's left − right.
    #[inline]
    pub(crate) fn excess(&self, difference: f64) -> f64 {
        self.sign * difference - self.allowance
    }

    #[inline]
    pub fn violation(&self, excess: f64) -> f64 {
        if self.is_equality { excess.abs() } else { excess.max(0.0) }
    }
}

/// Those at the cell's start, and then those at its end.
pub(crate) fn rows(constraints: Constraints, cell: usize) -> Vec<Row> {
    let mut rows = Vec::new();
    for spot in Spot::of(cell) {
        for (position, constraint) in constraints.list().iter().enumerate() {
            if !constraints.is_tested(position, spot) || constraint.penalty == Some(0.0) {
                continue;
            }
            let tolerance = constraint.tolerance.filter(|_| constraint.is_hard());
            let default = constraint.default_tolerance.unwrap_or(tolerance_by_size(1.0));
            let row = Row {
                default_tolerance: constraint.default_tolerance,
                position,
                output: position + usize::from(spot.is_end) * constraints.list().len(),
                is_end: spot.is_end,
                is_equality: false,
                penalty: constraint.penalty.map(|_| constraints.price(position, spot)),
                is_on_controls: !constraint.uses_outputs,
                uses_controls: constraint.uses_controls,
                is_instant: constraint.span.is_instant(),
                sign: constraint.excess(1.0, 0.0),
                allowance: tolerance
                    .map_or(0.0, |tolerance| USED_TOLERANCE * tolerance - LEAST_MARGIN * default),
            };
            match constraint.relation {
                Relation::Equal if tolerance > Some(NARROWEST_BAND * default) => {
                    rows.extend([row, Row { sign: -1.0, ..row }])
                }
                Relation::Equal => rows.push(Row { is_equality: true, allowance: 0.0, ..row }),
                _ => rows.push(row),
            }
        }
    }
    rows
}
