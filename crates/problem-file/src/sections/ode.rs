//! `[states]`, `[cost]` and `[integrator]`.

use std::ops::Range;

use tvp_models_ode::{Integrator, Method, Quadrature};
use tvp_symbolic::shared::{Change, Id, State, Uses};

use super::{Horizon, cost::Costs, settings};
use crate::{
    Error,
    declared::Variable,
    document::{Item, Section},
    error::At,
    scope::{IN_A_CELL, Scope},
};

/// Its Newton steps are dense.
const MAX_STATES_UNDER_RADAU: usize = 2000;

pub(crate) struct Ode {
    pub states: Vec<State>,
    pub costs: Costs,
    /// The sums of its terms.
    pub running: Id,
    pub terminal: Id,
    pub integrator: Integrator,
    /// What to blame if there are too many steps.
    pub span: Range<usize>,
}

impl Ode {
    pub fn read(
        root: &Section,
        states: &[Variable],
        scope: &mut Scope,
        horizon: &Horizon,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let states = scope.for_each(states, |scope, variable| state(variable, scope, horizon))?;
        let costs = Costs::read(root, scope, horizon)?;
        let [running, terminal] = [&costs.running, &costs.terminal]
            .map(|terms| scope.expressions.graph.sum(terms.iter().map(|term| term.value)));

        let section = settings(root, "integrator")?;
        let methods = [
            ("rk4", Method::Rk4),
            ("euler", Method::Euler),
            ("radau", Method::Radau),
            ("implicit", Method::Radau),
        ];
        let quadratures = [("integrator", Quadrature::Integrator), ("trapezoid", Quadrature::Trapezoid)];
        let method = section.read("method", |item| item.choice(&methods))?.unwrap_or_default();
        if method == Method::Radau {
            Error::check_count("states under Radau", states.len(), MAX_STATES_UNDER_RADAU)
                .at(&section.span)?;
        }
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
        Ok(Self { states, costs, running, terminal, integrator, span })
    }
}

fn state(
    Variable { name, key, item, .. }: &Variable,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<State, Error> {
    let section = item.section(&["initial", "rate", "next", "min", "max", "guess", "each"])?;
    let initial = scope.expression(section.require("initial")?, "this number", Uses::PARAMETERS)?;
    let change = match section.get("next") {
        Some(next) => {
            section.forbid(&["rate"], "does not go with `next`")?;
            section.forbid(
                if horizon.free.is_some() { &["next"] } else { &[] },
                "does not go with a free end time",
            )?;
            Change::Next(scope.expression(next, &format!("the next value of `{key}`"), IN_A_CELL)?)
        }
        None => {
            let rate = section
                .require("rate")
                .map_err(|error| error.with_help("a state in discrete time has `next` in its place"))?;
            Change::Rate(scope.expression(rate, &format!("the rate of `{key}`"), IN_A_CELL)?)
        }
    };
    let guess = section.read("guess", |item| scope.expression(item, "a guess", Uses::TIME | Uses::SERIES))?;
    Ok(State { name: name.clone(), initial, change, guess })
}
