//! The plain simulation judges each plan, and the best one is kept.

use tvp::Cost;
use tvp_symbolic::shared::{Model, Plan, Simulation};

pub struct Judge<'a> {
    model: &'a Model,
    cost: &'a dyn Cost,
    /// The best plan that keeps the limits. Feasible ones come first, and then those with less violation.
    pub best: Option<Simulation>,
    /// The objective of each plan that was the best so far.
    pub history: Vec<f64>,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a Model, cost: &'a dyn Cost) -> Self {
        Self { model, cost, best: None, history: Vec::new() }
    }

    /// The best plan, if it is feasible.
    pub fn feasible(&self) -> Option<&Simulation> {
        self.best.as_ref().filter(|best| best.is_feasible())
    }

    /// Keeps a plan if it is the best so far, or misses that by at most the fraction `margin`.
    pub fn offer(&mut self, plan: Plan, margin: f64) -> Result<Simulation, tvp::Error> {
        let simulation = self.model.simulate(self.cost, plan)?;
        let (violation, objective) = standing(&simulation);
        let best = self.best.as_ref().map_or((f64::INFINITY, f64::INFINITY), standing);
        if simulation.keeps_limits && (violation, objective - margin * objective.abs()) <= best {
            self.history
                .extend(((violation, objective + margin * objective.abs()) < best).then_some(objective));
            self.best = Some(simulation.clone());
        }
        Ok(simulation)
    }
}

fn standing(simulation: &Simulation) -> (f64, f64) {
    let broken = simulation.constraints.iter().filter(|constraint| !constraint.kept && !constraint.soft);
    (broken.fold(0.0, |sum, constraint| sum + constraint.violation), simulation.evaluation.objective)
}
