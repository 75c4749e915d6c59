//! What the outputs of a step are worth, by the multipliers and the cost-to-go of a reference trajectory.

use tvp_shooting::shared::{CostToGo, Discretisation, Row, Trajectory, vector::row};

/// A row is kept up to this fraction of its scale.
const TOLERANCE: f64 = 1e-9;

/// How a pass treats what it breaks. Penalties are in units of what the cost of all cells moves by, and violations in units of
/// what their rows move by.
#[derive(Debug, Clone, Copy)]
pub struct Penalties {
    /// Whether the continuous controls follow the state, and the cost-to-go has its quadratic term. That keeps a node near the
    /// reference. Without it, the search branches over several variants of the controls, and can go far from there.
    pub has_feedback: bool,
    /// The penalty of a violation.
    pub violation: f64,
    /// The curvature of the penalty for missing an equality on the states, and the most that any row adds to the quadratic term.
    pub stiffness: f64,
    /// From 0 to 1. It places the variants that lie within a range.
    pub phase: f64,
}

pub(super) struct Estimate<'a> {
    pub discretisation: &'a Discretisation<'a>,
    pub reference: &'a Trajectory,
    pub cost_to_go: CostToGo,
    pub penalties: Penalties,
}

impl Estimate<'_> {
    pub fn state(&self, border: usize) -> &[f64] {
        row(&self.reference.states, self.discretisation.states(), border)
    }

    /// What the cost of all cells moves by.
    pub fn whole_cost(&self) -> f64 {
        self.cost_to_go.cost_scale * self.discretisation.cells() as f64
    }

    /// The quadratic term of the cost-to-go from this state at a border.
    #[inline]
    pub fn quadratic_term(&self, border: usize, state: &[f64]) -> f64 {
        let (reference, mut sum) = (self.state(border), 0.0);
        for (k, entries) in
            self.cost_to_go.hessians[border].chunks_exact(self.discretisation.own_states.max(1)).enumerate()
        {
            let later = entries[..k]
                .iter()
                .zip(state)
                .zip(reference)
                .map(|((entry, own), reference)| entry * (own - reference));
            let deviation = state[k] - reference[k];
            sum += deviation * (later.sum::<f64>() + entries[k] * deviation / 2.0);
        }
        sum
    }

    /// Each row of a cell with its excess among some outputs, and its multiplier.
    #[inline]
    pub fn rows<'b>(
        &'b self,
        cell: usize,
        outputs: &'b [f64],
    ) -> impl Iterator<Item = (&'b Row, f64, f64)> + 'b {
        let (rows, multipliers) = (self.discretisation.rows(cell), &self.reference.multipliers[cell]);
        let multiplier = move |k: usize| if multipliers.len() == rows.len() { multipliers[k] } else { 0.0 };
        let excesses = rows.iter().zip(&outputs[self.discretisation.states() + 1..]).enumerate();
        excesses.map(move |(k, (row, &excess))| (row, excess, multiplier(k)))
    }

    #[inline]
    pub fn scale(&self, row: &Row) -> f64 {
        self.cost_to_go.constraint_scales[row.position]
    }

    /// How far a hard row is broken, over its scale.
    #[inline]
    pub fn violation(&self, row: &Row, excess: f64) -> f64 {
        if row.penalty.is_some() {
            0.0
        } else {
            (row.violation(excess) / self.scale(row) - TOLERANCE).max(0.0)
        }
    }

    /// What a step adds to a node's cost. The fixed-integer solve may repair what it breaks, so that has a finite penalty.
    /// For an equality on the states, which no search could hit, the penalty starts gently.
    #[inline]
    pub fn cost(&self, cell: usize, outputs: &[f64]) -> f64 {
        let term = |(row, excess, multiplier): (&Row, f64, f64)| {
            if let Some(penalty) = row.penalty {
                return penalty * row.violation(excess);
            }
            let (violation, is_a_target) =
                (self.violation(row, excess), row.is_equality && !row.uses_controls);
            let penalty = if is_a_target {
                self.penalties.stiffness * violation / 2.0
            } else {
                self.penalties.violation
            };
            let worth =
                if is_a_target || (row.is_instant && !row.uses_controls) { multiplier * excess } else { 0.0 };
            worth + self.whole_cost() * penalty * violation
        };
        let sum = outputs[self.discretisation.states()] + self.rows(cell, outputs).map(term).sum::<f64>();
        if outputs.iter().sum::<f64>().is_finite() { sum } else { f64::INFINITY }
    }

    /// The step's cost and the cost-to-go after it, with the soft rows' penalties, and the hard rows on the states alone at their
    /// multipliers. It is +∞ for a step that diverges.
    #[inline]
    pub fn hamiltonian(&self, cell: usize, outputs: &[f64]) -> f64 {
        let (states, own) = (self.discretisation.states(), self.discretisation.own_states);
        let term = |(row, excess, multiplier): (&Row, f64, f64)| match row.penalty {
            Some(penalty) => penalty * row.violation(excess),
            None if row.uses_controls => 0.0,
            None => multiplier * excess,
        };
        let costate = row(&self.reference.costates, states, cell + 1)[..own]
            .iter()
            .zip(outputs)
            .zip(self.state(cell + 1));
        let linear_term: f64 = costate.map(|((costate, own), reference)| costate * (own - reference)).sum();
        let sum = outputs[states]
            + linear_term
            + self.quadratic_term(cell + 1, outputs)
            + self.rows(cell, outputs).map(term).sum::<f64>();
        if (sum + outputs.iter().sum::<f64>()).is_finite() { sum } else { f64::INFINITY }
    }
}
