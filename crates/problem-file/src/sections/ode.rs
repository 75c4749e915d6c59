//! `[states]`, `[cost]` and `[integrator]`.

use tvp::Grid;
use tvp_models_ode::{Integrator, Method, OdeCost, Quadrature};

use super::settings;
use crate::{
    Error,
    document::{Item, Section},
    dynamics::FileDynamics,
    error::At,
    expression::Uses,
    scope::Scope,
};

const MAX_STATES: usize = 2000;

pub(crate) fn ode(
    root: &Section,
    mut scope: Scope,
    grid: &Grid,
    notes: &mut Vec<String>,
) -> Result<OdeCost<FileDynamics>, Error> {
    let timed = Uses::TIME | Uses::SERIES | Uses::STATES;
    let (mut names, mut initial, mut rates) = (Vec::new(), Vec::new(), Vec::new());
    for entry in root.named("states")? {
        Error::check_count("states", names.len() + 1, MAX_STATES).at(&entry.key_span)?;
        let state = entry.item.section(&["initial", "rate", "min", "max"])?;
        initial.push(scope.number(state.require("initial")?)?);
        rates.push(scope.expression(
            state.require("rate")?,
            &format!("the rate of `{}`", entry.key),
            timed | Uses::CONTROLS,
        )?);
        names.push(entry.key.clone());
    }
    let cost = root.require("cost")?.section(&["running", "terminal"])?;
    if cost.entries.is_empty() {
        cost.require("running")?;
    }
    let running =
        cost.read("running", |item| scope.expression(item, "the running cost", timed | Uses::CONTROLS))?;
    let terminal = cost.read("terminal", |item| scope.expression(item, "the terminal cost", timed))?;
    let costs = [running, terminal].map(|cost| cost.unwrap_or_else(|| scope.graph.constant(0.0)));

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
        .with_quadrature(section.read("quadrature", |item| item.choice(&quadratures))?.unwrap_or_default());
    let span = section.get("substeps").map_or(section.span.clone(), |item| item.span.clone());
    let steps = grid.with_cells(grid.cells().saturating_mul(integrator.substeps));
    if let Ok(steps) = &steps {
        notes.extend(scope.notes_on_steps(steps).into_iter().chain(scope.note_on_the_end(costs[1], steps)));
    }
    OdeCost::new(FileDynamics::new(scope, names, initial, &rates, costs), grid, integrator).at(&span)
}
