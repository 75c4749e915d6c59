//! A cost that counts its work. Effort is planned in operations, so that no clock changes a result.

use tvp::{Constraints, Cost, CostError, Grid, Mixture, Stepper};

use super::tuning::{VALUE_PER_GRADIENT, WORK_PER_CALL, WORK_PER_CELL_COST};
use crate::run::Run;

pub(super) struct Metered<'a> {
    run: &'a Run<'a>,
    cost: &'a dyn Cost,
    /// The operations of one gradient.
    pub gradient_work: f64,
}

impl<'a> Metered<'a> {
    pub fn new(run: &'a Run<'a>, cost: &'a dyn Cost) -> Self {
        let values = run.given.problem.set().count() as f64;
        let per_cell = cost.operations_per_cell().max(1.0) + WORK_PER_CELL_COST * values;
        Self { run, cost, gradient_work: WORK_PER_CALL + per_cell * cost.grid().cells() as f64 }
    }

    pub fn inner(&self) -> &'a dyn Cost {
        self.cost
    }

    pub fn measured<T>(&self, gradients: f64, evaluate: impl FnOnce() -> T) -> T {
        self.run.charge(gradients * self.gradient_work);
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
        self.measured(VALUE_PER_GRADIENT, || self.cost.value(control))
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.measured(1.0, || self.cost.gradient(control, gradient))
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.measured(VALUE_PER_GRADIENT, || self.cost.mixed_value(mixture))
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        self.measured(1.0, || self.cost.cell_costs(mixture, costs))
    }

    /// Single steps are too short to count, so the forward search charges for whole passes.
    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        self.cost.stepper()
    }

    /// Soft constraints are part of F, and those on the controls alone are among the limits.
    fn constraints(&self) -> Option<Constraints<'_>> {
        self.cost.constraints().filter(Constraints::has_hard_on_outputs)
    }

    fn operations_per_cell(&self) -> f64 {
        self.cost.operations_per_cell().max(1.0)
    }

    fn is_convex(&self) -> bool {
        self.cost.is_convex()
    }
}
