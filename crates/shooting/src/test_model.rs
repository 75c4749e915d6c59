//! A small model with every kind of unknown and of constraint, for the tests.

use tvp::{
    AdmissibleSet, Constraint, ContinuousCost, Cost, Grid, Norm, Problem, Relation, Span, Unknown, Unknowns,
};
use tvp_models_ode::{ContinuousModel, Integrator, Method, Scalar, Variables};

use crate::trajectory::{Mode, Trajectory};

/// Its parameters are the end time, a gain, and a periodic initial state. Its kink has a positive price.
struct Swing;

impl ContinuousModel for Swing {
    fn states(&self) -> usize {
        2
    }

    fn integer_controls(&self) -> usize {
        1
    }

    fn initial(&self, parameters: &[f64], state: &mut [f64]) {
        state.copy_from_slice(&[parameters[2].sin(), 0.3 * parameters[1]]);
    }

    fn end<S: Scalar>(&self, parameters: &[S]) -> Option<S> {
        Some(parameters[0])
    }

    fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]) {
        let (x, c) = (at.state, at.continuous);
        rate[0] = x[1] + c[0] * c[1] * at.integers[0];
        rate[1] = at.parameters[1] * c[0] - (x[0] + at.time).sin() * (at.integers[0] + 1.0);
    }

    fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S {
        let (x, c) = (at.state, at.continuous);
        (c[0].exp() + c[1] * c[1]) * 4.0 + x[0] * x[1] + (x[0] * c[1] + 9.0).abs()
    }

    fn terminal_cost<S: Scalar>(&self, state: &[S], parameters: &[S]) -> S {
        state[0].cos() * parameters[1]
    }

    fn constraints(&self) -> Vec<Constraint> {
        vec![
            Constraint::new("path", Relation::AtMost),
            Constraint::on_outputs("repeats", Relation::Equal).with_span(Span::End),
            Constraint::on_controls("range", Relation::AtMost),
        ]
    }

    fn sides<S: Scalar>(&self, at: &Variables<S>, sides: &mut [[S; 2]]) {
        sides[0] = [at.state[1] * at.continuous[1], at.time.cos() + 2.0];
        sides[1] = [at.state[0], at.parameters[2] * at.parameters[2]];
        sides[2] = [at.continuous[1] * 2.0, at.integers[0] * 3.0];
    }
}

pub fn swing(method: Method) -> (Problem, ContinuousCost) {
    let range = |min, max| Unknown::new(min, max).unwrap();
    let unknowns = Unknowns::new().with_control(range(-1.0, 1.0)).with_control(range(0.0, 2.0));
    let unknowns = unknowns
        .with_parameter(range(0.5, 1.5))
        .with_parameter(range(0.0, 2.0))
        .with_parameter(range(0.0, 1.0));
    let cost =
        Swing.into_cost(unknowns, &Grid::new(0.0, 1.0, 4).unwrap(), Integrator::new(method, 2)).unwrap();
    (Problem::new(&AdmissibleSet::from_box(&[0..=2]).unwrap(), cost.grid(), 0.0, Norm::ONE).unwrap(), cost)
}

/// One at rest in which each cell has the first values with these weights. Its end time is not the grid's.
pub fn start(cost: &ContinuousCost, weights: &[f64]) -> Trajectory {
    let mode = |(value, &weight): (u32, &f64)| Mode {
        value,
        weight,
        controls: vec![0.3 - 0.2 * f64::from(value), 0.8],
    };
    Trajectory::at_rest(cost, &[1.2, 0.7, 0.4], vec![(0..).zip(weights).map(mode).collect(); 4])
}
