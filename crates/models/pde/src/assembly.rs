//! The global matrices.

use std::collections::BTreeMap;

use nalgebra_sparse::{CooMatrix, CsrMatrix};

use crate::{
    Equation, Error, Field, Tracking, Warning,
    element::Sample,
    equation::Kind,
    mesh::{Edge, length, longest_side, signed_area},
    quadrature::Rules,
    space::{Space, point},
};

pub(crate) type Matrix = CsrMatrix<f64>;

/// Writes `matrix` times `vector`.
pub(crate) fn multiply(matrix: &Matrix, vector: &[f64], product: &mut [f64]) {
    let (offsets, columns, values) = matrix.csr_data();
    for (product, row) in product.iter_mut().zip(offsets.windows(2)) {
        *product = columns[row[0]..row[1]]
            .iter()
            .zip(&values[row[0]..row[1]])
            .map(|(&column, value)| value * vector[column])
            .sum();
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums let the loop vectorise.
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a_blocks
        .iter()
        .zip(b_blocks)
        .fold([0.0; 4], |sums: [f64; 4], (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The semi-discrete problem: M·y′ + A·y = loads, at the cost ½eᵀQe for the deviation e.
pub(crate) struct Matrices {
    pub mass: Matrix,
    pub operator: Matrix,
    pub tracking: Matrix,
    pub is_symmetric: bool,
    /// For each of the equation's boundary conditions, the edges on which it holds.
    pub edges: Vec<Vec<Edge>>,
    /// For each unknown, the Dirichlet condition that fixes it.
    pub fixed_by: Vec<Option<usize>>,
    pub least_reaction: f64,
    pub warnings: Vec<Warning>,
}

impl Matrices {
    pub fn new(
        space: &Space,
        rules: &Rules,
        equation: &Equation,
        tracking: &Tracking,
    ) -> Result<Self, Error> {
        let mut owners = BTreeMap::new();
        for (condition, (name, _)) in equation.boundaries.iter().enumerate() {
            owners.extend(space.mesh.part(name)?.iter().map(|&edge| (edge, condition)));
        }
        let mut edges = vec![Vec::new(); equation.boundaries.len()];
        owners.into_iter().for_each(|(edge, condition)| edges[condition].push(edge));

        let samples = space.element.sample(&rules.matrices);
        let mut interior = Interior {
            equation,
            is_symmetric: true,
            peclet: (0.0, [0.0; 2]),
            least_reaction: 0.0,
            degree: space.element.degree,
        };
        let mut operator = Builder::new(space);
        for (corners, unknowns) in space.triangles() {
            operator.add(unknowns, |local| interior.add(corners, &samples, local))?;
        }
        let (on_edge, mut fixed_by) = (space.element.sample(&rules.edges), vec![None; space.points.len()]);
        for (condition, (_, boundary)) in equation.boundaries.iter().enumerate() {
            for (corners, unknowns) in edges[condition].iter().map(|&edge| space.edge(edge)) {
                match &boundary.kind {
                    Kind::Robin(transfer) => operator.add_mass(
                        corners,
                        &unknowns,
                        &on_edge,
                        transfer,
                        "the transfer coefficient",
                    )?,
                    Kind::Dirichlet => {
                        unknowns.iter().for_each(|&unknown| fixed_by[unknown] = Some(condition))
                    }
                    Kind::Neumann => {}
                }
            }
        }

        let region = tracking.region.as_ref().map(|name| space.mesh.region(name)).transpose()?;
        let (mut mass, mut weighted, one) = (Builder::new(space), Builder::new(space), Field::from(1.0));
        for (triangle, (corners, unknowns)) in space.triangles().enumerate() {
            mass.add_mass(corners, unknowns, &samples, &one, "the mass")?;
            if region.is_none_or(|region| region.contains(&triangle)) {
                weighted.add_mass(corners, unknowns, &samples, &tracking.weight, "the tracking weight")?;
            }
        }
        let (peclet, point) = interior.peclet;
        let mut warnings = space.mesh.warnings().to_vec();
        warnings.extend((peclet > 1.0).then_some(Warning::StrongConvection { peclet, point }));
        let [mass, operator, tracking] =
            [mass, operator, weighted].map(|builder| Matrix::from(&builder.entries));
        let Interior { is_symmetric, least_reaction, .. } = interior;
        Ok(Self { mass, operator, tracking, is_symmetric, edges, fixed_by, least_reaction, warnings })
    }

    pub fn step_matrix(&self, step: f64) -> Matrix {
        &self.mass + &self.operator * step
    }

    pub fn clear_fixed(&self, vector: &mut [f64]) {
        vector
            .iter_mut()
            .zip(&self.fixed_by)
            .filter(|(_, by)| by.is_some())
            .for_each(|(entry, _)| *entry = 0.0);
    }
}

/// The area of a triangle, or the length of an edge that is given as one.
pub(crate) fn measure(corners: [[f64; 2]; 3]) -> f64 {
    if corners[1] == corners[2] { length(corners[0], corners[1]) } else { signed_area(corners) }
}

struct Builder {
    entries: CooMatrix<f64>,
    local: Vec<f64>,
}

impl Builder {
    fn new(space: &Space) -> Self {
        Self { entries: CooMatrix::new(space.points.len(), space.points.len()), local: Vec::new() }
    }

    fn add(
        &mut self,
        unknowns: &[usize],
        fill: impl FnOnce(&mut [f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.local.clear();
        self.local.resize(unknowns.len().pow(2), 0.0);
        fill(&mut self.local)?;
        for (&row, values) in unknowns.iter().zip(self.local.chunks_exact(unknowns.len())) {
            unknowns.iter().zip(values).for_each(|(&column, &value)| self.entries.push(row, column, value));
        }
        Ok(())
    }

    fn add_mass(
        &mut self,
        corners: [[f64; 2]; 3],
        unknowns: &[usize],
        samples: &[Sample],
        weight: &Field,
        what: &'static str,
    ) -> Result<(), Error> {
        self.add(unknowns, |local| {
            for sample in samples {
                let point = point(corners, sample.place);
                let found = weight.steady(what, point)?;
                if found < 0.0 {
                    return Err(Error::InvalidField { what, expected: "at least 0", found, point });
                }
                let scale = measure(corners) * sample.weight * found;
                for (row, test) in local.chunks_exact_mut(unknowns.len()).zip(&sample.values) {
                    row.iter_mut()
                        .zip(&sample.values)
                        .for_each(|(entry, trial)| *entry += scale * (test * trial));
                }
            }
            Ok(())
        })
    }
}

/// The element matrices of diffusion, convection and reaction, and what their coefficients show.
struct Interior<'a> {
    equation: &'a Equation,
    degree: usize,
    is_symmetric: bool,
    peclet: (f64, [f64; 2]),
    least_reaction: f64,
}

impl Interior<'_> {
    fn add(&mut self, corners: [[f64; 2]; 3], samples: &[Sample], local: &mut [f64]) -> Result<(), Error> {
        let (equation, area) = (self.equation, signed_area(corners));
        let normals = [0, 1, 2].map(|k| {
            let (from, to) = (corners[(k + 1) % 3], corners[(k + 2) % 3]);
            [(from[1] - to[1]) / (2.0 * area), (to[0] - from[0]) / (2.0 * area)]
        });
        for sample in samples {
            let at = point(corners, sample.place);
            let pair = |fields: &[Field; 2], what| {
                Ok::<_, Error>([fields[0].steady(what, at)?, fields[1].steady(what, at)?])
            };
            let diffusion = [
                pair(&equation.diffusion[0], "the diffusion")?,
                pair(&equation.diffusion[1], "the diffusion")?,
            ];
            let (velocity, reaction) = (
                pair(&equation.convection, "the convection")?,
                equation.reaction.steady("the reaction", at)?,
            );
            self.least_reaction = self.least_reaction.min(reaction);
            self.inspect(diffusion, velocity, longest_side(corners), at)?;
            let gradients: Vec<[f64; 2]> =
                sample.slopes.iter().map(|&slopes| point(normals, slopes)).collect();
            for (column, (gradient, value)) in gradients.iter().zip(&sample.values).enumerate() {
                let (flux, lower_order) =
                    (diffusion.map(|row| dot(&row, gradient)), dot(&velocity, gradient) + reaction * value);
                for (row, (test_gradient, test)) in gradients.iter().zip(&sample.values).enumerate() {
                    local[row * gradients.len() + column] +=
                        area * sample.weight * (dot(&flux, test_gradient) + lower_order * test);
                }
            }
        }
        Ok(())
    }

    fn inspect(
        &mut self,
        [[xx, xy], [yx, yy]]: [[f64; 2]; 2],
        velocity: [f64; 2],
        size: f64,
        point: [f64; 2],
    ) -> Result<(), Error> {
        let least = (xx + yy - (xx - yy).hypot(xy + yx)) / 2.0;
        if least < -1e-12 * (xx + yy).abs() {
            return Err(Error::InvalidField {
                what: "the least eigenvalue of the diffusion",
                expected: "at least 0",
                found: least,
                point,
            });
        }
        self.is_symmetric &= xy == yx && velocity == [0.0; 2];
        let ([bx, by], speed) = (velocity, length([0.0; 2], velocity));
        let along_flow = (xx * bx * bx + (xy + yx) * bx * by + yy * by * by) / (speed * speed);
        let peclet = speed * size / (2.0 * self.degree as f64 * along_flow);
        if peclet > self.peclet.0 {
            self.peclet = (peclet, point);
        }
        Ok(())
    }
}
