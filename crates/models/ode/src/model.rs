use num_dual::Dual64;

use crate::{Dynamics, Point, Scalar, Structure, smoothed::Smoothed};

/// An ODE and its costs, written once for any [`Scalar`]. The derivatives are automatic.
///
/// They take one evaluation per state, so a model with many states is faster as [`Dynamics`].
///
/// At the ends of an integration step, `time` lies a few units of rounding inside it. So a jump such as
/// `if time < 7.0` is integrated exactly if it is on a border.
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

#[inline(always)]
fn time_of(at: &Point) -> f64 {
    tvp::just_inside(at.time, at.step_middle)
}

/// A model's working memory, in both kinds of number that carry a derivative.
pub struct Duals {
    exact: Numbers<Dual64>,
    smoothed: Numbers<Smoothed<Dual64>>,
}

impl<M: Model> Dynamics for M {
    type Scratch = Duals;

    fn scratch(&self) -> Duals {
        Duals { exact: Numbers::new(self), smoothed: Numbers::new(self) }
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
    fn evaluate(&self, scratch: &mut Duals, at: &Point, rate: &mut [f64]) -> f64 {
        if at.smoothing.is_empty() {
            self.rate(time_of(at), at.state, at.control, rate);
            return self.running_cost(time_of(at), at.state, at.control);
        }
        let Numbers { inputs, rates } = scratch.smoothed.at(at);
        let (state, control) = inputs.split_at(at.state.len());
        self.rate(time_of(at), state, control, rates);
        rate.iter_mut().zip(rates).for_each(|(rate, smoothed)| *rate = smoothed.value());
        self.running_cost(time_of(at), state, control).value()
    }

    #[inline]
    fn differentiate(
        &self,
        scratch: &mut Duals,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        let derivatives = by_state.iter_mut().chain(by_control);
        if at.smoothing.is_empty() {
            scratch.exact.hamiltonian(self, at, rate_weights, cost_weight, derivatives);
        } else {
            scratch.smoothed.hamiltonian(self, at, rate_weights, cost_weight, derivatives);
        }
    }

    fn terminal(&self, scratch: &mut Duals, at: &Point, by_state: &mut [f64]) -> f64 {
        if at.smoothing.is_empty() {
            scratch.exact.terminal(self, at, by_state);
            return self.terminal_cost(at.state);
        }
        scratch.smoothed.terminal(self, at, by_state);
        self.terminal_cost(&scratch.smoothed.at(at).inputs[..at.state.len()]).value()
    }

    #[inline]
    fn structure(&self) -> Structure {
        Model::structure(self)
    }
}

/// A number that carries its derivative in one direction.
pub(crate) trait Differentiable: Scalar {
    /// An input, with the width of its smoothing.
    fn input(value: f64, width: f64) -> Self;

    fn slope(&mut self) -> &mut f64;
}

impl Differentiable for Dual64 {
    #[inline]
    fn input(value: f64, _: f64) -> Self {
        value.into()
    }

    #[inline]
    fn slope(&mut self) -> &mut f64 {
        &mut self.eps
    }
}

impl Differentiable for Smoothed<Dual64> {
    #[inline]
    fn input(value: f64, width: f64) -> Self {
        Self { number: value.into(), width }
    }

    #[inline]
    fn slope(&mut self) -> &mut f64 {
        &mut self.number.eps
    }
}

struct Numbers<S> {
    /// The state and then the control.
    inputs: Vec<S>,
    rates: Vec<S>,
}

impl<S: Differentiable> Numbers<S> {
    fn new(model: &impl Model) -> Self {
        let (states, zero) = (model.initial().len(), S::from(0.0));
        Self { inputs: vec![zero; states + model.controls()], rates: vec![zero; states] }
    }

    /// Sets the inputs.
    #[inline]
    fn at(&mut self, at: &Point) -> &mut Self {
        for (k, (input, &value)) in self.inputs.iter_mut().zip(at.state.iter().chain(at.control)).enumerate()
        {
            *input = S::input(value, at.smoothing.get(k).copied().unwrap_or(0.0));
        }
        self
    }

    #[inline]
    fn hamiltonian<'a>(
        &mut self,
        model: &impl Model,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        derivatives: impl Iterator<Item = &'a mut f64>,
    ) {
        self.differentiate(at, derivatives, |state, control, rates| {
            model.rate(time_of(at), state, control, rates);
            let weighted: f64 =
                rates.iter_mut().zip(rate_weights).map(|(rate, weight)| *rate.slope() * weight).sum();
            weighted + cost_weight * *model.running_cost(time_of(at), state, control).slope()
        });
    }

    fn terminal(&mut self, model: &impl Model, at: &Point, by_state: &mut [f64]) {
        self.differentiate(at, by_state.iter_mut(), |state, _, _| *model.terminal_cost(state).slope());
    }

    /// Seeds one input after another, and stores the slope that `slope` finds for it, given the state,
    /// the control and room for the rates.
    #[inline]
    fn differentiate<'a>(
        &mut self,
        at: &Point,
        derivatives: impl Iterator<Item = &'a mut f64>,
        mut slope: impl FnMut(&[S], &[S], &mut [S]) -> f64,
    ) {
        let Self { inputs, rates } = self.at(at);
        for (seeded, derivative) in derivatives.enumerate() {
            *inputs[seeded].slope() = 1.0;
            let (state, control) = inputs.split_at(at.state.len());
            *derivative = slope(state, control, rates);
            *inputs[seeded].slope() = 0.0;
        }
    }
}
