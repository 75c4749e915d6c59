//! The Riccati recursion, which minimises a quadratic function over a chain of stages with linear dynamics.
//!
//! A stage has the variables w = (u, x), and leads to the state x⁺ = A·w + c. Given the next stage's cost-to-go
//! ½x⁺ᵀPx⁺ + pᵀx⁺, a stage with the terms ½wᵀHw + hᵀw has to minimise
//!
//! ```text
//! ½wᵀ(H + AᵀPA)w + (h + Aᵀ(p + P·c))ᵀw
//! ```
//!
//! over u. Gaussian elimination of u leaves its own cost-to-go in x. The matrices and the vectors take separate passes, so
//! that one factorisation serves many gradients. See Rao, Wright and Rawlings (1998).

use crate::vector::{add_multiple, dot, row, row_mut};

/// A stage's quadratic function. Its controls come first among its variables.
#[derive(Default, Clone)]
pub struct Quadratic {
    /// Row after row. After the elimination, the rows of the controls are an upper triangular factor, and the block of the
    /// states is P.
    pub hessian: Vec<f64>,
    /// After the substitution, its entries for the states are p.
    pub gradient: Vec<f64>,
    controls: usize,
}

impl Quadratic {
    /// Starts anew from a stage's own Hessian, with a gradient of 0.
    pub fn reset(&mut self, controls: usize, states: usize, hessian: &[f64]) {
        self.controls = controls;
        hessian.clone_into(&mut self.hessian);
        self.gradient.clear();
        self.gradient.resize(controls + states, 0.0);
    }

    #[inline]
    fn variables(&self) -> usize {
        self.gradient.len()
    }

    /// A row of P.
    #[inline]
    pub fn curvature(&self, state: usize) -> &[f64] {
        &row(&self.hessian, self.variables(), self.controls + state)[self.controls..]
    }

    /// An entry of p + P·x.
    #[inline]
    pub fn costate(&self, state: usize, change: &[f64]) -> f64 {
        self.gradient[self.controls + state] + dot(self.curvature(state), change)
    }

    /// Adds `weight`·g·gᵀ to the Hessian.
    #[inline]
    pub fn add_outer_product(&mut self, weight: f64, gradient: &[f64]) {
        for (k, &slope) in gradient.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            add_multiple(row_mut(&mut self.hessian, gradient.len(), k), weight * slope, gradient);
        }
    }

    /// Adds AᵀPA to the Hessian. `dynamics` is A, row after row, and may go on beyond that. `work` is working memory.
    pub fn add_curvature_of(&mut self, next: &Self, dynamics: &[f64], work: &mut Vec<f64>) {
        let (variables, states) = (self.variables(), next.variables() - next.controls);
        work.clear();
        work.resize((states + 1) * variables, 0.0);
        let (transposed, product_row) = work.split_at_mut(states * variables);
        let entries =
            |state: usize| row(dynamics, variables, state).iter().enumerate().filter(|pair| *pair.1 != 0.0);
        // Both products skip the zeros of A, of which a parameter's row is full.
        for state in 0..states {
            let curvature = next.curvature(state);
            entries(state)
                .for_each(|(k, &slope)| add_multiple(row_mut(transposed, states, k), slope, curvature));
        }
        for state in 0..states {
            product_row.iter_mut().enumerate().for_each(|(k, entry)| *entry = transposed[k * states + state]);
            entries(state).for_each(|(k, &slope)| {
                add_multiple(row_mut(&mut self.hessian, variables, k), slope, product_row)
            });
        }
    }

    /// Adds Aᵀ(p + P·c) to the gradient.
    pub fn add_gradient_of(&mut self, next: &Self, dynamics: &[f64], defects: &[f64]) {
        let variables = self.variables();
        for state in 0..defects.len() {
            add_multiple(&mut self.gradient, next.costate(state, defects), row(dynamics, variables, state));
        }
    }

    /// Eliminates the controls from the Hessian. `accept` gets each control with its pivot, and returns the pivot to use, or
    /// `None` where the function has no minimum.
    pub fn eliminate(&mut self, mut accept: impl FnMut(usize, f64) -> Option<f64>) -> Option<()> {
        let variables = self.variables();
        for control in 0..self.controls {
            let (own, later) = self.hessian[control * variables..].split_at_mut(variables);
            own[control] = accept(control, own[control])?;
            let reciprocal = own[control].recip();
            for k in (control + 1..variables).filter(|&k| own[k] != 0.0) {
                add_multiple(
                    &mut row_mut(later, variables, k - control - 1)[k..],
                    -own[k] * reciprocal,
                    &own[k..],
                );
            }
        }
        let mut trace = 0.0;
        for k in self.controls..variables {
            trace += self.hessian[k * variables + k];
            (self.controls..k)
                .for_each(|other| self.hessian[k * variables + other] = self.hessian[other * variables + k]);
        }
        trace.is_finite().then_some(())
    }

    /// Eliminates the controls from the gradient. Returns what minimising over them gains.
    pub fn substitute(&mut self) -> f64 {
        let (variables, mut gain) = (self.variables(), 0.0);
        for control in 0..self.controls {
            let (entries, slope) = (row(&self.hessian, variables, control), self.gradient[control]);
            let step = -slope / entries[control];
            add_multiple(&mut self.gradient[control + 1..], step, &entries[control + 1..]);
            gain -= step * slope / 2.0;
        }
        gain
    }

    /// Fills in the best controls of a step whose state is set, with this weight of the gradient. With a weight of 0, they are
    /// the feedback on that state.
    pub fn complete(&self, weight: f64, step: &mut [f64]) {
        for control in (0..self.controls).rev() {
            let entries = row(&self.hessian, self.variables(), control);
            let later = dot(&entries[control + 1..], &step[control + 1..]);
            step[control] = -(later + weight * self.gradient[control]) / entries[control];
        }
    }
}
