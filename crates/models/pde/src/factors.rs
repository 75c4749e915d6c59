//! The sparse factorisation behind an implicit Euler step.

use faer::{
    MatMut, Side,
    linalg::solvers::Solve,
    sparse::{
        SparseColMatRef, SymbolicSparseColMatRef,
        linalg::solvers::{Llt, Lu},
    },
};
use nalgebra_sparse::CscMatrix;

use crate::{
    Error,
    assembly::{Matrices, Matrix},
};

/// Factors of M + step·A, with the identity in the rows and columns of fixed unknowns.
pub(crate) enum Factors {
    Cholesky(Llt<usize, f64>),
    Lu(Box<Lu<usize, f64>>),
}

impl Matrices {
    pub fn step_matrix(&self, step: f64) -> Matrix {
        &self.mass + &self.operator * step
    }
}

impl Factors {
    pub fn new(matrices: &Matrices, step: f64) -> Result<Self, Error> {
        let is_fixed = |unknown: usize| matrices.fixed_by[unknown].is_some();
        let kept = matrices
            .step_matrix(step)
            .filter(|row, column, _| row == column || !(is_fixed(row) || is_fixed(column)));
        let mut matrix = CscMatrix::from(&kept);
        matrix.triplet_iter_mut().filter(|entry| is_fixed(entry.0)).for_each(|entry| *entry.2 = 1.0);
        let (size, (offsets, rows, values)) = (matrix.nrows(), matrix.csc_data());
        let view = SparseColMatRef::new(
            SymbolicSparseColMatRef::new_checked(size, size, offsets, None, rows),
            values,
        );
        // A strongly negative reaction makes even a symmetric matrix indefinite.
        let factors = match matrices.is_symmetric.then(|| view.sp_cholesky(Side::Lower)) {
            Some(Ok(factors)) => Self::Cholesky(factors),
            _ => Self::Lu(Box::new(view.sp_lu().map_err(|_| Error::Singular)?)),
        };
        // The LU factorisation does not report a zero pivot.
        let mut probe = vec![1.0; size];
        factors.solve(&mut probe);
        if probe.iter().all(|entry| entry.is_finite()) { Ok(factors) } else { Err(Error::Singular) }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        match self {
            Self::Cholesky(factors) => factors.solve_in_place(column(vector)),
            Self::Lu(factors) => factors.solve_in_place(column(vector)),
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        match self {
            Self::Cholesky(_) => self.solve(vector),
            Self::Lu(factors) => factors.solve_transpose_in_place(column(vector)),
        }
    }
}

fn column(vector: &mut [f64]) -> MatMut<'_, f64> {
    let rows = vector.len();
    MatMut::from_column_major_slice_mut(vector, rows, 1)
}
