//! Plain implicit Euler on all unknowns, and its adjoint.

use tvp::Grid;

use crate::{
    Equation, Error, Field, Tracking, Warning,
    assembly::{Matrices, dot, multiply},
    factors::Factors,
    loads::{Loads, add_multiple},
    quadrature::Rules,
    space::Space,
};

/// The solution at one cell border.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Snapshot<'a> {
    /// The index of the border.
    pub border: usize,
    /// y at each of [`PdeCost::points`](crate::PdeCost::points).
    pub values: &'a [f64],
    /// ‖y − target‖, in the weighted L² norm of the cost.
    pub deviation: f64,
    /// Q times y − target.
    pub(crate) weighted: &'a [f64],
}

pub(crate) struct System {
    pub space: Space,
    pub matrices: Matrices,
    pub loads: Loads,
    pub factors: Factors,
    pub grid: Grid,
    /// For each output, the weight of each unknown.
    pub outputs: Vec<Vec<f64>>,
    pub initial: Vec<f64>,
    target: Field,
}

/// The trapezoidal rule's weight of a border.
pub(crate) fn trapezoid_weight(grid: &Grid, border: usize) -> f64 {
    grid.step() * if border == 0 || border == grid.cells() { 0.5 } else { 1.0 }
}

/// When data is read for a border: just before it, so that a step does not see the next one's side of a jump.
fn reading_time(grid: &Grid, border: usize) -> f64 {
    tvp::just_inside(grid.border(border), grid.border(border.max(1)) - grid.step() / 2.0)
}

impl System {
    pub fn new(
        space: Space,
        rules: &Rules,
        equation: &Equation,
        tracking: &Tracking,
        grid: &Grid,
    ) -> Result<Self, Error> {
        /// Growth by a factor of e^½ in a step comes out as 2, and from e on with the wrong sign.
        const MOST_GROWTH_PER_STEP: f64 = 0.5;
        let mut matrices = Matrices::new(&space, rules, equation, tracking)?;
        if -matrices.least_reaction * grid.step() > MOST_GROWTH_PER_STEP {
            matrices.warnings.push(Warning::FastGrowth { reaction: matrices.least_reaction });
        }
        let loads = Loads::new(&space, rules, equation, &matrices, grid.step())?;
        let mut initial = vec![0.0; space.points.len()];
        equation.initial.sample("the initial value", reading_time(grid, 0), &space.points, &mut initial)?;
        let factors = Factors::new(&matrices, grid.step())?;
        let outputs =
            tracking.outputs.iter().map(|output| output.weights(&space, rules)).collect::<Result<_, _>>()?;
        Ok(Self {
            outputs,
            space,
            matrices,
            loads,
            factors,
            grid: grid.clone(),
            initial,
            target: tracking.target.clone(),
        })
    }

    pub fn unknowns(&self) -> usize {
        self.initial.len()
    }

    pub fn outputs_of(&self, state: &[f64]) -> impl Iterator<Item = f64> {
        self.outputs.iter().map(|weights| dot(weights, state))
    }

    /// Writes what a state adds to the next step's right-hand side.
    pub fn carry(&self, state: &[f64], load: &mut [f64]) {
        multiply(&self.matrices.mass, state, load);
        self.matrices.clear_fixed(load);
    }

    /// Shows the solution at each border to `visit`, and returns the tracking cost. An empty control is zero.
    pub fn simulate(&self, control: &[f64], mut visit: impl FnMut(Snapshot)) -> Result<f64, Error> {
        let (grid, dimension) = (&self.grid, self.loads.inputs.len());
        let mut state = self.initial.clone();
        let [mut next, mut target, mut error, mut weighted] = [(); 4].map(|()| vec![0.0; state.len()]);
        let mut cost = 0.0;
        for border in 0..=grid.cells() {
            if border > 0 {
                self.carry(&state, &mut next);
                self.loads.add_given(&self.space, reading_time(grid, border), &mut next)?;
                self.loads
                    .add_controlled(control.get((border - 1) * dimension..).unwrap_or_default(), &mut next);
                self.factors.solve(&mut next);
                std::mem::swap(&mut state, &mut next);
            }
            if border == 0 || self.target.varies_in_time {
                self.target.sample(
                    "the target",
                    reading_time(grid, border),
                    &self.space.points,
                    &mut target,
                )?;
            }
            error
                .iter_mut()
                .zip(state.iter().zip(&target))
                .for_each(|(error, (state, target))| *error = state - target);
            multiply(&self.matrices.tracking, &error, &mut weighted);
            let square = dot(&error, &weighted);
            if !square.is_finite() {
                let error = tvp::CostError::NotFinite {
                    what: "the solution".into(),
                    time: Some(grid.border(border)),
                };
                return Err(Error::Input(error.into()));
            }
            cost += trapezoid_weight(grid, border) * square / 2.0;
            visit(Snapshot {
                border,
                values: &state,
                deviation: square.max(0.0).sqrt(),
                weighted: &weighted,
            });
        }
        Ok(cost)
    }

    /// Returns the tracking cost, and writes the L² gradient of that plus the outputs times `weights`, which may be empty.
    pub fn gradient(&self, control: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let (size, dimension) = (self.unknowns(), self.loads.inputs.len());
        let (mut tape, entries) = (Vec::new(), size.saturating_mul(self.grid.cells() + 1));
        let too_large =
            tvp::Error::TooLarge { what: "stored unknowns", found: entries as u128, limit: Self::MAX_STORED };
        if entries > Self::MAX_STORED || tape.try_reserve_exact(entries).is_err() {
            return Err(too_large.into());
        }
        let cost = self.simulate(control, |snapshot| tape.extend_from_slice(snapshot.weighted))?;
        let (mut adjoint, mut later) = (vec![0.0; size], vec![0.0; size]);
        for (cell, slopes) in gradient.chunks_exact_mut(dimension).enumerate().rev() {
            multiply(&self.matrices.mass, &later, &mut adjoint);
            add_multiple(&mut adjoint, trapezoid_weight(&self.grid, cell + 1), &tape[(cell + 1) * size..]);
            let own = weights.get((cell + 1) * self.outputs.len()..).unwrap_or_default();
            self.outputs
                .iter()
                .zip(own)
                .for_each(|(output, &weight)| add_multiple(&mut adjoint, weight, output));
            self.factors.solve_transposed(&mut adjoint);
            slopes
                .iter_mut()
                .zip(&self.loads.inputs)
                .for_each(|(slope, input)| *slope = dot(input, &adjoint) / self.grid.step());
            self.matrices.clear_fixed(&mut adjoint);
            std::mem::swap(&mut adjoint, &mut later);
        }
        Ok(cost)
    }

    const MAX_STORED: usize = 1_000_000_000;
}
