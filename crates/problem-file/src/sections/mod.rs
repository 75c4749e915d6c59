//! The tables of a problem file.

mod constraints;
mod controls;
mod cost;
mod horizon;
#[cfg(feature = "pde")]
mod mesh;
mod ode;
#[cfg(feature = "pde")]
mod pde;
mod periods;
mod start_costs;
mod tables;
mod unknowns;

pub(crate) use constraints::{Comparisons, StateBound, note_on_frozen_states};
pub(crate) use controls::{Integers, integers, is_cyclic, limit_notes};
pub(crate) use horizon::Horizon;
pub(crate) use ode::Ode;
#[cfg(feature = "pde")]
pub(crate) use pde::pde;
pub(crate) use tables::tables;
pub(crate) use unknowns::{ContinuousControls, unknown_parameters};

use crate::{
    Error,
    clock::Calendar,
    document::{Item, Section},
    keys::SETTING_KEYS,
    scope::Scope,
};

fn settings<'a>(root: &Section<'a>, name: &str) -> Result<Section<'a>, Error> {
    root.section(name, SETTING_KEYS.iter().find(|table| table.0 == name).map_or(&[], |table| table.1))
}

pub(crate) fn calendar(root: &Section) -> Result<Calendar, Error> {
    Calendar::read(&settings(root, "time")?)
}

/// The `[solver]` table. What it leaves out is `None`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SolverOptions {
    /// The name of the strategy: `default` or `paper`.
    pub strategy: Option<&'static str>,
    /// The name of the engine for mixed-integer programs: `auto`, `embedded` or `highs`.
    pub engine: Option<&'static str>,
    /// The seed.
    pub seed: Option<u64>,
    /// The time limit in seconds.
    pub time_limit: Option<f64>,
    /// The effort of the default strategy.
    pub effort: Option<f64>,
    /// The fraction of a proven bound within which the search may end.
    pub gap: Option<f64>,
    /// The number of threads.
    pub threads: Option<usize>,
    /// The memory limit of a subproblem, in MiB.
    pub memory_limit: Option<usize>,
    /// The first trust-region radius of the paper's strategy, Δ⁰.
    pub radius: Option<f64>,
    /// The share of the predicted reduction that a step of the paper's strategy must achieve, σ.
    pub acceptance: Option<f64>,
}

pub(crate) fn solver(root: &Section, scope: &mut Scope) -> Result<SolverOptions, Error> {
    let solver = settings(root, "solver")?;
    Ok(SolverOptions {
        strategy: solver
            .read("strategy", |item| item.choice(&[("default", "default"), ("paper", "paper")]))?,
        engine: solver
            .read("engine", |item| item.choice(&["auto", "embedded", "highs"].map(|name| (name, name))))?,
        seed: solver.read("seed", Item::integer)?,
        time_limit: solver.read("time_limit", |item| not_negative(scope, item))?,
        effort: solver.read("effort", |item| not_negative(scope, item))?,
        gap: solver.read("gap", |item| not_negative(scope, item))?,
        threads: solver.read("threads", Item::integer)?,
        memory_limit: solver.read("memory_limit", Item::integer)?,
        radius: solver
            .read("radius", |item| positive_below(scope, item, f64::INFINITY, "a number above 0"))?,
        acceptance: solver
            .read("acceptance", |item| positive_below(scope, item, 1.0, "a number between 0 and 1"))?,
    })
}

fn positive_below(scope: &mut Scope, item: &Item, bound: f64, expected: &str) -> Result<f64, Error> {
    Some(scope.number(item)?)
        .filter(|&number| 0.0 < number && number < bound)
        .ok_or_else(|| item.expected(expected))
}

fn not_negative(scope: &mut Scope, item: &Item) -> Result<f64, Error> {
    Some(scope.number(item)?)
        .filter(|&number| number >= 0.0)
        .ok_or_else(|| item.expected("a number that is at least 0"))
}
