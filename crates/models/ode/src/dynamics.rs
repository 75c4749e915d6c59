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
}

impl<'a> Point<'a> {
    /// A point outside any step.
    pub fn new(time: f64, state: &'a [f64], control: &'a [f64]) -> Self {
        Self { time, step_middle: time, state, control }
    }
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

    /// What is known about the model.
    fn structure(&self) -> Structure {
        Structure::default()
    }

    /// For error messages: names a value that is not finite at this point, or with `derivative` a derivative.
    fn blame(&self, _at: &Point, _derivative: bool) -> Option<String> {
        None
    }
}
