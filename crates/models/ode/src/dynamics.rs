use tvp::Grid;

use crate::zeros::zeros;

/// An end of a cell at which a model sets its states anew, as one in discrete time does. Outside the stability promise.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reset {
    AtStart,
    AtEnd,
}

/// Where the right-hand side is evaluated.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The time.
    pub time: f64,
    /// The middle of the step being integrated. Read data that jumps here, so that a step's last
    /// stage does not see the next step's value.
    pub step_middle: f64,
    /// The state, x.
    pub state: &'a [f64],
    /// The control, u.
    pub control: &'a [f64],
    /// Empty, except while the relaxed problem is solved. Then it has a width for each state, over which
    /// a model may round off its kinks: max(a, b) as (a + b + √((a − b)² + w²))/2, with w the sum of the
    /// widths, each times the size of the slope of a − b. A model that ignores it gets rougher costates.
    pub smoothing: &'a [f64],
    /// If it is set, the new states take the place of the rates, and a cost that is paid once that of the running cost.
    #[doc(hidden)]
    pub reset: Option<Reset>,
}

impl<'a> Point<'a> {
    /// A point outside any step.
    pub fn new(time: f64, state: &'a [f64], control: &'a [f64]) -> Self {
        Self { time, step_middle: time, state, control, smoothing: &[], reset: None }
    }

    /// The point of the terminal cost, on a grid of integration steps.
    pub(crate) fn at_end(steps: &Grid, state: &'a [f64]) -> Self {
        Self { step_middle: steps.end() - steps.step() / 2.0, ..Self::new(steps.end(), state, &[]) }
    }
}

/// Many points at one time. Component `k` of point `j` is at `k * points + j`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Points<'a> {
    /// The time.
    pub time: f64,
    /// As [`Point::step_middle`].
    pub step_middle: f64,
    /// The states.
    pub states: &'a [f64],
    /// The controls.
    pub controls: &'a [f64],
    /// As [`Point::smoothing`].
    pub smoothing: &'a [f64],
    /// As for a single point.
    #[doc(hidden)]
    pub reset: Option<Reset>,
}

/// Copies one point's components out of those of `points` points.
#[inline(always)]
pub(crate) fn gather(all: &[f64], points: usize, point: usize, components: &mut [f64]) {
    (0..components.len()).for_each(|k| components[k] = all[k * points + point]);
}

/// The reverse of [`gather`].
#[inline(always)]
pub(crate) fn scatter(all: &mut [f64], points: usize, point: usize, components: &[f64]) {
    (0..components.len()).for_each(|k| all[k * points + point] = components[k]);
}

/// What is known about a model. The default claims nothing; a false claim gives wrong results.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Structure {
    /// The rates and the running cost are affine in the control. This saves evaluating them for
    /// every admissible value.
    pub affine_in_control: bool,
    /// The running cost depends neither on the control nor on [`Point::step_middle`]. This saves an
    /// evaluation per step of the trapezoidal rule.
    pub continuous_running_cost: bool,
    /// The rates are A(t)·x + b(t, u), the running cost is convex in x plus any function of t and u,
    /// and the terminal cost is convex. Solvers can then prove a lower bound.
    pub convex: bool,
}

/// An ODE and its costs, with hand-written derivatives. Every [`Model`](crate::Model) is one.
pub trait Dynamics: Send + Sync {
    /// Working memory for one integration; `()` if none is needed.
    type Scratch;

    /// Makes the working memory.
    fn scratch(&self) -> Self::Scratch;

    /// The state at the start.
    fn initial_state(&self) -> &[f64];

    /// The number of components of the control.
    fn dimension(&self) -> usize;

    /// Writes the rates f, and returns the running cost L.
    fn evaluate(&self, scratch: &mut Self::Scratch, at: &Point, rate: &mut [f64]) -> f64;

    /// [`Dynamics::evaluate`] at many points: writes the rates, laid out like the states, and one running
    /// cost per point. The forward search spends its time here. The default takes one point after another.
    #[inline]
    fn evaluate_many(&self, scratch: &mut Self::Scratch, at: &Points, rates: &mut [f64], costs: &mut [f64]) {
        let (states, points) = (self.initial_state().len(), costs.len());
        let (mut stack, mut heap) = ([0.0; 32], Vec::new());
        let (state, rest) = zeros(&mut stack, &mut heap, 2 * states + self.dimension()).split_at_mut(states);
        let (rate, control) = rest.split_at_mut(states);
        for (point, cost) in costs.iter_mut().enumerate() {
            gather(at.states, points, point, state);
            gather(at.controls, points, point, control);
            let one = Point {
                time: at.time,
                step_middle: at.step_middle,
                state,
                control,
                smoothing: at.smoothing,
                reset: at.reset,
            };
            *cost = self.evaluate(scratch, &one, rate);
            scatter(rates, points, point, rate);
        }
    }

    /// Writes the derivatives of the Hamiltonian `rate_weights`ᵀf + `cost_weight`·L by the state and
    /// by the control. `by_control` is empty where it is not needed.
    fn differentiate(
        &self,
        scratch: &mut Self::Scratch,
        at: &Point,
        rate_weights: &[f64],
        cost_weight: f64,
        by_state: &mut [f64],
        by_control: &mut [f64],
    );

    /// Returns the terminal cost Φ, and writes its derivative to `by_state`, which comes zeroed, or
    /// empty where it is not needed. `at.control` is empty.
    fn terminal(&self, _scratch: &mut Self::Scratch, _at: &Point, _by_state: &mut [f64]) -> f64 {
        0.0
    }

    /// About the operations of [`Dynamics::evaluate`] and [`Dynamics::differentiate`] beyond those of a usual model.
    #[doc(hidden)]
    fn extra_operations(&self) -> f64 {
        0.0
    }

    /// While this is `true`, each implicit step fails at once.
    #[doc(hidden)]
    fn is_halted(&self) -> bool {
        false
    }

    /// Whether the model has this reset. Only then does it see a point for it.
    #[doc(hidden)]
    fn has_reset(&self, _reset: Reset) -> bool {
        false
    }

    /// What is known about the model.
    fn structure(&self) -> Structure {
        Structure::default()
    }

    /// For error messages: names a value that is not finite at this point, or with `derivative` a derivative.
    fn blame(&self, _at: &Point, _derivative: bool) -> Option<String> {
        None
    }
}
