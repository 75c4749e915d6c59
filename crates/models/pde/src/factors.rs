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
    assembly::{Matrices, multiply},
};

/// A step that multiplies a state by more than this has a matrix that is singular but for its rounding.
const MOST_AMPLIFICATION: f64 = 1e8;

/// Factors of M + step·A, with the identity in the rows and columns of fixed unknowns.
pub(crate) enum Factors {
    Cholesky(Llt<usize, f64>),
    Lu(Box<Lu<usize, f64>>),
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
        // The LU factorisation does not report a pivot that is zero, or only rounding.
        if factors.amplification(matrices) <= MOST_AMPLIFICATION { Ok(factors) } else { Err(Error::Singular) }
    }

    /// Roughly the most by which a step multiplies a state, by the power method. NaN for a zero pivot.
    fn amplification(&self, matrices: &Matrices) -> f64 {
        const STEPS: usize = 2;
        // The fractions of the golden ratio's multiples have a share of every mode.
        let mut state: Vec<f64> =
            (0..matrices.fixed_by.len()).map(|k| (0.618_034 * (k + 1) as f64).fract()).collect();
        let (mut next, mut factor) = (state.clone(), 0.0);
        for _ in 0..STEPS {
            multiply(&matrices.mass, &state, &mut next);
            matrices.clear_fixed(&mut next);
            self.solve(&mut next);
            factor = next.iter().map(|entry| entry.abs()).max_by(f64::total_cmp).unwrap_or(0.0);
            state
                .iter_mut()
                .zip(&next)
                .for_each(|(state, next)| *state = next / factor.max(f64::MIN_POSITIVE));
        }
        factor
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
