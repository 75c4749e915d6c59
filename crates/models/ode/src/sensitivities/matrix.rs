//! Dense matrices with one instance in each lane, and their products with a model's sparse derivatives.

use std::ops::{Index, IndexMut};

use fearless_simd::{Level, dispatch};
use tvp::shared::Lanes;

/// Row after row.
#[derive(Clone, Default)]
pub(super) struct Matrix {
    pub entries: Vec<Lanes>,
    width: usize,
}

/// A sparse matrix: the places of its entries, and those entries.
pub(super) type Sparse<'a> = (&'a [(usize, usize)], &'a [Lanes]);

impl Index<usize> for Matrix {
    type Output = [Lanes];

    #[inline(always)]
    fn index(&self, row: usize) -> &[Lanes] {
        &self.entries[row * self.width..][..self.width]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [Lanes] {
        &mut self.entries[row * self.width..][..self.width]
    }
}

/// Each method works on the listed columns alone, and leaves the others as they are.
impl Matrix {
    pub fn zeros(rows: usize, width: usize) -> Self {
        Self { entries: vec![Lanes::ZERO; rows * width], width }
    }

    /// Copies the first rows of another matrix.
    pub fn copy(&mut self, other: &Self, rows: usize, columns: &[usize]) {
        dispatch!(Level::new(), _simd => for row in 0..rows {
            let (to, from) = (&mut self[row], &other[row]);
            for &column in columns {
                to[column] = from[column];
            }
        });
    }

    /// Adds a multiple of another matrix to the first rows.
    pub fn add(&mut self, factor: f64, other: &Self, rows: usize, columns: &[usize]) {
        dispatch!(Level::new(), _simd => for row in 0..rows {
            let (sums, terms) = (&mut self[row], &other[row]);
            for &column in columns {
                sums[column] += terms[column] * factor;
            }
        });
    }

    /// Sets the first rows to a sparse matrix times another. The sparse one's entries come row by row.
    pub fn set_product(&mut self, (places, entries): Sparse, other: &Self, rows: usize, columns: &[usize]) {
        let mut end = 0;
        dispatch!(Level::new(), _simd => for row in 0..rows {
            let start = end;
            end += places[start..].iter().take_while(|place| place.0 == row).count();
            let results = &mut self[row];
            for &column in columns {
                let mut sum = Lanes::ZERO;
                for (place, &entry) in places[start..end].iter().zip(&entries[start..end]) {
                    sum += entry * other.entries[place.1 * other.width + column];
                }
                results[column] = sum;
            }
        });
    }

    /// Adds SᵀHS to the lower triangle, for the lower triangle of a symmetric H that has entries only in `rows`.
    /// `product` is working memory for HS.
    pub fn add_congruence(
        &mut self,
        (places, entries): Sparse,
        sensitivity: &Self,
        [rows, columns]: [&[usize]; 2],
        product: &mut Self,
    ) {
        dispatch!(Level::new(), _simd => {
            for &row in rows {
                let results = &mut product[row];
                for &column in columns {
                    results[column] = Lanes::ZERO;
                }
            }
            for (&(first, second), &entry) in places.iter().zip(entries) {
                for (row, other) in [(first, second), (second, first)].into_iter().take(1 + usize::from(first != second)) {
                    let (sums, terms) = (&mut product[row], &sensitivity[other]);
                    for &column in columns {
                        sums[column] += entry * terms[column];
                    }
                }
            }
            for (position, &first) in columns.iter().enumerate() {
                for &second in &columns[..=position] {
                    let mut sum = self[first][second];
                    for &row in rows {
                        let start = row * sensitivity.width;
                        sum += sensitivity.entries[start + first] * product.entries[start + second];
                    }
                    self[first][second] = sum;
                }
            }
        });
    }
}

/// Adds the transpose of a sparse matrix times a vector to the sums. Columns beyond those are left out.
pub(super) fn add_transposed_product(sums: &mut [Lanes], (places, entries): Sparse, vector: &[Lanes]) {
    dispatch!(Level::new(), _simd => for (&(row, column), &entry) in places.iter().zip(entries) {
        if let Some(sum) = sums.get_mut(column) {
            *sum += entry * vector[row];
        }
    });
}

/// Replaces what is not finite by 0.
pub(super) fn keep_finite(entries: &mut [Lanes]) {
    dispatch!(Level::new(), _simd => for entry in entries {
        *entry = entry.finite_or_zero();
    });
}
