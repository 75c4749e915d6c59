//! The ranges of continuous controls and of unknown parameters.

use tvp::{Unknown, Unknowns};

use crate::{
    Error,
    declared::Declared,
    document::{Entry, Item, Section},
    error::At,
    scope::Scope,
};

const KEYS: [&str; 3] = ["min", "max", "guess"];

pub(crate) fn unknowns(root: &Section, declared: &Declared, scope: &mut Scope) -> Result<Unknowns, Error> {
    if let Some(entry) = declared.unknowns().next().filter(|_| root.get("pde").is_some()) {
        let error =
            Error::invalid(format!("`{}` is continuous, which a [pde] problem does not support", entry.key));
        return Err(error
            .with_help("give a control a list of integer levels, and a parameter a number")
            .at(&entry.key_span));
    }
    let mut unknowns = Unknowns::new();
    for entry in &declared.continuous_controls {
        let section = Section { entries: entry.item.entries()?, span: entry.item.span.clone() };
        section.forbid(&["values"], "does not go with `min` and `max`")?;
        section.forbid(&super::controls::KEYS, "is for integer controls, but this one is continuous").map_err(|error| {
            error.with_help("add an integer control `on`, limit that, and require \"2*on <= power <= 5*on\" or the like. For a ramp limit, make it a state whose rate is a continuous control")
        })?;
        unknowns = unknowns.with_control(range(entry, scope)?);
    }
    for entry in &declared.unknown_parameters {
        unknowns = unknowns.with_parameter(range(entry, scope)?);
    }
    Ok(unknowns)
}

fn range(entry: &Entry, scope: &mut Scope) -> Result<Unknown, Error> {
    let section = entry.item.section(&KEYS)?;
    let mut bound = |item: &Item| {
        scope.number(item).map_err(|error| match error.help() {
            None if item.text().is_ok() => {
                error.with_help("a bound that varies is a constraint, within a fixed range")
            }
            _ => error,
        })
    };
    let (min, max) = (section.require("min")?, section.require("max")?);
    let unknown = Unknown::new(bound(min)?, bound(max)?).at(&max.span)?;
    section.get("guess").map_or(Ok(unknown), |guess| unknown.with_guess(scope.number(guess)?).at(&guess.span))
}
