//! The tracking cost in the small subspace, and its adjoint.

use faer::{Accum, Mat, MatMut, MatRef, Par, Scale, linalg::matmul::matmul};
use tvp::Grid;

use super::Response;
use crate::{assembly::dot, loads::add_multiple, stepping::trapezoid_weight};

/// At each border the cost is ½zᵀ·`tracking`·z + `linear`ᵀz + a constant.
pub(crate) struct Model {
    grid: Grid,
    response: Response,
    step: Operator,
    tracking: Operator,
    /// Border after border.
    linear: Vec<f64>,
    constants: Vec<f64>,
}

enum Operator {
    Diagonal(Vec<f64>),
    Dense(Mat<f64>),
}

impl Operator {
    fn new(matrix: &Mat<f64>) -> Self {
        let size = matrix.nrows();
        let rest =
            Mat::from_fn(size, size, |row, column| if row == column { 0.0 } else { matrix[(row, column)] });
        if rest.norm_max() <= 1e-13 * matrix.norm_max() {
            Self::Diagonal((0..size).map(|k| matrix[(k, k)]).collect())
        } else {
            Self::Dense(matrix.clone())
        }
    }

    /// Adds the product of the operator, or of its transpose, with each of some columns.
    #[inline]
    fn add_product(&self, is_transposed: bool, columns: &[f64], sums: &mut [f64]) {
        match self {
            Self::Diagonal(diagonal) => {
                for (sums, column) in
                    sums.chunks_exact_mut(diagonal.len()).zip(columns.chunks_exact(diagonal.len()))
                {
                    sums.iter_mut()
                        .zip(diagonal.iter().zip(column))
                        .for_each(|(sum, (factor, entry))| *sum += factor * entry);
                }
            }
            Self::Dense(matrix) => {
                let (rows, count) = (matrix.nrows(), sums.len() / matrix.nrows());
                let matrix = if is_transposed { matrix.transpose() } else { matrix.as_ref() };
                let columns = MatRef::from_column_major_slice(columns, rows, count);
                matmul(
                    MatMut::from_column_major_slice_mut(sums, rows, count),
                    Accum::Add,
                    matrix,
                    columns,
                    1.0,
                    Par::Seq,
                );
            }
        }
    }
}

/// Keeps a decaying state away from the subnormal numbers, which are slow.
const FLOOR: f64 = 1e-150;

impl Model {
    pub(super) fn new(
        grid: &Grid,
        response: Response,
        tracking: &Mat<f64>,
        linear: &Mat<f64>,
        constants: Vec<f64>,
    ) -> Self {
        let linear = (0..linear.ncols()).flat_map(|border| linear.col_as_slice(border)).copied().collect();
        Self {
            grid: grid.clone(),
            step: Operator::new(&response.step),
            response,
            tracking: Operator::new(tracking),
            linear,
            constants,
        }
    }

    pub fn size(&self) -> usize {
        self.response.step.nrows()
    }

    pub fn operations_per_cell(&self) -> f64 {
        let dense = [&self.step, &self.step, &self.tracking]
            .into_iter()
            .filter(|operator| matches!(operator, Operator::Dense(_)));
        (self.size() * (12 + dense.count() * self.size() / 2)) as f64
    }

    /// The same equation with longer steps. The uncontrolled solution is interpolated.
    pub fn coarsened(&self, grid: &Grid) -> Self {
        let ratio = grid.step() / self.grid.step();
        let step = self.response.rescale(ratio, &self.response.step);
        let inputs = Scale(ratio) * self.response.rescale(ratio, &self.response.inputs);
        let interpolate = |values: &[f64], width: usize| -> Vec<f64> {
            let at = |border: usize| {
                let earlier = ((border as f64 * ratio) as usize).min(self.grid.cells() - 1);
                let (share, pair) = (border as f64 * ratio - earlier as f64, &values[earlier * width..]);
                (0..width).map(move |k| pair[k] + share * (pair[width + k] - pair[k]))
            };
            (0..=grid.cells()).flat_map(at).collect()
        };
        let tracking = match &self.tracking {
            Operator::Diagonal(diagonal) => Operator::Diagonal(diagonal.clone()),
            Operator::Dense(matrix) => Operator::Dense(matrix.clone()),
        };
        let (linear, constants) = (interpolate(&self.linear, self.size()), interpolate(&self.constants, 1));
        Self {
            grid: grid.clone(),
            step: Operator::new(&step),
            response: Response { step, inputs },
            tracking,
            linear,
            constants,
        }
    }

    /// Returns the tracking cost, and that of the control zero, against which it cancels. Writes the
    /// L² gradient unless that is empty.
    pub fn evaluate(&self, control: &[f64], gradient: &mut [f64]) -> (f64, f64) {
        let (size, dimension, grid) = (self.size(), self.response.inputs.ncols(), &self.grid);
        let mut states = Vec::with_capacity(self.linear.len());
        states.resize(size, 0.0);
        let (mut drive, mut driven_by) = (vec![FLOOR; size], &[][..]);
        for (cell, control) in control.chunks_exact(dimension).enumerate() {
            if !control.iter().eq(driven_by) {
                drive.fill(FLOOR);
                (0..dimension)
                    .for_each(|k| add_multiple(&mut drive, control[k], self.response.inputs.col_as_slice(k)));
                driven_by = control;
            }
            states.extend_from_slice(&drive);
            let (previous, next) = states[cell * size..].split_at_mut(size);
            self.step.add_product(false, previous, next);
        }
        let mut slopes = self.linear.clone();
        self.tracking.add_product(false, &states, &mut slopes);
        let (mut cost, mut uncontrolled) = (0.0, 0.0);
        for (border, ((state, slope), linear)) in states
            .chunks_exact(size)
            .zip(slopes.chunks_exact(size))
            .zip(self.linear.chunks_exact(size))
            .enumerate()
        {
            let (weight, constant) = (trapezoid_weight(grid, border), self.constants[border]);
            cost += weight * (constant + (dot(state, slope) + dot(state, linear)) / 2.0);
            uncontrolled += weight * constant;
        }
        if !gradient.is_empty() {
            slopes[grid.cells() * size..].iter_mut().for_each(|slope| *slope /= 2.0);
            for border in (1..grid.cells()).rev() {
                let (adjoint, later) = slopes[border * size..][..2 * size].split_at_mut(size);
                self.step.add_product(true, later, adjoint);
            }
            let adjoints = MatRef::from_column_major_slice(&slopes[size..], size, grid.cells());
            let gradient = MatMut::from_column_major_slice_mut(gradient, dimension, grid.cells());
            matmul(gradient, Accum::Replace, self.response.inputs.transpose(), adjoints, 1.0, Par::Seq);
        }
        (cost, uncontrolled)
    }
}
