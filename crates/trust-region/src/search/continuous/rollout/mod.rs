//! A cost for the forward search that follows a reference trajectory, and gives each step continuous controls.

mod estimate;
mod repair;
mod simplex;
#[cfg(test)]
mod tests;
mod variants;

use std::sync::atomic::{AtomicU64, Ordering};

use estimate::Estimate;
pub use estimate::Penalties;
use repair::Repairer;
use tvp::{Batch, Cost, CostError, Grid, Problem, Stepper, Tangent};
use tvp_bellman::Windows;
use tvp_shooting::shared::{
    CostToGo, Discretisation, Error, Mode, Simulator, Stop, Trajectory,
    vector::{least, row},
};
use variants::{LEAST_WEIGHT, Variants};

/// For each cell, the values that its windows and its constraints on the controls allow; all if those allow none.
pub fn allowed_values(problem: &Problem) -> Vec<Vec<u32>> {
    let values = problem.set().count();
    let mut is_allowed = vec![1.0; problem.grid().cells() * values];
    Windows::new(problem).mark(&mut is_allowed, 0.0);
    let allowed = |is_allowed: &[f64]| {
        let has_any = is_allowed.contains(&1.0);
        (0..values as u32).filter(|&value| is_allowed[value as usize] > 0.0 || !has_any).collect()
    };
    is_allowed.chunks_exact(values).map(allowed).collect()
}

/// It has the parameters of its reference. As a cost it has only a stepper, whose batches must come with their variants.
pub struct Rollout<'a> {
    estimate: Estimate<'a>,
    cells: Vec<Variants>,
    /// In whole operations, so that the order in which threads add to it does not matter.
    work: AtomicU64,
}

impl<'a> Rollout<'a> {
    /// Along a trajectory that the interior-point method has left.
    pub fn new(
        discretisation: &'a Discretisation<'a>,
        reference: &'a Trajectory,
        penalties: Penalties,
        stop: Stop,
    ) -> Result<Self, Error> {
        let cost_to_go = CostToGo::new(
            discretisation,
            reference,
            penalties.has_feedback.then_some(penalties.stiffness),
            stop,
        )?;
        let estimate = Estimate { discretisation, reference, cost_to_go, penalties };
        let (mut simulator, mut repairer, mut cells) =
            (Simulator::new(discretisation)?, Repairer::new(discretisation)?, Vec::new());
        for (cell, allowed) in allowed_values(&discretisation.problem).iter().enumerate() {
            if stop() {
                return Err(Error::Stopped);
            }
            cells.push(Variants::new(&estimate, cell, allowed, &mut simulator, &mut repairer));
        }
        let work = AtomicU64::new((estimate.cost_to_go.work + simulator.work() + repairer.work()) as u64);
        Ok(Self { estimate, cells, work })
    }

    pub fn problem(&self) -> &Problem {
        &self.estimate.discretisation.problem
    }

    pub fn parameters(&self) -> &[f64] {
        &self.estimate.reference.parameters
    }

    /// About the operations that it and its steppers have taken.
    pub fn work(&self) -> f64 {
        self.work.load(Ordering::Relaxed) as f64
    }

    /// What a value adds to the cost in a cell, by the reference's costates and multipliers, up to a constant.
    pub fn hamiltonian(&self, cell: usize, value: u32) -> f64 {
        self.cells[cell].hamiltonians[value as usize]
    }

    /// The number of variants of each value in each cell.
    pub fn variant_counts(&self) -> Vec<u8> {
        self.cells.iter().flat_map(|cell| cell.controls.iter().map(|variants| variants.len() as u8)).collect()
    }

    /// The tangent of the reference.
    pub fn tangent(&self) -> Tangent {
        let (Estimate { discretisation, reference, penalties, .. }, mut tangent) =
            (&self.estimate, Tangent::flat(self.problem(), 0));
        let own = |all: &[f64]| {
            let borders = all.chunks_exact(discretisation.states().max(1));
            borders.flat_map(|all| &all[..discretisation.own_states]).copied().collect()
        };
        (tangent.states, tangent.costates) = (own(&reference.states), own(&reference.costates));
        tangent.prices.clear();
        for Variants { hamiltonians, .. } in &self.cells {
            // Whether a value really diverges is for the search to find out.
            let (lowest, highest) = (least(hamiltonians), penalties.violation * self.estimate.whole_cost());
            tangent
                .prices
                .extend(hamiltonians.iter().map(|own| if own.is_finite() { own - lowest } else { highest }));
        }
        tangent
    }

    /// The reference with up to this many modes in each cell: those that have weight, and then the values with the least Hamiltonians.
    pub fn with_cheapest_modes(&self, most: usize) -> Trajectory {
        let reference = self.estimate.reference;
        let modes = |(cell, Variants { controls, hamiltonians }): (usize, &Variants)| {
            let ranked = |(value, variants): (u32, &Vec<Vec<f64>>)| match reference.mode(cell, value) {
                Some(own) if own.weight > LEAST_WEIGHT => Some((f64::NEG_INFINITY, own.clone())),
                _ => Some((
                    hamiltonians[value as usize],
                    Mode { value, weight: 0.0, controls: variants.first()?.clone() },
                )),
            };
            let mut modes: Vec<(f64, Mode)> = (0..).zip(controls).filter_map(ranked).collect();
            modes.sort_by(|a, b| a.0.total_cmp(&b.0));
            modes.into_iter().take(most).map(|pair| pair.1).collect()
        };
        reference.with_cells(self.cells.iter().enumerate().map(modes).collect())
    }

    /// The trajectory of a finalist with these variants.
    pub fn replay(&self, variants: &[u32]) -> Result<Trajectory, Error> {
        let (Estimate { discretisation, reference, .. }, mut stepper) =
            (&self.estimate, RolloutStepper::new(self)?);
        let (mut state, mut cells) = (stepper.initial.clone(), Vec::new());
        let mut states = [&state, self.parameters()].concat();
        for (cell, variant) in variants.chunks_exact(1).enumerate() {
            stepper.advance(cell, &mut Batch::new(&mut state, &[], &mut [0.0]).with_variants(variant))?;
            let (lanes, count) = (&stepper.simulator, discretisation.states());
            cells.push(vec![Mode {
                value: lanes.value(0),
                weight: 1.0,
                controls: lanes.point(0)[count..].to_vec(),
            }]);
            states.extend(&lanes.output(0)[..count]);
        }
        Ok(Trajectory { states, ..reference.with_cells(cells) })
    }
}

impl Cost for Rollout<'_> {
    fn grid(&self) -> &Grid {
        self.problem().grid()
    }

    fn dimension(&self) -> usize {
        self.problem().set().dimension()
    }

    fn value(&self, _: &[f64]) -> Result<f64, CostError> {
        Err(CostError::failed("the integer controls alone have no cost"))
    }

    fn gradient(&self, control: &[f64], _: &mut [f64]) -> Result<f64, CostError> {
        self.value(control)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        Some(Box::new(RolloutStepper::new(self).ok()?))
    }
}

struct RolloutStepper<'a> {
    rollout: &'a Rollout<'a>,
    simulator: Simulator<'a>,
    repairer: Repairer<'a>,
    initial: Vec<f64>,
    /// The operations that the rollout has heard of.
    reported_work: u64,
}

impl<'a> RolloutStepper<'a> {
    fn new(rollout: &'a Rollout<'a>) -> Result<Self, tvp::Error> {
        let discretisation = rollout.estimate.discretisation;
        let (simulator, repairer) = (Simulator::new(discretisation)?, Repairer::new(discretisation)?);
        let initial = discretisation.cost.family().initial_state(rollout.parameters());
        Ok(Self { rollout, simulator, repairer, initial, reported_work: 0 })
    }

    fn push(&mut self, cell: usize, batch: &Batch, node: usize) {
        let (Rollout { estimate, cells, .. }, own_states) = (self.rollout, self.initial.len());
        let (values, reference) = (cells[cell].controls.len() as u32, estimate.state(cell));
        let (variant, value) = (batch.variants[node] / values, batch.variants[node] % values);
        let point =
            self.simulator.push(value, reference, &cells[cell].controls[value as usize][variant as usize]);
        let (state, controls) = point.split_at_mut(reference.len());
        (0..own_states).for_each(|k| state[k] = batch.states[k * batch.nodes() + node]);
        let gains = &estimate.cost_to_go.feedback_gains[cell];
        for (k, control) in controls.iter_mut().enumerate().filter(|_| !gains.is_empty()) {
            let terms = row(gains, own_states, k).iter().zip(&*state).zip(reference);
            let [low, high] = estimate.discretisation.ranges(cell, value)[k];
            *control = (*control
                + terms.map(|((gain, own), reference)| gain * (own - reference)).sum::<f64>())
            .clamp(low, high);
        }
    }
}

impl Stepper for RolloutStepper<'_> {
    fn initial_state(&self) -> &[f64] {
        &self.initial
    }

    /// The costs include the change of the quadratic term, which adds up to nothing at the end.
    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        let (estimate, nodes) = (&self.rollout.estimate, batch.nodes());
        tvp::Error::check_size("variants of the batch", nodes, batch.variants.len())?;
        self.simulator.clear();
        (0..nodes).for_each(|node| self.push(cell, batch, node));
        self.simulator.run(cell);
        self.repairer.repair(estimate, cell, &mut self.simulator, |_| true);
        for node in 0..nodes {
            let (point, outputs) = (self.simulator.point(node), self.simulator.output(node));
            batch.costs[node] += estimate.cost(cell, outputs);
            if estimate.penalties.has_feedback {
                batch.costs[node] +=
                    estimate.quadratic_term(cell + 1, outputs) - estimate.quadratic_term(cell, point);
            }
            (0..self.initial.len()).for_each(|k| batch.states[k * nodes + node] = outputs[k]);
        }
        let work = (self.simulator.work() + self.repairer.work()) as u64;
        self.rollout
            .work
            .fetch_add(work - std::mem::replace(&mut self.reported_work, work), Ordering::Relaxed);
        Ok(())
    }
}
