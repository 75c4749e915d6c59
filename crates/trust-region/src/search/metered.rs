//! A cost that counts its work. Effort is planned in operations, so that no clock changes a result.

use std::sync::atomic::{AtomicU64, Ordering};

use tvp::{Cost, CostError, Grid, Mixture};

use crate::run::Run;

pub(super) struct Metered<'a> {
    run: &'a Run<'a>,
    cost: &'a dyn Cost,
    /// The operations of one gradient.
    pub gradient_work: f64,
    work: &'a AtomicU64,
}

impl<'a> Metered<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a dyn Cost, work: &'a AtomicU64) -> Self {
        let per_cell = cost.operations_per_cell().max(1.0) + 6.0 * run.solver.problem.set().count() as f64;
        Self { run, cost, gradient_work: 5000.0 + per_cell * cost.grid().cells() as f64, work }
    }

    /// The operations so far, on all levels.
    pub fn work(&self) -> f64 {
        self.work.load(Ordering::Relaxed) as f64
    }

    pub fn charge(&self, operations: f64) {
        self.work.fetch_add(operations.min(1e15) as u64, Ordering::Relaxed);
    }

    fn measured<T>(&self, gradients: f64, evaluate: impl FnOnce() -> T) -> T {
        self.charge(gradients * self.gradient_work);
        self.run.timed(evaluate)
    }
}

impl Cost for Metered<'_> {
    fn grid(&self) -> &Grid {
        self.cost.grid()
    }

    fn dimension(&self) -> usize {
        self.cost.dimension()
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.measured(0.4, || self.cost.value(control))
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.measured(1.0, || self.cost.gradient(control, gradient))
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.measured(0.4, || self.cost.mixed_value(mixture))
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        self.measured(1.0, || self.cost.cell_costs(mixture, costs))
    }
}
