//! A stepper's mixed cell, with its tests.

use super::{Input, Spot, Term, Test, Tester};
use crate::{CostError, Hamiltonian, MixedCell, Stepper};

impl Tester<'_> {
    /// [`Stepper::advance_mixed`], with a term for each test added to the cost.
    pub fn advance_mixed(
        &mut self,
        stepper: &mut dyn Stepper,
        mixed: &MixedCell,
        state: &mut [f64],
        term: &mut impl FnMut(&Test) -> Term,
    ) -> Result<f64, CostError> {
        let ([start, end], input, count) =
            (Spot::of(mixed.cell), Input::Shares(mixed.set, mixed.shares), self.plan.outputs);
        let cost = self.run(start, &state[..count], input, term)? + stepper.advance_mixed(mixed, state)?;
        Ok(cost + self.run(end, &state[..count], input, term)?)
    }

    /// Shows the tests at one end of a mixed cell to `visit`, given the state there.
    pub fn visit(
        &mut self,
        mixed: &MixedCell,
        is_end: bool,
        state: &[f64],
        mut visit: impl FnMut(&Test),
    ) -> Result<(), CostError> {
        let (spot, input) = (Spot { cell: mixed.cell, is_end }, Input::Shares(mixed.set, mixed.shares));
        let term = &mut |test: &Test| {
            visit(test);
            Term::default()
        };
        self.run(spot, &state[..self.plan.outputs], input, term).map(drop)
    }

    /// [`Stepper::differentiate`] for [`Tester::advance_mixed`]. Without `at_the_end`, the tests there are left out.
    pub fn differentiate(
        &mut self,
        stepper: &mut dyn Stepper,
        mixed: &MixedCell,
        state: &[f64],
        hamiltonian: &mut Hamiltonian,
        at_the_end: bool,
        term: &mut impl FnMut(&Test) -> Term,
    ) -> Result<(), CostError> {
        let Hamiltonian { costate, cost_weight, ref mut by_state, ref mut by_share } = *hamiltonian;
        if cost_weight == 0.0 {
            return stepper.differentiate(mixed, state, hamiltonian);
        }
        let ([start, end], input, count) =
            (Spot::of(mixed.cell), Input::Shares(mixed.set, mixed.shares), self.plan.outputs);
        if !at_the_end && !self.plan.has_tests(start) {
            return stepper.differentiate(mixed, state, hamiltonian);
        }
        let weighted = &mut |test: &Test| term(test).times(cost_weight);
        let [mut next, mut pulled, mut direct] =
            [&mut self.state, &mut self.costate, &mut self.direct].map(std::mem::take);
        costate.clone_into(&mut pulled);
        direct.clear();
        direct.resize(by_share.len(), 0.0);
        if at_the_end && self.plan.has_tests(end) {
            state.clone_into(&mut next);
            stepper.advance_mixed(mixed, &mut next)?;
            self.run(end, &next[..count], input, weighted)?;
            self.add_derivatives(end, &next[..count], input, &mut pulled, &mut direct);
        }
        stepper.differentiate(
            mixed,
            state,
            &mut Hamiltonian::new(&pulled, cost_weight, by_state, by_share),
        )?;
        self.run(start, &state[..count], input, weighted)?;
        self.add_derivatives(start, &state[..count], input, by_state, &mut direct);
        by_share.iter_mut().zip(&direct).for_each(|(slope, direct)| *slope += direct);
        (self.state, self.costate, self.direct) = (next, pulled, direct);
        Ok(())
    }
}
