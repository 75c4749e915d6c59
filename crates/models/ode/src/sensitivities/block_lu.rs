//! A sparse LU factorisation of the Newton matrix of a Radau step.
//!
//! The matrix has a 2×2 block δᵢⱼ·I − h·A·diag(∂fᵢ/∂xⱼ at both stages) for each entry of the rates' Jacobian. The
//! eigenvalues of the tableau A are not real, so no real rate makes a diagonal block singular. The blocks are therefore
//! eliminated in their own order, which all lanes share.

use std::collections::{BTreeMap, BTreeSet};

use fearless_simd::{Level, dispatch};
use tvp::shared::Lanes;

use super::matrix::Matrix;
use crate::implicit::TABLEAU;

type Block = [[Lanes; 2]; 2];

/// Where the blocks of the factors lie. It is the same for every step.
#[derive(Default)]
pub(super) struct Pattern {
    pivots: Vec<Pivot>,
    /// The block of each entry of the Jacobian that is one of a rate by a state.
    blocks_of_entries: Vec<(usize, usize)>,
    blocks: usize,
}

/// The positions among the blocks that one step of the elimination works on.
struct Pivot {
    diagonal: usize,
    /// The later rows with a block in its column, and the later columns with one in its row, each with that block.
    below: Vec<(usize, usize)>,
    right: Vec<(usize, usize)>,
    /// For each pair of those, the block in which they meet.
    updated: Vec<usize>,
}

/// L below the diagonal, U above it, and on it the inverses of U's blocks.
#[derive(Clone, Default)]
pub(super) struct Factors(Vec<Block>);

impl Pattern {
    pub fn new(states: usize, jacobian: &[(usize, usize)]) -> Self {
        let own = jacobian.iter().enumerate().filter(|(_, place)| place.0.max(place.1) < states);
        let mut columns_of_rows: Vec<BTreeSet<usize>> = (0..states).map(|row| [row].into()).collect();
        own.clone().for_each(|(_, &(row, column))| _ = columns_of_rows[row].insert(column));
        let mut positions = BTreeMap::new();
        let mut position = |row: usize, column: usize| {
            let count = positions.len();
            *positions.entry((row, column)).or_insert(count)
        };
        let mut pivots = Vec::new();
        for k in 0..states {
            let columns: Vec<usize> = columns_of_rows[k].range(k + 1..).copied().collect();
            let rows: Vec<usize> = (k + 1..states).filter(|&row| columns_of_rows[row].contains(&k)).collect();
            rows.iter().for_each(|&row| columns_of_rows[row].extend(&columns));
            let pairs = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
            pivots.push(Pivot {
                diagonal: position(k, k),
                below: rows.iter().map(|&row| (row, position(row, k))).collect(),
                right: columns.iter().map(|&column| (column, position(k, column))).collect(),
                updated: pairs.map(|(row, column)| position(row, column)).collect(),
            });
        }
        let blocks_of_entries = own.map(|(entry, &(row, column))| (entry, position(row, column))).collect();
        Self { pivots, blocks_of_entries, blocks: positions.len() }
    }

    /// The multiplications of a factorisation, and of solving for one column.
    pub fn multiplications(&self) -> [usize; 2] {
        let updates: usize = self.pivots.iter().map(|pivot| pivot.updated.len()).sum();
        [8 * (self.blocks + updates), 4 * self.blocks]
    }

    /// Factorises the matrix of a step of this length, given the entries of the Jacobian at both stages.
    pub fn factorise(&self, length: f64, jacobians: [&[Lanes]; 2], Factors(blocks): &mut Factors) {
        blocks.clear();
        blocks.resize(self.blocks, Block::default());
        dispatch!(Level::new(), _simd => {
            for &(entry, block) in &self.blocks_of_entries {
                for (row, coefficients) in blocks[block].iter_mut().zip(TABLEAU) {
                    row[0] = jacobians[0][entry] * (-length * coefficients[0]);
                    row[1] = jacobians[1][entry] * (-length * coefficients[1]);
                }
            }
            for pivot in &self.pivots {
                let [[a, b], [c, d]] = blocks[pivot.diagonal];
                let (a, d) = (a + Lanes::splat(1.0), d + Lanes::splat(1.0));
                let reciprocal = Lanes::splat(1.0) / (a * d - b * c);
                let inverse = [[d * reciprocal, b * reciprocal * -1.0], [c * reciprocal * -1.0, a * reciprocal]];
                blocks[pivot.diagonal] = inverse;
                let mut updated = pivot.updated.iter();
                for &(_, below) in &pivot.below {
                    let multiplier = product(&blocks[below], &inverse);
                    blocks[below] = multiplier;
                    for (&(_, right), &target) in pivot.right.iter().zip(&mut updated) {
                        let change = product(&multiplier, &blocks[right]);
                        for (entry, &change) in blocks[target].as_flattened_mut().iter_mut().zip(change.as_flattened()) {
                            *entry -= change;
                        }
                    }
                }
            }
        });
    }

    /// Solves in place for these columns. Each stage has a matrix with a row for each state.
    pub fn solve(&self, Factors(blocks): &Factors, [first, second]: [&mut Matrix; 2], columns: &[usize]) {
        dispatch!(Level::new(), _simd => for &column in columns {
            for (k, pivot) in self.pivots.iter().enumerate() {
                let own = [first[k][column], second[k][column]];
                for &(row, block) in &pivot.below {
                    let change = apply(&blocks[block], own);
                    first[row][column] -= change[0];
                    second[row][column] -= change[1];
                }
            }
            for (k, pivot) in self.pivots.iter().enumerate().rev() {
                let mut own = [first[k][column], second[k][column]];
                for &(later, block) in &pivot.right {
                    let change = apply(&blocks[block], [first[later][column], second[later][column]]);
                    own = [own[0] - change[0], own[1] - change[1]];
                }
                [first[k][column], second[k][column]] = apply(&blocks[pivot.diagonal], own);
            }
        });
    }

    /// Solves with the transposed matrix in place. Each stage has a vector with an entry for each state.
    pub fn solve_transposed(&self, Factors(blocks): &Factors, [first, second]: [&mut [Lanes]; 2]) {
        dispatch!(Level::new(), _simd => {
            for (k, pivot) in self.pivots.iter().enumerate() {
                let own = apply(&transposed(&blocks[pivot.diagonal]), [first[k], second[k]]);
                [first[k], second[k]] = own;
                for &(later, block) in &pivot.right {
                    let change = apply(&transposed(&blocks[block]), own);
                    first[later] -= change[0];
                    second[later] -= change[1];
                }
            }
            for (k, pivot) in self.pivots.iter().enumerate().rev() {
                for &(row, block) in &pivot.below {
                    let change = apply(&transposed(&blocks[block]), [first[row], second[row]]);
                    first[k] -= change[0];
                    second[k] -= change[1];
                }
            }
        });
    }
}

#[inline(always)]
fn apply(block: &Block, [first, second]: [Lanes; 2]) -> [Lanes; 2] {
    [block[0][0] * first + block[0][1] * second, block[1][0] * first + block[1][1] * second]
}

#[inline(always)]
fn transposed(block: &Block) -> Block {
    [[block[0][0], block[1][0]], [block[0][1], block[1][1]]]
}

#[inline(always)]
fn product(left: &Block, right: &Block) -> Block {
    let right = transposed(right);
    [apply(&right, left[0]), apply(&right, left[1])]
}

#[cfg(test)]
mod tests {
    use tvp::shared::LANES;

    use super::*;

    const STATES: usize = 5;
    const LENGTH: f64 = 0.7;
    /// A ring, whose elimination fills the last row and column. One rate does not depend on its own state, and the last
    /// entry is by a control.
    const PLACES: [(usize, usize); 11] =
        [(0, 0), (0, 1), (0, 4), (1, 1), (1, 2), (2, 3), (3, 3), (3, 4), (4, 0), (4, 4), (4, 5)];

    /// Numbers without a pattern, which differ from lane to lane.
    fn irregular(seed: usize) -> Lanes {
        Lanes::from_fn(|lane| 3.0 * ((seed * LANES + lane) as f64).powi(2).sin())
    }

    /// The entry of I − h·A⊗J in the row of one stage and state, and the column of another.
    fn entry(jacobians: &[Vec<Lanes>; 2], row: (usize, usize), column: (usize, usize)) -> Lanes {
        let position = PLACES.iter().position(|&place| place == (row.1, column.1));
        let slope = position.map_or(Lanes::ZERO, |position| jacobians[column.0][position]);
        Lanes::splat(f64::from(row == column)) - slope * (LENGTH * TABLEAU[row.0][column.0])
    }

    #[test]
    fn its_solutions_meet_the_dense_system_and_its_transpose() {
        let jacobians = [0, 20].map(|first| Vec::from_iter((first..first + PLACES.len()).map(irregular)));
        let right = [40, 50].map(|first| Vec::from_iter((first..first + STATES).map(irregular)));
        let (pattern, mut factors) = (Pattern::new(STATES, &PLACES), Factors::default());
        pattern.factorise(LENGTH, [&jacobians[0], &jacobians[1]], &mut factors);
        assert!(pattern.blocks < STATES * STATES);

        let mut direct = [Matrix::zeros(STATES, 1), Matrix::zeros(STATES, 1)];
        (0..2).for_each(|stage| direct[stage].entries.clone_from(&right[stage]));
        pattern.solve(&factors, direct.each_mut(), &[0]);
        let mut adjoint = right.clone();
        pattern.solve_transposed(&factors, adjoint.each_mut().map(Vec::as_mut_slice));

        let all = || (0..2).flat_map(|stage| (0..STATES).map(move |state| (stage, state)));
        for row in all() {
            let mut residuals = [right[row.0][row.1]; 2];
            for column in all() {
                residuals[0] -= entry(&jacobians, row, column) * direct[column.0][column.1][0];
                residuals[1] -= entry(&jacobians, column, row) * adjoint[column.0][column.1];
            }
            assert!((0..LANES).all(|lane| residuals.iter().all(|own| own[lane].abs() < 1e-11)), "{row:?}");
        }
    }
}
