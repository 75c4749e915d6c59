use super::{Conditions, Constraints, Course, Outputs, Term, plan::Plan, soft::SoftStepper};
use crate::{ContinuousCost, Cost, CostError, Error, Grid, Mixture, ScheduleCost, Stepper};

/// A cost with constraints. Its F includes the penalties of the soft ones, and the default strategy keeps the hard ones.
pub struct Constrained<C> {
    cost: C,
    plan: Plan,
}

impl<C: Outputs> Constrained<C> {
    /// Puts conditions on a cost's outputs and controls.
    pub fn new(cost: C, conditions: impl Conditions + 'static) -> Result<Self, Error> {
        let states = cost.stepper().map(|stepper| stepper.initial_state().len());
        if let Some(states) = states.filter(|&states| states < cost.output_count()) {
            return Err(Error::SizeMismatch {
                what: "outputs in the stepper's state",
                expected: cost.output_count(),
                found: states,
            });
        }
        Ok(Self { plan: Plan::new(conditions, cost.grid(), cost.output_count(), cost.dimension())?, cost })
    }

    /// Gives it the same cost as one with unknowns, though it has none. Multiple shooting then solves its relaxed problem.
    #[doc(hidden)]
    pub fn with_multiple_shooting(mut self, same: ContinuousCost) -> Self {
        self.plan.for_multiple_shooting = Some(same);
        self
    }

    /// The cost without its constraints.
    pub fn inner(&self) -> &C {
        &self.cost
    }

    fn view(&self) -> Constraints<'_> {
        Constraints { plan: &self.plan, model: &self.cost }
    }

    fn with_penalties(&self, course: Course, derivative: Option<&mut [f64]>) -> Result<f64, CostError> {
        self.view().evaluate(course, derivative, &mut |_| Term::default())
    }
}

impl<C: Outputs> Cost for Constrained<C> {
    fn grid(&self) -> &Grid {
        self.cost.grid()
    }

    fn dimension(&self) -> usize {
        self.cost.dimension()
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        if self.plan.has_soft() {
            self.with_penalties(Course::Reals(control), None)
        } else {
            self.cost.value(control)
        }
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        match self.plan.has_soft() {
            true => self.with_penalties(Course::Reals(control), Some(gradient)),
            false => self.cost.gradient(control, gradient),
        }
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        if self.plan.has_soft() {
            self.with_penalties(Course::Mixed(mixture), None)
        } else {
            self.cost.mixed_value(mixture)
        }
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        match self.plan.has_soft() {
            true => self.with_penalties(Course::Mixed(mixture), Some(costs)),
            false => self.cost.cell_costs(mixture, costs),
        }
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        let inner = self.cost.stepper()?;
        Some(if self.plan.has_soft() { Box::new(SoftStepper::new(inner, &self.plan)) } else { inner })
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        Some(self.view()).filter(|constraints| !constraints.list().is_empty())
    }

    /// On another grid, the tests would be others.
    fn coarsened(&self, cells: usize) -> Option<Box<dyn Cost + '_>> {
        (!self.plan.has_soft() && !self.view().has_hard_on_outputs()).then(|| self.cost.coarsened(cells))?
    }

    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        (!self.plan.has_soft()).then(|| self.cost.off_grid())?
    }

    fn operations_per_cell(&self) -> f64 {
        self.cost.operations_per_cell() + self.plan.operations
    }

    fn is_convex(&self) -> bool {
        self.cost.is_convex() && (!self.plan.has_soft() || self.view().are_convex())
    }
}
