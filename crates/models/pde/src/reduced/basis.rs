//! A small basis, orthonormal in L², for the response to the controls.

use faer::{ColRef, Mat, MatRef, Side};

use super::response::Response;
use crate::{
    assembly::{Matrix, dot, multiply},
    factors::Factors,
    stepping::System,
};

pub(super) fn find(system: &System) -> Option<(Mat<f64>, Response)> {
    const TOLERANCE: f64 = 1e-12;
    const MOST_ENTRIES: usize = 100_000_000;
    let (cells, inputs) = (system.grid.cells(), system.loads.inputs.len());
    // A step between the shortest and the longest time scale resolves both with few vectors.
    let stretch = (cells as f64).sqrt() / 2.0 + 1.0;
    let factors = Factors::new(&system.matrices, stretch * system.grid.step()).ok()?;
    let mut arnoldi = Arnoldi { system, vectors: Vec::new(), columns: Vec::new() };
    let mut starts = Vec::new();
    for input in &system.loads.inputs {
        let mut pulse = input.clone();
        system.factors.solve(&mut pulse);
        starts.push(arnoldi.extend(pulse));
    }
    let most = (160 * inputs).min(1000).min(MOST_ENTRIES / system.unknowns());
    let mut previous: Option<Mat<f64>> = None;
    while arnoldi.count() > 0 && arnoldi.columns.len() < most {
        for _ in 0..(6 * inputs).max(arnoldi.count() / 6) {
            if arnoldi.columns.len() < arnoldi.count() {
                let mut next = vec![0.0; system.unknowns()];
                system.carry(&arnoldi.vectors[arnoldi.columns.len() * next.len()..], &mut next);
                factors.solve(&mut next);
                let column = arnoldi.extend(next);
                arnoldi.columns.push(column);
            }
        }
        let size = arnoldi.columns.len();
        let padded = |columns: &[Vec<f64>]| {
            Mat::from_fn(size, columns.len(), |row, k| columns[k].get(row).copied().unwrap_or(0.0))
        };
        let response = Response { step: padded(&arnoldi.columns), inputs: padded(&starts) }
            .with_step_scaled(1.0 / stretch);
        let snapshots = response.snapshots(cells);
        let change = previous.map_or(f64::INFINITY, |mut previous| {
            previous.resize_with(size, snapshots.ncols(), |_, _| 0.0);
            (&snapshots - previous).norm_l2()
        });
        if change <= TOLERANCE * snapshots.norm_l2() || size == arnoldi.count() {
            let (rotation, response) = compress(&response, &snapshots, system.matrices.is_symmetric)?;
            let basis = arnoldi.basis().subcols(0, size) * rotation;
            let gram = basis.transpose() * times(&system.matrices.mass, &basis);
            let is_orthonormal =
                (gram - Mat::<f64>::identity(basis.ncols(), basis.ncols())).norm_max() < 1e-11;
            return is_orthonormal.then_some((basis, response));
        }
        previous = Some(snapshots);
    }
    None
}

struct Arnoldi<'a> {
    system: &'a System,
    vectors: Vec<f64>,
    /// The coordinates of each vector's image under the long step.
    columns: Vec<Vec<f64>>,
}

impl Arnoldi<'_> {
    fn count(&self) -> usize {
        self.vectors.len() / self.system.unknowns()
    }

    fn basis(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.vectors, self.system.unknowns(), self.count())
    }

    /// Adds what is new in a vector to the basis, and returns the vector's coordinates.
    fn extend(&mut self, mut vector: Vec<f64>) -> Vec<f64> {
        let (mass, mut weighted) = (&self.system.matrices.mass, vec![0.0; vector.len()]);
        let mut coordinates = vec![0.0; self.count()];
        multiply(mass, &vector, &mut weighted);
        let original = dot(&vector, &weighted).sqrt();
        for _ in 0..2 {
            let overlap = self.basis().transpose() * ColRef::from_slice(&weighted);
            vector
                .iter_mut()
                .zip((self.basis() * &overlap).iter())
                .for_each(|(entry, known)| *entry -= known);
            coordinates.iter_mut().zip(overlap.iter()).for_each(|(sum, part)| *sum += part);
            multiply(mass, &vector, &mut weighted);
        }
        let norm = dot(&vector, &weighted).sqrt();
        if norm > 1e-14 * original && self.count() < vector.len() {
            self.vectors.extend(vector.iter().map(|entry| entry / norm));
            coordinates.push(norm);
        }
        coordinates
    }
}

/// The directions that the snapshots use, and the response in them: diagonal if it is symmetric.
fn compress(response: &Response, snapshots: &Mat<f64>, is_symmetric: bool) -> Option<(Mat<f64>, Response)> {
    let decomposition = snapshots.thin_svd().ok()?;
    let values = decomposition.S().column_vector();
    let rank = values.iter().take_while(|&&value| value > 3e-14 * values[0]).count().max(1);
    let mut rotation = decomposition.U().subcols(0, rank).to_owned();
    let mut step = rotation.transpose() * &response.step * &rotation;
    if is_symmetric {
        let modes = step.self_adjoint_eigen(Side::Lower).ok()?;
        rotation = rotation * modes.U();
        step = Mat::from_fn(rank, rank, |row, column| if row == column { modes.S()[row] } else { 0.0 });
    }
    let inputs = rotation.transpose() * &response.inputs;
    Some((rotation, Response { step, inputs }))
}

pub(super) fn times(matrix: &Matrix, columns: &Mat<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(columns.nrows(), columns.ncols());
    (0..columns.ncols()).for_each(|k| multiply(matrix, columns.col_as_slice(k), product.col_as_slice_mut(k)));
    product
}
