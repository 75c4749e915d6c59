//! The tracking cost in the small subspace, and its adjoint.

use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par, Scale, linalg::matmul::matmul};
use tvp::Grid;

use super::{
    modes::{BLOCK, FLOOR, Modes},
    response::Response,
};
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
    /// The cost of the control zero.
    uncontrolled: f64,
    /// For each output, the weight of each coordinate; and the outputs of the control zero, border after border.
    outputs: Vec<Vec<f64>>,
    uncontrolled_outputs: Vec<f64>,
}

/// What an evaluation does beside F. Each part may be empty.
#[derive(Default)]
pub(crate) struct Wanted<'a> {
    /// For the L² gradient of F plus the outputs times `weights`.
    pub gradient: &'a mut [f64],
    pub weights: &'a [f64],
    pub outputs: &'a mut [f64],
}

#[derive(Clone)]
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

    /// Writes `offset` plus the product with a vector.
    #[inline(always)]
    fn write_affine(&self, vector: &[f64], offset: &[f64], result: &mut [f64]) {
        let Self::Diagonal(diagonal) = self else {
            result.copy_from_slice(offset);
            return self.add_product(false, vector, result);
        };
        for ((result, offset), (factor, entry)) in
            result.iter_mut().zip(offset).zip(diagonal.iter().zip(vector))
        {
            *result = offset + factor * entry;
        }
    }

    /// Adds the product of the operator, or of its transpose, with a vector.
    #[inline(always)]
    fn add_product(&self, is_transposed: bool, vector: &[f64], sum: &mut [f64]) {
        match self {
            Self::Diagonal(diagonal) => sum
                .iter_mut()
                .zip(diagonal.iter().zip(vector))
                .for_each(|(sum, (factor, entry))| *sum += factor * entry),
            Self::Dense(matrix) => {
                let matrix = if is_transposed { matrix.transpose() } else { matrix.as_ref() };
                matmul(
                    ColMut::from_slice_mut(sum),
                    Accum::Add,
                    matrix,
                    ColRef::from_slice(vector),
                    1.0,
                    Par::Seq,
                );
            }
        }
    }
}

impl Model {
    pub(super) fn new(
        grid: &Grid,
        response: Response,
        tracking: &Mat<f64>,
        linear: &Mat<f64>,
        constants: Vec<f64>,
    ) -> Self {
        let linear = (0..linear.ncols()).flat_map(|border| linear.col_as_slice(border)).copied().collect();
        Self::from_parts(grid, response, Operator::new(tracking), linear, constants)
    }

    fn from_parts(
        grid: &Grid,
        response: Response,
        tracking: Operator,
        linear: Vec<f64>,
        constants: Vec<f64>,
    ) -> Self {
        let uncontrolled = constants
            .iter()
            .enumerate()
            .map(|(border, constant)| trapezoid_weight(grid, border) * constant)
            .sum();
        Self {
            grid: grid.clone(),
            step: Operator::new(&response.step),
            response,
            tracking,
            linear,
            constants,
            uncontrolled,
            outputs: Vec::new(),
            uncontrolled_outputs: Vec::new(),
        }
    }

    pub(super) fn with_outputs(self, outputs: Vec<Vec<f64>>, uncontrolled_outputs: Vec<f64>) -> Self {
        Self { outputs, uncontrolled_outputs, ..self }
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
        let (linear, constants) = (interpolate(&self.linear, self.size()), interpolate(&self.constants, 1));
        Self::from_parts(grid, Response { step, inputs }, self.tracking.clone(), linear, constants)
    }

    /// Like [`Modes::follow`], for any operators. It adds the response to the outputs, unless those are empty.
    fn follow(&self, control: &[f64], sums: &mut [f64], slopes: &mut [f64], outputs: &mut [f64]) {
        let (size, dimension, grid, count) =
            (self.size(), self.response.inputs.ncols(), &self.grid, self.outputs.len());
        let [mut state, mut drive, mut own_slope, mut spare] = [(); 4].map(|()| vec![0.0; size]);
        let mut driven_by = &[][..];
        for (cell, (control, linear)) in
            control.chunks_exact(dimension).zip(self.linear[size..].chunks_exact(size)).enumerate()
        {
            if !control.iter().eq(driven_by) {
                drive.fill(FLOOR);
                (0..dimension)
                    .for_each(|k| add_multiple(&mut drive, control[k], self.response.inputs.col_as_slice(k)));
                driven_by = control;
            }
            let slope = slopes.get_mut(cell * size..(cell + 1) * size).unwrap_or(&mut own_slope);
            self.step.write_affine(&state, &drive, &mut spare);
            std::mem::swap(&mut state, &mut spare);
            self.tracking.write_affine(&state, linear, slope);
            let own = outputs.get_mut((cell + 1) * count..).unwrap_or_default();
            own.iter_mut().zip(&self.outputs).for_each(|(output, weights)| *output += dot(weights, &state));
            let weight = if cell + 1 == grid.cells() { 0.25 } else { 0.5 };
            for ((sum, state), (slope, linear)) in sums.iter_mut().zip(&state).zip(slope.iter().zip(linear)) {
                *sum += weight * state * (slope + linear);
            }
        }
    }

    /// Returns the tracking cost, and that of the control zero, against which it cancels.
    pub fn evaluate(&self, control: &[f64], wanted: &mut Wanted) -> (f64, f64) {
        let (Wanted { gradient, weights, outputs }, count) = (wanted, self.outputs.len());
        outputs.iter_mut().zip(&self.uncontrolled_outputs).for_each(|(output, &base)| *output = base);
        let (size, dimension, grid) = (self.size(), self.response.inputs.ncols(), &self.grid);
        let (mut sums, mut slopes) =
            (vec![0.0; size], vec![0.0; if gradient.is_empty() { 0 } else { grid.cells() * size }]);
        match (&self.step, &self.tracking) {
            (Operator::Diagonal(step), Operator::Diagonal(tracking))
                if size >= BLOCK && outputs.is_empty() =>
            {
                let modes =
                    Modes { step, tracking, inputs: &self.response.inputs, linear: &self.linear[size..] };
                modes.follow(control, &mut sums, &mut slopes);
            }
            _ => self.follow(control, &mut sums, &mut slopes, outputs),
        }
        let cost = self.uncontrolled + grid.step() * sums.iter().sum::<f64>();
        if !gradient.is_empty() {
            slopes[(grid.cells() - 1) * size..].iter_mut().for_each(|slope| *slope /= 2.0);
            for (k, &weight) in weights.iter().skip(count).enumerate().filter(|pair| *pair.1 != 0.0) {
                add_multiple(
                    &mut slopes[k / count * size..][..size],
                    weight / grid.step(),
                    &self.outputs[k % count],
                );
            }
            for cell in (0..grid.cells() - 1).rev() {
                let (adjoint, later) = slopes[cell * size..][..2 * size].split_at_mut(size);
                self.step.add_product(true, later, adjoint);
            }
            let adjoints = MatRef::from_column_major_slice(&slopes, size, grid.cells());
            let gradient = MatMut::from_column_major_slice_mut(gradient, dimension, grid.cells());
            matmul(gradient, Accum::Replace, self.response.inputs.transpose(), adjoints, 1.0, Par::Seq);
        }
        (cost, self.uncontrolled)
    }
}
