//! `[states]`, `[cost]` and `[integrator]`.

use std::{ops::Range, sync::Arc};

use tvp::{ContinuousCost, Grid, Unknowns};
use tvp_models_ode::{Integrator, Method, OdeCost, OpenOde, Quadrature};

use super::{Horizon, settings};
use crate::{
    Error,
    conditions::FileConditions,
    document::{Item, Section},
    dynamics::FileDynamics,
    error::At,
    expression::Uses,
    scope::Scope,
};

const MAX_STATES: usize = 2000;
/// With unknowns, derivatives are differences, and a solve takes far more evaluations.
const MAX_OPERATIONS_WITH_UNKNOWNS: usize = 50_000;

/// The initial state and then the end time, given the unknown parameters.
type Boundary = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

pub(crate) struct Ode {
    dynamics: FileDynamics,
    integrator: Integrator,
    boundary: Box<Boundary>,
    /// For each unknown, whether it moves a jump.
    jumping: Vec<bool>,
    /// What to blame if there are too many steps.
    span: Range<usize>,
}

impl Ode {
    pub fn read(
        root: &Section,
        mut scope: Scope,
        horizon: &Horizon,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let at_the_end = Uses::TIME | Uses::SERIES | Uses::OWN_STATES | Uses::PARAMETERS;
        let in_a_cell = at_the_end | Uses::CONTROLS | Uses::CONTINUOUS;
        let (mut names, mut initial, mut rates) = (Vec::new(), Vec::new(), Vec::new());
        for entry in root.named("states")? {
            Error::check_count("states", names.len() + 1, MAX_STATES).at(&entry.key_span)?;
            let state = entry.item.section(&["initial", "rate", "min", "max"])?;
            initial.push(scope.expression(state.require("initial")?, "this number", Uses::PARAMETERS)?);
            rates.push(scope.expression(
                state.require("rate")?,
                &format!("the rate of `{}`", entry.key),
                in_a_cell,
            )?);
            names.push(entry.key.clone());
        }
        let cost = root.require("cost")?.section(&["running", "terminal"])?;
        if cost.entries.is_empty() {
            cost.require("running")?;
        }
        let running = cost.read("running", |item| scope.expression(item, "the running cost", in_a_cell))?;
        let terminal =
            cost.read("terminal", |item| scope.expression(item, "the terminal cost", at_the_end))?;
        let costs = [running, terminal].map(|cost| cost.unwrap_or_else(|| scope.graph.constant(0.0)));
        let outputs = scope.with_kinks_shown(&[&rates[..], &costs].concat());
        let (rates, running, terminal) =
            (&outputs[..rates.len()], outputs[rates.len()], outputs[rates.len() + 1]);

        let section = settings(root, "integrator")?;
        let methods = [
            ("rk4", Method::Rk4),
            ("euler", Method::Euler),
            ("radau", Method::Radau),
            ("implicit", Method::Radau),
        ];
        let quadratures = [("integrator", Quadrature::Integrator), ("trapezoid", Quadrature::Trapezoid)];
        let method = section.read("method", |item| item.choice(&methods))?.unwrap_or_default();
        let integrator = Integrator::new(method, section.read("substeps", Item::integer)?.unwrap_or(1))
            .with_quadrature(
                section.read("quadrature", |item| item.choice(&quadratures))?.unwrap_or_default(),
            );
        let span = section.get("substeps").map_or(section.span.clone(), |item| item.span.clone());
        let steps =
            horizon.fixed().map(|grid| grid.with_cells(grid.cells().saturating_mul(integrator.substeps)));
        if let Some(Ok(steps)) = &steps {
            notes.extend(
                scope.notes_on_steps(steps).into_iter().chain(scope.note_on_the_end(terminal, steps)),
            );
        }

        let boundary = Box::new(scope.of_parameters(&[&initial[..], &[horizon.end]].concat()));
        let jumping = scope.graph.jumping_states(&outputs).split_off(scope.own_states);
        let mut rates = horizon.stretched(&mut scope, rates, true);
        let costs = [(running, true), (terminal, false)]
            .map(|(cost, is_per_time)| horizon.stretched(&mut scope, &[cost], is_per_time)[0]);
        // The unknowns do not move, and it is for the solver to set them and what depends on them.
        rates.resize(scope.layout.states.len(), scope.graph.constant(0.0));
        let mut given: Vec<f64> =
            initial.iter().map(|&state| scope.graph.as_constant(state).unwrap_or(0.0)).collect();
        given.resize(rates.len(), 0.0);
        Ok(Self {
            dynamics: FileDynamics::new(scope, names, given, &rates, costs),
            integrator,
            boundary,
            jumping,
            span,
        })
    }

    pub fn into_cost(self, grid: &Grid) -> Result<OdeCost<FileDynamics>, Error> {
        OdeCost::new(self.dynamics, grid, self.integrator).at(&self.span)
    }

    pub fn into_continuous_cost(
        self,
        grid: &Grid,
        conditions: FileConditions,
        unknowns: Unknowns,
    ) -> Result<ContinuousCost, Error> {
        let Self { dynamics, integrator, boundary, jumping, span } = self;
        let instructions = dynamics.instruction_count() + conditions.instruction_count();
        Error::check_count(
            "operations in the expressions of a problem with continuous unknowns",
            instructions,
            MAX_OPERATIONS_WITH_UNKNOWNS,
        )?;
        let boundary = Box::new(move |parameters: &[f64]| {
            let mut state = boundary(parameters);
            let end = state.pop().unwrap_or(f64::NAN);
            (state, end)
        });
        let operations = dynamics.operations();
        let (dynamics, conditions) = (Arc::new(dynamics), Arc::new(conditions));
        OpenOde {
            dynamics,
            conditions,
            unknowns,
            boundary,
            grid: grid.clone(),
            integrator,
            operations,
            jumping,
        }
        .into_cost()
        .at(&span)
    }
}
