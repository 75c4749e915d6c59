//! The signal reconstruction problem of Leyffer and Manns (2022), as the model of a hand-written cost.

use std::{
    f64::consts::{PI, SQRT_2},
    sync::Arc,
};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex};
use tvp::{AdmissibleSet, Cost, CostError, Grid, Norm, Problem};

/// The integral of the kernel k from 0 to `lag`, up to a constant.
///
/// For s ≥ 0, k(s) = −(√2/10)·π·e⁻ᵃ·sin(a) with a = π(s − 1)/√2. Before that it is 0.
fn kernel_integral(lag: f64) -> f64 {
    let a = PI * (lag.max(0.0) - 1.0) / SQRT_2;
    0.1 * (-a).exp() * (a.sin() + a.cos())
}

/// F(u) = ½‖k∗u − f‖² with f(t) = 0.4·cos(2πt). The convolution is exact for a control that is
/// constant on cells, and the norm takes the middle of each cell.
pub struct Deconvolution {
    grid: Grid,
    target: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Deconvolution {
    /// The problem on (−1, 1) with the values −2 to 2 and β = 1e-4, and its cost.
    pub fn build(cells: usize) -> Result<(Problem, Self), tvp::Error> {
        let grid = Grid::new(-1.0, 1.0, cells)?;
        Ok((Problem::new(&AdmissibleSet::from_box(&[-2..=2])?, &grid, 1e-4, Norm::ONE)?, Self::new(grid)?))
    }

    fn new(grid: Grid) -> Result<Self, CostError> {
        // Twice the length keeps the cyclic convolution from wrapping round.
        let (cells, step, mut planner) = (grid.cells(), grid.step(), RealFftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(2 * cells), planner.plan_fft_inverse(2 * cells));
        let target =
            (0..cells).map(|cell| 0.4 * (2.0 * PI * (grid.border(cell) + step / 2.0)).cos()).collect();
        let weight = |lag: usize| {
            kernel_integral((lag as f64 + 0.5) * step) - kernel_integral((lag as f64 - 0.5) * step)
        };
        let mut cost = Self { grid, target, spectrum: Vec::new(), forward, inverse };
        cost.spectrum = cost.transform(&(0..cells).map(weight).collect::<Vec<_>>())?;
        Ok(cost)
    }

    fn transform(&self, signal: &[f64]) -> Result<Vec<Complex<f64>>, CostError> {
        tvp::Error::check_size("cells of the signal", self.grid.cells(), signal.len())?;
        let (mut padded, mut spectrum) = (self.forward.make_input_vec(), self.forward.make_output_vec());
        padded[..signal.len()].copy_from_slice(signal);
        self.forward.process(&mut padded, &mut spectrum).map_err(CostError::failed)?;
        Ok(spectrum)
    }

    /// k∗`signal`, or its adjoint.
    fn convolve(&self, signal: &[f64], is_adjoint: bool) -> Result<Vec<f64>, CostError> {
        let (mut spectrum, mut result) = (self.transform(signal)?, self.inverse.make_output_vec());
        for (entry, kernel) in spectrum.iter_mut().zip(&self.spectrum) {
            *entry *= if is_adjoint { kernel.conj() } else { *kernel } / result.len() as f64;
        }
        self.inverse.process(&mut spectrum, &mut result).map_err(CostError::failed)?;
        result.truncate(signal.len());
        Ok(result)
    }

    fn residual(&self, control: &[f64]) -> Result<(Vec<f64>, f64), CostError> {
        let residual: Vec<f64> = self
            .convolve(control, false)?
            .iter()
            .zip(&self.target)
            .map(|(found, target)| found - target)
            .collect();
        let value = residual.iter().map(|r| r * r).sum::<f64>() * self.grid.step() / 2.0;
        Ok((residual, value))
    }
}

impl Cost for Deconvolution {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        Ok(self.residual(control)?.1)
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        let (residual, value) = self.residual(control)?;
        gradient.iter_mut().zip(self.convolve(&residual, true)?).for_each(|(entry, slope)| *entry = slope);
        Ok(value)
    }

    // The rest is optional: a coarse grid makes the search faster, and convexity gives a lower bound.

    fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + '_>> {
        Some(Box::new(Self::new(self.grid.with_cells(cells).ok()?).ok()?))
    }

    fn is_convex(&self) -> bool {
        true
    }
}
