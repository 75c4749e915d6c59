//! A step of Radau IIA. Its stages X₁ and X₂ solve Xᵢ = x + h·Σⱼ Aᵢⱼ·f(Xⱼ), and it ends at X₂.
//!
//! By the implicit function theorem, the derivatives of the stages solve a linear system with the matrix of Newton's method,
//! and their adjoints one with its transpose.

use tvp::shared::{CellInputs, LANES, Lanes};

use super::{
    Function,
    block_lu::{Factors, Pattern},
    matrix::{Matrix, add_transposed_product},
    nodes::{Nodes, Sweep, WORK_PER_PRODUCT},
    workspace::Workspace,
};
use crate::implicit::TABLEAU;

/// Newton's method ends once its correction is this fraction of the stages, and fails after this many evaluations.
const TOLERANCE: f64 = 1e-13;
const MOST_EVALUATIONS: usize = 80;
/// A correction below this fraction that shrinks no further is rounding.
const NOISE: f64 = 1e-9;

pub(super) struct RadauStep {
    /// The nodes of its stages.
    pub nodes: [usize; 2],
    /// Those of the running cost at the stages, times the step's length.
    pub cost_weights: [f64; 2],
    pub factors: Factors,
}

impl RadauStep {
    pub fn advance(
        &mut self,
        sweep: Sweep,
        at: &CellInputs,
        pattern: &Pattern,
        nodes: &mut Nodes,
        space: &mut Workspace,
    ) {
        let (states, length) = (space.states, nodes.steps.step());
        let Sweep::Tangents { .. } = sweep else { return self.solve(at, pattern, nodes, space) };
        let (Workspace { point, stages, results, sums, .. }, columns) = (space, nodes.moving.clone());
        // The right-hand side is what the stage equations move by while the stages stay where they are.
        let mut fixed = std::mem::take(&mut stages[0]);
        (0..states).for_each(|row| fixed[row].fill(Lanes::ZERO));
        for (&node, results) in self.nodes.iter().zip(&mut *results) {
            results.set_product(nodes.jacobian(node), &fixed, states, &columns);
        }
        stages[0] = fixed;
        for (stage, coefficients) in stages.iter_mut().zip(TABLEAU) {
            stage.copy(point, states, &columns);
            (0..2).for_each(|k| stage.add(length * coefficients[k], &results[k], states, &columns));
        }
        pattern.solve(&self.factors, stages.each_mut(), &columns);
        nodes.work += WORK_PER_PRODUCT * (LANES * pattern.multiplications()[1] * columns.len()) as f64;
        for k in 0..2 {
            nodes.apply(sweep, self.nodes[k], at, &stages[k], &mut results[k]);
            columns
                .iter()
                .for_each(|&column| sums[0][column] += results[k][states][column] * self.cost_weights[k]);
        }
        point.copy(&stages[1], states, &columns);
    }

    /// Newton's method. A lane whose step shrinks neither its residual nor its correction takes half of it instead.
    fn solve(&mut self, at: &CellInputs, pattern: &Pattern, nodes: &mut Nodes, space: &mut Workspace) {
        let (Workspace { states, point, stages, results, sums }, length) = (space, nodes.steps.step());
        let states = *states;
        stages.iter_mut().for_each(|stage| stage.copy(point, states, &[0]));
        let [mut corrections, mut steps] = [(); 2].map(|()| [(); 2].map(|()| Matrix::zeros(states, 1)));
        let (mut accepted, mut is_solved) = ([[f64::INFINITY; 2]; LANES], [false; LANES]);
        for _ in 0..MOST_EVALUATIONS {
            (0..2)
                .for_each(|k| nodes.apply(Sweep::Recording, self.nodes[k], at, &stages[k], &mut results[k]));
            for ((correction, stage), coefficients) in corrections.iter_mut().zip(&*stages).zip(TABLEAU) {
                correction.copy(point, states, &[0]);
                correction.add(-1.0, stage, states, &[0]);
                (0..2).for_each(|k| correction.add(length * coefficients[k], &results[k], states, &[0]));
            }
            let residual = norm(&corrections, states);
            pattern.factorise(length, self.nodes.map(|node| nodes.jacobian(node).1), &mut self.factors);
            pattern.solve(&self.factors, corrections.each_mut(), &[0]);
            nodes.work += WORK_PER_PRODUCT * (LANES * pattern.multiplications().iter().sum::<usize>()) as f64;
            let (change, size) = (norm(&corrections, states), norm(stages, states));
            let mut is_open = false;
            for lane in 0..at.count {
                let [old_residual, old_change] = accepted[lane];
                let has_shrunk = residual[lane] < old_residual || change[lane] < old_change / 2.0;
                is_solved[lane] |= change[lane] <= if has_shrunk { TOLERANCE } else { NOISE } * size[lane];
                if is_solved[lane] || (!has_shrunk && old_change == f64::INFINITY) {
                    continue;
                }
                is_open = true;
                if has_shrunk {
                    accepted[lane] = [residual[lane], change[lane]];
                }
                for (k, row) in (0..2).flat_map(|k| (0..states).map(move |row| (k, row))) {
                    let step = &mut steps[k][row][0][lane];
                    *step = if has_shrunk { corrections[k][row][0][lane] } else { *step / 2.0 };
                    stages[k][row][0][lane] += if has_shrunk { *step } else { -*step };
                }
            }
            if !is_open {
                break;
            }
        }
        point.copy(&stages[1], states, &[0]);
        sums[0][0] +=
            results[0][states][0] * self.cost_weights[0] + results[1][states][0] * self.cost_weights[1];
        (0..at.count).filter(|&lane| !is_solved[lane]).for_each(|lane| sums[0][0][lane] = f64::NAN);
    }

    /// Takes the adjoint of the states from the step's end to its start, and sets the weights of its nodes.
    pub fn retreat(&self, pattern: &Pattern, nodes: &mut Nodes, adjoint: &mut [Lanes], cost_weight: Lanes) {
        let (states, length) = (adjoint.len(), nodes.steps.step());
        let mut multipliers = [vec![Lanes::ZERO; states], adjoint.to_vec()];
        for (k, multipliers) in multipliers.iter_mut().enumerate() {
            let mut weights = vec![Lanes::ZERO; nodes.shape(Function::Rates).sparsity.outputs];
            weights[states] = cost_weight * self.cost_weights[k];
            add_transposed_product(multipliers, nodes.jacobian(self.nodes[k]), &weights);
            nodes.list[self.nodes[k]].weights = weights;
        }
        pattern.solve_transposed(&self.factors, multipliers.each_mut().map(Vec::as_mut_slice));
        for (row, adjoint) in adjoint.iter_mut().enumerate() {
            let [first, second] = [multipliers[0][row], multipliers[1][row]];
            *adjoint = first + second;
            for (k, &node) in self.nodes.iter().enumerate() {
                nodes.list[node].weights[row] = (first * TABLEAU[0][k] + second * TABLEAU[1][k]) * length;
            }
        }
    }
}

/// The Euclidean norm of the first rows of both stages.
fn norm(stages: &[Matrix; 2], rows: usize) -> Lanes {
    let entries = stages.iter().flat_map(|stage| &stage.entries[..rows]);
    let squares = entries.fold(Lanes::ZERO, |sum, &entry| sum + entry * entry);
    Lanes::from_fn(|lane| squares[lane].sqrt())
}
