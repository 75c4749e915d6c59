use num_dual::Dual64;

use crate::{Dynamics, Point, Scalar, Structure};

/// An ODE and its costs, written once for any [`Scalar`]. The derivatives are automatic.
///
/// They take one evaluation per state, so a model with many states is faster as [`Dynamics`].
pub trait Model: Send + Sync {
    /// The state at the start.
    fn initial(&self) -> &[f64];

    /// The number of components of the control.
    fn controls(&self) -> usize;

    /// Writes the right-hand side f.
    fn rate<S: Scalar>(&self, time: f64, state: &[S], control: &[S], rate: &mut [S]);

    /// The running cost L.
    fn running_cost<S: Scalar>(&self, time: f64, state: &[S], control: &[S]) -> S;

    /// The terminal cost Φ.
    fn terminal_cost<S: Scalar>(&self, _state: &[S]) -> S {
        S::from(0.0)
    }

    /// What is known about the model.
    fn structure(&self) -> Structure {
        Structure::default()
    }
}

/// The state and the control, and then the rates.
pub struct Duals(Vec<Dual64>, Vec<Dual64>);

impl<M: Model> Dynamics for M {
    type Scratch = Duals;

    fn scratch(&self) -> Duals {
        let (states, zero) = (self.initial().len(), Dual64::from(0.0));
        Duals(vec![zero; states + self.controls()], vec![zero; states])
    }

    #[inline]
    fn initial_state(&self) -> &[f64] {
        self.initial()
    }

    #[inline]
    fn dimension(&self) -> usize {
        self.controls()
    }

    #[inline]
    fn evaluate(&self, _: &mut Duals, at: &Point, rate: &mut [f64]) -> f64 {
        self.rate(at.time, at.state, at.control, rate);
        self.running_cost(at.time, at.state, at.control)
    }

    #[inline]
    fn differentiate(
        &self,
        Duals(inputs, rates): &mut Duals,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        differentiate(inputs, at, by_state.iter_mut().chain(by_control), |state, control| {
            self.rate(at.time, state, control, rates);
            let weighted: f64 = rates.iter().zip(rate_weights).map(|(rate, weight)| rate.eps * weight).sum();
            weighted + cost_weight * self.running_cost(at.time, state, control).eps
        });
    }

    fn terminal(&self, Duals(inputs, _): &mut Duals, at: &Point, by_state: &mut [f64]) -> f64 {
        differentiate(inputs, at, by_state.iter_mut(), |state, _| self.terminal_cost(state).eps);
        self.terminal_cost(at.state)
    }

    #[inline]
    fn structure(&self) -> Structure {
        Model::structure(self)
    }
}

/// Seeds one input after another, and stores the slope that `slope` finds for it.
#[inline]
fn differentiate<'a>(
    inputs: &mut [Dual64],
    at: &Point,
    derivatives: impl Iterator<Item = &'a mut f64>,
    mut slope: impl FnMut(&[Dual64], &[Dual64]) -> f64,
) {
    inputs
        .iter_mut()
        .zip(at.state.iter().chain(at.control))
        .for_each(|(input, &value)| *input = value.into());
    for (seeded, derivative) in derivatives.enumerate() {
        inputs[seeded].eps = 1.0;
        let (state, control) = inputs.split_at(at.state.len());
        *derivative = slope(state, control);
        inputs[seeded].eps = 0.0;
    }
}
