//! A value for every control and unknown, and what a plain simulation says of it.

use tvp::{Compliance, Continuous, Cost, Error, Evaluation, GridControl};

use crate::{expression::Control, model::Model};

/// All that a solver chooses.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    /// For each cell, the value of each integer control.
    pub integers: Vec<Vec<i32>>,
    pub continuous: Continuous,
}

impl Plan {
    pub fn value(&self, control: Control, cell: usize) -> f64 {
        match control {
            Control::Integer(k) => self.integers[cell][k].into(),
            Control::Continuous(k) => self.continuous.controls[k][cell],
        }
    }
}

/// A plan as the simulation sees it.
#[derive(Debug, Clone)]
pub struct Simulation {
    pub plan: Plan,
    pub control: GridControl,
    pub evaluation: Evaluation,
    pub constraints: Vec<Compliance>,
    pub keeps_limits: bool,
}

impl Simulation {
    /// Whether the plan keeps the limits and the hard constraints.
    pub fn is_feasible(&self) -> bool {
        self.keeps_limits && self.constraints.iter().all(|constraint| constraint.kept || constraint.soft)
    }
}

impl Model {
    /// The plan of a control, with the unknowns that the model's cost holds.
    pub fn plan(&self, cost: &dyn Cost, control: &GridControl) -> Plan {
        Plan {
            // Without integer controls, a control has one component that stands for nothing.
            integers: control.values().map(|value| value[..self.integers.levels.len()].to_vec()).collect(),
            continuous: cost.continuous().map(|cost| cost.values().clone()).unwrap_or_default(),
        }
    }

    /// Runs a plan on the model's cost. It fails for a value that is not admissible, or a cost that is not finite.
    pub fn simulate(&self, cost: &dyn Cost, plan: Plan) -> Result<Simulation, Error> {
        let (grid, set) = (self.problem.grid(), self.problem.set());
        let control = if self.integers.levels.is_empty() {
            GridControl::constant(grid, set, &[0])?
        } else if set.is_partial() {
            let set = self.integers.partial_set(&self.expressions, &plan.integers)?;
            GridControl::from_values(grid, &set, &plan.integers)?
        } else {
            GridControl::from_values(grid, set, &plan.integers)?
        };
        let problem = self.problem.with_set(control.set())?;
        let wrapped = self.wraps().then(|| self.lower_for_a_cycle(&plan)).transpose()?;
        let cost = wrapped.as_ref().map_or(cost, |wrapped| wrapped.cost());
        let held = cost.continuous().map(|cost| cost.holding(&plan.continuous)).transpose()?;
        let cost = held.as_ref().map_or(cost, |held| held);
        let constraints = cost.constraints().map(|constraints| constraints.compliance(&control));
        Ok(Simulation {
            constraints: constraints.transpose()?.unwrap_or_default(),
            evaluation: problem.evaluate(cost, &control)?,
            keeps_limits: problem.breaches(&control)?.is_empty(),
            plan,
            control,
        })
    }
}
