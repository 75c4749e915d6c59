use std::sync::Arc;

use tvp::{Constraint, ContinuousCost, Error, Grid, Unknowns};

use super::{OpenOde, duals::ByDualNumbers};
use crate::{Integrator, Model, ModelConstraints, Scalar, conditions::Automatic};

/// What the rates, the running cost and the constraints of a [`ContinuousModel`] may depend on.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Variables<'a, S> {
    /// The time. It is a [`Scalar`], since it moves with a free end time.
    pub time: S,
    /// The state.
    pub state: &'a [S],
    /// The integer controls.
    pub integers: &'a [S],
    /// The continuous controls.
    pub continuous: &'a [S],
    /// The unknown parameters.
    pub parameters: &'a [S],
}

/// An ODE with continuous controls or unknown parameters, written once for any [`Scalar`].
///
/// ```
/// use tvp_models_ode::tvp::{Continuous, Cost, Grid, Unknown, Unknowns};
/// use tvp_models_ode::{ContinuousModel, Integrator, Scalar, Variables};
///
/// /// A tank with a pump that is on or off, and a valve.
/// struct Tank;
/// impl ContinuousModel for Tank {
///     fn states(&self) -> usize { 1 }
///     fn integer_controls(&self) -> usize { 1 }
///     fn initial(&self, _parameters: &[f64], state: &mut [f64]) { state[0] = 1.0 }
///     fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]) { rate[0] = at.integers[0] - at.continuous[0] }
///     fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S { at.state[0] }
/// }
/// let unknowns = Unknowns::new().with_control(Unknown::new(0.0, 2.0)?);
/// let cost = Tank.into_cost(unknowns, &Grid::new(0.0, 2.0, 2)?, Integrator::default())?;
/// let half_open = cost.holding(&Continuous::new(vec![vec![0.5, 0.5]], vec![]))?;
/// assert!((half_open.value(&[1.0, 1.0])? - 3.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait ContinuousModel: Send + Sync + Sized + 'static {
    /// The number of states.
    fn states(&self) -> usize;

    /// The number of integer controls. With none, solve [`Problem::without_integers`](tvp::Problem::without_integers).
    fn integer_controls(&self) -> usize;

    /// Writes the state at the start. It alone is written for plain numbers, so its slopes are central differences.
    fn initial(&self, parameters: &[f64], state: &mut [f64]);

    /// The end time, if the parameters decide it. The cells stay equal.
    fn end<S: Scalar>(&self, _parameters: &[S]) -> Option<S> {
        None
    }

    /// Writes the right-hand side f.
    fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]);

    /// The running cost L.
    fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S;

    /// The terminal cost Φ.
    fn terminal_cost<S: Scalar>(&self, _state: &[S], _parameters: &[S]) -> S {
        S::from(0.0)
    }

    /// The constraints, in the order of their sides. The parameters count as outputs, and the continuous
    /// controls as controls. Make a range that depends on the controls alone with [`Constraint::on_controls`].
    fn constraints(&self) -> Vec<Constraint> {
        Vec::new()
    }

    /// Writes the left and the right side of each.
    fn sides<S: Scalar>(&self, _at: &Variables<S>, _sides: &mut [[S; 2]]) {}

    /// The cost with its constraints, at the guesses. A free end time replaces the end of `grid`.
    fn into_cost(
        self,
        unknowns: Unknowns,
        grid: &Grid,
        integrator: Integrator,
    ) -> Result<ContinuousCost, Error> {
        let open = Arc::new(Opened {
            zeros: vec![0.0; self.states() + unknowns.parameters.len() + unknowns.controls.len() + 1],
            parameters: unknowns.parameters.len(),
            start: grid.start(),
            is_priced_by_time: self
                .constraints()
                .iter()
                .map(|constraint| !constraint.is_hard() && !constraint.span.is_instant())
                .collect(),
            model: self,
        });
        let (shared, end) = (open.clone(), grid.end());
        let boundary = Box::new(move |parameters: &[f64]| {
            let mut state = vec![0.0; shared.model.states()];
            shared.model.initial(parameters, &mut state);
            (state, shared.model.end(parameters).unwrap_or(end))
        });
        let conditions = Arc::new(Automatic(open.clone()));
        OpenOde {
            smooth: Arc::new(ByDualNumbers::new(open.clone())),
            guesses: (0..open.model.states()).map(|_| None).collect(),
            dynamics: open,
            conditions,
            unknowns,
            boundary,
            grid: grid.clone(),
            integrator,
            jumping: Vec::new(),
            has_data_in_time: false,
        }
        .into_cost()
    }
}

/// The model with its unknowns among its states.
pub(super) struct Opened<M> {
    pub model: M,
    /// In place of an initial state, which is for the solver to set.
    zeros: Vec<f64>,
    pub parameters: usize,
    start: f64,
    /// For each constraint, whether its penalty grows with the length of a cell.
    is_priced_by_time: Vec<bool>,
}

impl<M: ContinuousModel> Opened<M> {
    /// The model's variables, and the factor by which its cells are longer than the grid's.
    fn split<'a, S: Scalar>(&self, time: f64, all: &'a [S], control: &'a [S]) -> (Variables<'a, S>, S) {
        let (state, rest) = all.split_at(self.model.states());
        let (parameters, rest) = rest.split_at(self.parameters);
        let (continuous, grid_end) = (&rest[..rest.len() - 1], rest[rest.len() - 1]);
        let end = self.model.end(parameters);
        let stretch = end.map_or(S::from(1.0), |end| (end - self.start) / (grid_end - self.start));
        let time = (stretch - 1.0) * (time - self.start) + time;
        let integers = &control[..control.len().min(self.model.integer_controls())];
        (Variables { time, state, integers, continuous, parameters }, stretch)
    }
}

impl<M: ContinuousModel> Model for Opened<M> {
    fn initial(&self) -> &[f64] {
        &self.zeros
    }

    fn controls(&self) -> usize {
        self.model.integer_controls().max(1)
    }

    fn rate<S: Scalar>(&self, time: f64, state: &[S], control: &[S], rate: &mut [S]) {
        let ((at, stretch), (own, others)) =
            (self.split(time, state, control), rate.split_at_mut(self.model.states()));
        self.model.rate(&at, own);
        own.iter_mut().for_each(|rate| *rate *= stretch);
        others.fill(S::from(0.0));
    }

    fn running_cost<S: Scalar>(&self, time: f64, state: &[S], control: &[S]) -> S {
        let (at, stretch) = self.split(time, state, control);
        self.model.running_cost(&at) * stretch
    }

    fn terminal_cost<S: Scalar>(&self, state: &[S]) -> S {
        let at = self.split(self.start, state, &[]).0;
        self.model.terminal_cost(at.state, at.parameters)
    }
}

impl<M: ContinuousModel> ModelConstraints for Opened<M> {
    fn constraints(&self) -> Vec<Constraint> {
        self.model.constraints()
    }

    fn sides<S: Scalar>(&self, time: f64, state: &[S], control: &[S], sides: &mut [[S; 2]]) {
        let (at, stretch) = self.split(time, state, control);
        self.model.sides(&at, sides);
        for (sides, _) in sides.iter_mut().zip(&self.is_priced_by_time).filter(|pair| *pair.1) {
            *sides = sides.map(|side| side * stretch);
        }
    }
}
