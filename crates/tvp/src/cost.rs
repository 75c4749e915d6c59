use crate::{AdmissibleSet, Constraints, ContinuousCost, CostError, Error, Grid, Mixture, Schedule, Stepper};

/// The cost F, discretised on a grid.
///
/// Four methods are required. A control comes as real numbers, cell after cell: component `k` of
/// cell `i` is `control[i * dimension + k]`. Test the gradient with
/// [`check_gradient`](crate::check_gradient), and the other methods with [`check_methods`](crate::check_methods).
///
/// Solvers call [`Cost::mixed_value`] and [`Cost::cell_costs`], whose defaults suit a control that
/// enters the *model* linearly, as a source or a coefficient. Where it enters as u², u₁u₂ or through
/// a table, the gradient does not predict what a jump does: override both.
pub trait Cost: Sync {
    /// The grid on which controls are given.
    fn grid(&self) -> &Grid;

    /// The number of components of the control, M.
    fn dimension(&self) -> usize;

    /// F at a control.
    fn value(&self, control: &[f64]) -> Result<f64, CostError>;

    /// Returns F, and writes its L² gradient: the derivative by each entry of `control`, divided by Δt.
    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError>;

    /// F in the limit of switching between each cell's values ever faster, in their shares.
    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.value(&mixture.mean())
    }

    /// Returns [`Cost::mixed_value`], and writes its derivative by the share of value `l` in cell
    /// `i` to `costs[i * values + l]`. That is the Hamiltonian's integral over the cell, and Δt·gᵀν
    /// by default. A constant per cell makes no difference, and +∞ rules a value out.
    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        let mean = mixture.mean();
        let mut gradient = vec![0.0; mean.len()];
        let value = self.gradient(&mean, &mut gradient)?;
        mixture.set().price(&gradient, self.grid().step(), costs)?;
        Ok(value)
    }

    /// F as a state that advances cell by cell. With it, the default strategy searches forward over
    /// the true dynamics, and without it, it takes local steps alone.
    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        None
    }

    /// What a control must keep to, beside the problem's limits. [`Constrained`](crate::Constrained) gives a
    /// cost some. A cost that wraps another must pass them on.
    fn constraints(&self) -> Option<Constraints<'_>> {
        None
    }

    /// The cost itself, if it has continuous controls or unknown parameters that the default strategy should choose.
    fn continuous(&self) -> Option<&ContinuousCost> {
        None
    }

    /// A cheaper approximation of F on the same time span with fewer cells. It speeds the default
    /// strategy up on fine grids.
    fn coarsened(&self, _cells: usize) -> Option<Box<dyn Cost + '_>> {
        None
    }

    /// F for free switching times. Without it, `tvp-switching` smooths each switch over four cells.
    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        None
    }

    /// Roughly how many arithmetic operations the gradient takes per cell. The default strategy
    /// plans its effort by this, since a clock would make its results vary.
    fn operations_per_cell(&self) -> f64 {
        100.0
    }

    /// Whether [`Cost::mixed_value`] is known to be convex in the shares. Lower bounds rest on this.
    fn is_convex(&self) -> bool {
        false
    }
}

/// The cost F as a smooth function of the switching times: the objective of (ST).
///
/// Schedules may have empty arcs. Derivatives are by [`Schedule::switching_times`].
pub trait ScheduleCost: Sync {
    /// F at a schedule.
    fn value(&self, schedule: &Schedule) -> Result<f64, CostError>;

    /// Returns F, and writes its derivative by each switching time, μⱼᵀ∇F(u)(tⱼ).
    fn gradient(&self, schedule: &Schedule, gradient: &mut [f64]) -> Result<f64, CostError>;

    /// Writes the exact Hessian 𝔽, row after row, and returns `true`. The default returns `false`,
    /// and callers then take differences of the gradient.
    fn hessian(&self, _schedule: &Schedule, _hessian: &mut [f64]) -> Result<bool, CostError> {
        Ok(false)
    }

    /// The same cost with half or twice the step, to estimate the discretisation error. The
    /// default stands for a cost without such an error.
    fn rediscretised(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        None
    }
}

impl AdmissibleSet {
    /// Writes `step`·gᵀν for each cell of a gradient and each value, as [`Cost::cell_costs`] does.
    pub fn price(&self, gradient: &[f64], step: f64, costs: &mut [f64]) -> Result<(), Error> {
        let (dimension, count) = (self.dimension(), self.count());
        let cells = costs.len() / count;
        Error::check_size("entries of the gradient", cells * dimension, gradient.len())?;
        Error::check_size("cell costs", cells * count, costs.len())?;
        let columns = self.columns();
        // Constant sizes unroll the short inner loops of small sets.
        match (dimension, count) {
            (1, 2) => price(1, 2, columns, gradient, step, costs),
            (1, 3) => price(1, 3, columns, gradient, step, costs),
            (3, 3) => price(3, 3, columns, gradient, step, costs),
            _ => price(dimension, count, columns, gradient, step, costs),
        }
        Ok(())
    }
}

#[inline(always)]
fn price(dimension: usize, count: usize, columns: &[f64], gradient: &[f64], step: f64, costs: &mut [f64]) {
    for (costs, gradient) in costs.chunks_exact_mut(count).zip(gradient.chunks_exact(dimension)) {
        for (k, slope) in gradient.iter().enumerate() {
            for (cost, level) in costs.iter_mut().zip(&columns[k * count..][..count]) {
                *cost = if k == 0 { 0.0 } else { *cost } + step * slope * level;
            }
        }
    }
}
