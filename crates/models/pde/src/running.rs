//! The part of the cost that depends on the time and the control alone.

use std::{borrow::Cow, sync::OnceLock};

use tvp::{AdmissibleSet, Grid, Mixture};

use crate::tracking::RunningFunction;

pub(crate) struct Running {
    function: RunningFunction,
    grid: Grid,
    /// The integral over each cell for each value, of the first set that was asked for.
    table: OnceLock<(AdmissibleSet, Vec<f64>)>,
}

impl Running {
    pub fn new(function: RunningFunction, grid: &Grid) -> Self {
        Self { function, grid: grid.clone(), table: OnceLock::new() }
    }

    pub fn on(&self, grid: &Grid) -> Self {
        Self::new(self.function.clone(), grid)
    }

    fn rate(&self, cell: usize, control: &[f64]) -> f64 {
        (self.function)(self.grid.border(cell) + self.grid.step() / 2.0, control)
    }

    pub fn value(&self, control: &[f64]) -> f64 {
        let cells = control.chunks_exact(control.len() / self.grid.cells()).enumerate();
        cells.map(|(cell, control)| self.grid.step() * self.rate(cell, control)).sum()
    }

    /// Adds the gradient, from central differences of order four.
    pub fn add_gradient(&self, control: &[f64], gradient: &mut [f64]) {
        const STEP: f64 = 1.0 / 1024.0;
        let dimension = control.len() / self.grid.cells();
        for (entry, slope) in gradient.iter_mut().enumerate() {
            let (cell, component) = (entry / dimension, entry % dimension);
            let mut point = control[cell * dimension..][..dimension].to_vec();
            let [far_back, back, ahead, far_ahead] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
                point[component] = control[entry] + steps * STEP;
                self.rate(cell, &point)
            });
            *slope += (8.0 * (ahead - back) - (far_ahead - far_back)) / (12.0 * STEP);
        }
    }

    pub fn table(&self, set: &AdmissibleSet) -> Cow<'_, [f64]> {
        let tabulate = || -> Vec<f64> {
            let values: Vec<Vec<f64>> =
                set.values().map(|value| value.iter().map(|&level| level.into()).collect()).collect();
            let integrals = (0..self.grid.cells())
                .flat_map(|cell| values.iter().map(move |value| self.grid.step() * self.rate(cell, value)));
            integrals.map(|integral| if integral.is_finite() { integral } else { f64::INFINITY }).collect()
        };
        match self.table.get_or_init(|| (set.clone(), tabulate())) {
            (own, table) if own == set => Cow::Borrowed(table),
            _ => Cow::Owned(tabulate()),
        }
    }

    pub fn mixed_value(&self, mixture: &Mixture) -> f64 {
        let (table, values) = (self.table(mixture.set()), mixture.set().count());
        let mut sum = 0.0;
        for (cells, shares) in mixture.pieces() {
            for &(index, share) in shares {
                sum += share * cells.clone().map(|cell| table[cell * values + index as usize]).sum::<f64>();
            }
        }
        sum
    }
}
