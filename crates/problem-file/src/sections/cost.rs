//! `[cost]` of a problem with states.

use tvp_symbolic::shared::{Peak, Term, Uses};

use super::{Horizon, not_negative, periods::periods};
use crate::{
    Error,
    document::{Entry, Section},
    error::At,
    scope::{IN_A_CELL, Scope},
};

/// Each is simulated alone for the result.
const MAX_TERMS: usize = 200;

pub(crate) struct Costs {
    pub running: Vec<Term>,
    pub terminal: Vec<Term>,
    pub peaks: Vec<Peak>,
}

impl Costs {
    pub fn read(root: &Section, scope: &mut Scope, horizon: &Horizon) -> Result<Self, Error> {
        let section = root.require("cost")?.section(&["running", "terminal", "peaks"])?;
        if section.entries.is_empty() {
            section.require("running")?;
        }
        let named = section.entries.iter().map(|entry| entry.item.entries().map_or(1, <[Entry]>::len));
        Error::check_count("terms and peaks of the cost", named.sum(), MAX_TERMS).at(&section.span)?;
        let at_the_end = Uses::TIME | Uses::SERIES | Uses::OWN_STATES | Uses::PARAMETERS;
        Ok(Self {
            running: terms(&section, "running", IN_A_CELL, scope)?,
            terminal: terms(&section, "terminal", at_the_end, scope)?,
            peaks: section
                .named("peaks")?
                .iter()
                .map(|entry| peak(entry, scope, horizon))
                .collect::<Result<_, _>>()?,
        })
    }
}

/// A single expression has the name of its key.
fn terms(section: &Section, key: &str, allowed: Uses, scope: &mut Scope) -> Result<Vec<Term>, Error> {
    let Some(item) = section.get(key) else { return Ok(Vec::new()) };
    let Ok(entries) = item.entries() else {
        return Ok(vec![Term {
            name: key.into(),
            value: scope.expression(item, &format!("the {key} cost"), allowed)?,
        }]);
    };
    let term = |Entry { key: name, item, .. }: &Entry| {
        Ok(Term {
            name: name.clone(),
            value: scope.expression(item, &format!("the {key} cost `{name}`"), allowed)?,
        })
    };
    entries.iter().map(term).collect()
}

fn peak(Entry { key, key_span, item }: &Entry, scope: &mut Scope, horizon: &Horizon) -> Result<Peak, Error> {
    if horizon.free.is_some() {
        return Err(Error::invalid("a peak does not go with a free end time").at(key_span));
    }
    let (section, what) = (item.section(&["of", "price", "period", "before"])?, format!("the peak `{key}`"));
    let before = section.read("before", |item| scope.number(item))?;
    Ok(Peak {
        name: key.clone(),
        of: scope.expression(section.require("of")?, &what, IN_A_CELL)?,
        price: not_negative(scope, section.require("price")?)?,
        periods: periods(&section, 0..horizon.so_far.cells(), &what, scope, horizon)?.0,
        before: before.unwrap_or(0.0).max(0.0),
    })
}
