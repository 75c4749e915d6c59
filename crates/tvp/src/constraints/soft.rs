//! A stepper with the penalties of the soft constraints.

use super::{Spot, Term, Test, Tester, plan::Plan};
use crate::{Batch, CostError, Error, Hamiltonian, MixedCell, Stepper};

/// What a test adds to F, with its kink rounded off over a width.
pub(super) fn penalty(plan: &Plan, test: &Test, width: f64) -> Term {
    match test.constraint.is_hard() {
        true => Term::default(),
        false => test.violation(test.excess, width).times(test.weight * plan.price(test.constraint)),
    }
}

pub(super) struct SoftStepper<'a> {
    inner: Box<dyn Stepper + 'a>,
    tester: Tester<'a>,
    /// For each constraint, how much it moves with each state. They are constant, so that a convex penalty
    /// is convex in the smoothing too.
    sensitivities: Vec<Vec<f64>>,
    is_convex: bool,
}

impl<'a> SoftStepper<'a> {
    pub fn new(inner: Box<dyn Stepper + 'a>, plan: &'a Plan) -> Self {
        let mut tester = Tester::new(plan);
        let of_constraint = |position: usize| {
            let sizes = tester.sensitivities(position, inner.initial_state());
            let is_flat = plan.constraints[position].uses_outputs && sizes.iter().all(|&size| size == 0.0);
            if is_flat { vec![1.0; sizes.len()] } else { sizes }
        };
        let sensitivities = (0..plan.constraints.len()).map(of_constraint).collect();
        Self { is_convex: plan.is_convex && inner.is_convex(), inner, tester, sensitivities }
    }

    fn check(&self, states: usize, nodes: usize) -> Result<(), Error> {
        Error::check_size("states", nodes * self.inner.initial_state().len(), states)
    }
}

fn smoothed<'a>(
    plan: &'a Plan,
    sensitivities: &'a [Vec<f64>],
    mixed: &'a MixedCell,
) -> impl FnMut(&Test) -> Term {
    |test| {
        let width =
            sensitivities[test.position].iter().zip(mixed.smoothing).map(|(size, width)| size * width).sum();
        penalty(plan, test, width)
    }
}

impl Stepper for SoftStepper<'_> {
    fn initial_state(&self) -> &[f64] {
        self.inner.initial_state()
    }

    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        self.check(batch.states.len(), batch.nodes())?;
        Error::check_size(
            "controls of the batch",
            batch.nodes() * self.tester.plan.dimension,
            batch.controls.len(),
        )?;
        let [start, end] = Spot::of(cell);
        self.tester.price_batch(start, batch, None);
        self.inner.advance(cell, batch)?;
        self.tester.price_batch(end, batch, None);
        Ok(())
    }

    fn advance_mixed(&mut self, mixed: &MixedCell, state: &mut [f64]) -> Result<f64, CostError> {
        self.check(state.len(), 1)?;
        let term = &mut smoothed(self.tester.plan, &self.sensitivities, mixed);
        self.tester.advance_mixed(&mut *self.inner, mixed, state, term)
    }

    fn differentiate(
        &mut self,
        mixed: &MixedCell,
        state: &[f64],
        hamiltonian: &mut Hamiltonian,
    ) -> Result<(), CostError> {
        self.check(state.len(), 1)?;
        let term = &mut smoothed(self.tester.plan, &self.sensitivities, mixed);
        self.tester.differentiate(&mut *self.inner, mixed, state, hamiltonian, true, term)
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }
}
