//! The model of a problem with states.

use tvp::{Constraint, Problem, Unknowns};
use tvp_models_ode::Integrator;

use crate::{
    expression::{Id, Stretch},
    formula::Expressions,
    integers::IntegerDomain,
};

/// Minimise ∫ `running` dt + `terminal` + the price of switching, subject to the rates, comparisons and limits.
pub struct Model {
    pub expressions: Expressions,
    pub names: Names,
    pub integers: IntegerDomain,
    pub unknowns: Unknowns,
    pub states: Vec<State>,
    pub comparisons: Vec<Comparison>,
    pub running: Id,
    pub terminal: Id,
    pub integrator: Integrator,
    /// The end time, which may depend on the unknown parameters.
    pub end: Id,
    /// Set where it does.
    pub stretch: Option<Stretch>,
    /// The grid, the limits and the price of switching. Its set is partial where the values are too many to list.
    pub problem: Problem,
}

/// The names of the controls and the unknowns, each in its order.
#[derive(Clone)]
pub struct Names {
    pub integer_controls: Vec<String>,
    pub continuous_controls: Vec<String>,
    pub unknown_parameters: Vec<String>,
}

pub struct State {
    pub name: String,
    pub initial: Id,
    pub rate: Id,
}

/// A constraint, or one link of a chain such as `a <= b <= c`.
#[derive(Clone)]
pub struct Comparison {
    pub constraint: Constraint,
    pub sides: [Id; 2],
}

impl Names {
    pub fn unknowns(&self) -> impl Iterator<Item = &str> {
        self.unknown_parameters.iter().chain(&self.continuous_controls).map(String::as_str)
    }
}

impl Model {
    /// Whether it has a continuous control or an unknown parameter.
    pub fn has_unknowns(&self) -> bool {
        self.names.unknowns().next().is_some()
    }
}
