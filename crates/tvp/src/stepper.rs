//! A cost that advances a state cell by cell.

use crate::{AdmissibleSet, CostError, Error};

/// F as a sum over the cells, each of which depends on the earlier ones only through a state x.
///
/// [`Cost::stepper`](crate::Cost::stepper) makes one, and the default strategy then searches forward
/// over the true dynamics. Two methods are required, and neither needs a derivative. Each thread gets a
/// stepper of its own, so it may keep working memory. Cells come in any order. Test it with
/// [`check_methods`](crate::check_methods).
///
/// ```
/// use tvp::{Batch, CostError, Stepper};
///
/// /// A store that should hold 3 units.
/// struct Store;
///
/// impl Stepper for Store {
///     fn initial_state(&self) -> &[f64] {
///         &[0.0]
///     }
///
///     fn advance(&mut self, _cell: usize, batch: &mut Batch) -> Result<(), CostError> {
///         for node in 0..batch.nodes() {
///             batch.states[node] += batch.controls[node];
///             batch.costs[node] += (batch.states[node] - 3.0).abs();
///         }
///         Ok(())
///     }
/// }
/// ```
pub trait Stepper {
    /// The state at the start. It may be empty.
    fn initial_state(&self) -> &[f64];

    /// Takes each node's state to the end of a cell, and adds the cell's part of F to its cost. The last
    /// cell's part includes any terminal cost. Where a node diverges, write a number that is not finite.
    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError>;

    /// Takes one state through a cell whose values are mixed, and returns the cell's part of F.
    ///
    /// The default mixes the results of [`Stepper::advance`], and smooths nothing.
    fn advance_mixed(&mut self, mixed: &MixedCell, state: &mut [f64]) -> Result<f64, CostError> {
        let outcomes = Outcomes::new(self, mixed, state)?;
        for (entry, by_value) in state.iter_mut().zip(outcomes.states.chunks_exact(mixed.shares.len())) {
            *entry = mixed.mean(by_value);
        }
        Ok(mixed.mean(&outcomes.costs))
    }

    /// Writes the derivatives of the Hamiltonian of [`Stepper::advance_mixed`] from `state`. It is the sum
    /// of the next state and the cell's cost, each times its weight.
    ///
    /// The default takes central differences.
    fn differentiate(
        &mut self,
        mixed: &MixedCell,
        state: &[f64],
        hamiltonian: &mut Hamiltonian,
    ) -> Result<(), CostError> {
        /// Near the cube root of the rounding error, which balances it with that of the formula.
        const RELATIVE_STEP: f64 = 1e-5;
        Error::check_size("derivatives by the state", state.len(), hamiltonian.by_state.len())?;
        Error::check_size("derivatives by the shares", mixed.shares.len(), hamiltonian.by_share.len())?;
        let mut moved = state.to_vec();
        for k in 0..state.len() {
            // A step as wide as the smoothing rounds the kinks off.
            let width = mixed.smoothing.get(k).copied().unwrap_or(0.0);
            let step = (RELATIVE_STEP * state[k].abs().max(1.0)).max(width);
            let mut sides = [step, -step];
            for side in &mut sides {
                moved[k] = state[k] + *side;
                *side = mixed.mean(&Outcomes::new(self, mixed, &moved)?.weighted(hamiltonian));
            }
            moved[k] = state[k];
            hamiltonian.by_state[k] = (sides[0] - sides[1]) / (2.0 * step);
        }
        let by_share = Outcomes::new(self, mixed, state)?.weighted(hamiltonian);
        hamiltonian.by_share.copy_from_slice(&by_share);
        Ok(())
    }

    /// Whether [`Stepper::advance_mixed`] is affine in the state and the shares, its cost is convex in
    /// those and the smoothing together, and [`Stepper::differentiate`] is exact. Proofs rest on this.
    fn is_convex(&self) -> bool {
        false
    }
}

/// Many nodes of a search, each with a state, a control for the next cell, and a cost so far.
///
/// Component `k` of node `j` is at `k * nodes + j`, so that a loop over the nodes vectorises.
#[derive(Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// The states.
    pub states: &'a mut [f64],
    /// The controls.
    pub controls: &'a [f64],
    /// One cost per node.
    pub costs: &'a mut [f64],
    /// In a search over variants of the values: each node's variant times the number of values, plus its value.
    #[doc(hidden)]
    pub variants: &'a [u32],
}

impl<'a> Batch<'a> {
    /// A batch with one node for each cost.
    pub fn new(states: &'a mut [f64], controls: &'a [f64], costs: &'a mut [f64]) -> Self {
        Self { states, controls, costs, variants: &[] }
    }

    /// The same batch with these variants.
    #[doc(hidden)]
    pub fn with_variants(self, variants: &'a [u32]) -> Self {
        Self { variants, ..self }
    }

    /// The number of nodes.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.costs.len()
    }
}

/// One cell of a relaxed control.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct MixedCell<'a> {
    /// The cell.
    pub cell: usize,
    /// The admissible set.
    pub set: &'a AdmissibleSet,
    /// The share of each of its values. They add up to 1.
    pub shares: &'a [f64],
    /// For each state, the width over which to round off kinks in it, as of `max`, `min` and `abs`.
    /// Empty where the exact model is wanted.
    pub smoothing: &'a [f64],
}

impl<'a> MixedCell<'a> {
    /// A cell of the exact model.
    pub fn new(cell: usize, set: &'a AdmissibleSet, shares: &'a [f64]) -> Self {
        Self { cell, set, shares, smoothing: &[] }
    }

    /// The same cell with this smoothing.
    pub fn with_smoothing(self, smoothing: &'a [f64]) -> Self {
        Self { smoothing, ..self }
    }

    /// The mean of one number per value. A value without a share may have any number.
    pub fn mean(&self, by_value: &[f64]) -> f64 {
        let terms = self.shares.iter().zip(by_value);
        terms.map(|(&share, number)| if share > 0.0 { share * number } else { 0.0 }).sum()
    }
}

/// The weights of a cell's Hamiltonian, and where its derivatives go.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hamiltonian<'a> {
    /// The weights of the next state: the costate λ at the cell's end.
    pub costate: &'a [f64],
    /// The weight of the cell's cost.
    pub cost_weight: f64,
    /// For the derivative by the state at the cell's start.
    pub by_state: &'a mut [f64],
    /// For the derivative by each value's share. A constant added to all makes no difference.
    pub by_share: &'a mut [f64],
}

impl<'a> Hamiltonian<'a> {
    /// The Hamiltonian with these weights.
    pub fn new(
        costate: &'a [f64],
        cost_weight: f64,
        by_state: &'a mut [f64],
        by_share: &'a mut [f64],
    ) -> Self {
        Self { costate, cost_weight, by_state, by_share }
    }
}

/// What each admissible value makes of one state, laid out as in a [`Batch`].
struct Outcomes {
    states: Vec<f64>,
    costs: Vec<f64>,
}

impl Outcomes {
    fn new(
        stepper: &mut (impl Stepper + ?Sized),
        mixed: &MixedCell,
        state: &[f64],
    ) -> Result<Self, CostError> {
        let values = mixed.set.count();
        Error::check_size("shares", values, mixed.shares.len())?;
        let mut states: Vec<f64> =
            state.iter().flat_map(|&entry| std::iter::repeat_n(entry, values)).collect();
        let mut costs = vec![0.0; values];
        stepper.advance(mixed.cell, &mut Batch::new(&mut states, mixed.set.columns(), &mut costs))?;
        Ok(Self { states, costs })
    }

    /// The Hamiltonian of each value.
    fn weighted(self, hamiltonian: &Hamiltonian) -> Vec<f64> {
        let mut sums: Vec<f64> = self.costs.iter().map(|cost| hamiltonian.cost_weight * cost).collect();
        for (by_value, weight) in self.states.chunks_exact(self.costs.len()).zip(hamiltonian.costate) {
            sums.iter_mut().zip(by_value).for_each(|(sum, entry)| *sum += weight * entry);
        }
        sums
    }
}
