//! `[states]`, `[cost]` and `[integrator]`.

use std::ops::Range;

use tvp_models_ode::{Integrator, Method, Quadrature};
use tvp_symbolic::shared::{Id, State, Uses};

use super::{Horizon, settings};
use crate::{
    Error,
    document::{Item, Section},
    error::At,
    scope::Scope,
};

const MAX_STATES: usize = 10_000;
/// Its Newton steps are dense.
const MAX_STATES_UNDER_RADAU: usize = 2000;

pub(crate) struct Ode {
    pub states: Vec<State>,
    pub running: Id,
    pub terminal: Id,
    pub integrator: Integrator,
    /// What to blame if there are too many steps.
    pub span: Range<usize>,
}

impl Ode {
    pub fn read(
        root: &Section,
        scope: &mut Scope,
        horizon: &Horizon,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let at_the_end = Uses::TIME | Uses::SERIES | Uses::OWN_STATES | Uses::PARAMETERS;
        let in_a_cell = at_the_end | Uses::CONTROLS | Uses::CONTINUOUS;
        let mut states = Vec::new();
        for entry in root.named("states")? {
            Error::check_count("states", states.len() + 1, MAX_STATES).at(&entry.key_span)?;
            let state = entry.item.section(&["initial", "rate", "min", "max"])?;
            states.push(State {
                name: entry.key.clone(),
                initial: scope.expression(state.require("initial")?, "this number", Uses::PARAMETERS)?,
                rate: scope.expression(
                    state.require("rate")?,
                    &format!("the rate of `{}`", entry.key),
                    in_a_cell,
                )?,
            });
        }
        let cost = root.require("cost")?.section(&["running", "terminal"])?;
        if cost.entries.is_empty() {
            cost.require("running")?;
        }
        let running = cost.read("running", |item| scope.expression(item, "the running cost", in_a_cell))?;
        let terminal =
            cost.read("terminal", |item| scope.expression(item, "the terminal cost", at_the_end))?;
        let [running, terminal] =
            [running, terminal].map(|cost| cost.unwrap_or_else(|| scope.expressions.graph.constant(0.0)));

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
        Ok(Self { states, running, terminal, integrator, span })
    }
}
