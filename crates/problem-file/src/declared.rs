//! The names that a file declares, by what they stand for.

use std::{collections::BTreeMap, ops::Range};

use tvp_symbolic::shared::{Names, Uses};

use crate::{
    Error,
    document::{Entry, Section},
};

const MAX_CONTROLS: usize = 10_000;
const MAX_UNKNOWN_PARAMETERS: usize = 10_000;

pub(crate) struct Declared<'a> {
    pub states: &'a [Entry],
    pub series: &'a [Entry],
    pub definitions: &'a [Entry],
    pub integer_controls: Vec<&'a Entry>,
    pub continuous_controls: Vec<&'a Entry>,
    pub given_parameters: Vec<&'a Entry>,
    pub unknown_parameters: Vec<&'a Entry>,
    spans: BTreeMap<&'a str, Range<usize>>,
}

impl<'a> Declared<'a> {
    pub fn read(root: &Section<'a>) -> Result<Self, Error> {
        let [states, controls, series] = [states(root)?, root.named("controls")?, root.named("series")?];
        let (parameters, definitions) = (root.named("parameters")?, root.named("definitions")?);
        let mut spans = BTreeMap::new();
        for entry in [states, controls, series, parameters, definitions].into_iter().flatten() {
            if entry.key == "t" || entry.key.trim().is_empty() {
                return Err(
                    Error::invalid("a name cannot be empty, or `t`, which is the time").at(&entry.key_span)
                );
            }
            if let Some(other) = spans.insert(entry.key.as_str(), entry.key_span.clone()) {
                let later = if other.start > entry.key_span.start { &other } else { &entry.key_span };
                return Err(Error::invalid(format!("`{}` is defined twice", entry.key)).at(later));
            }
        }
        let (continuous_controls, integer_controls) = controls.iter().partition(|entry| is_continuous(entry));
        let (unknown_parameters, given_parameters): (Vec<_>, _) =
            parameters.iter().partition(|entry| entry.item.entries().is_ok());
        for (what, key, count, limit) in [
            ("controls", "controls", controls.len(), MAX_CONTROLS),
            ("unknown parameters", "parameters", unknown_parameters.len(), MAX_UNKNOWN_PARAMETERS),
        ] {
            root.read(key, |table| {
                Error::check_count(what, count, limit).map_err(|error| error.at(&table.span))
            })?;
        }
        Ok(Self {
            states,
            series,
            definitions,
            integer_controls,
            continuous_controls,
            given_parameters,
            unknown_parameters,
            spans,
        })
    }

    pub fn names(&self) -> Names {
        let keys = |entries: &[&Entry]| entries.iter().map(|entry| entry.key.clone()).collect();
        Names {
            integer_controls: keys(&self.integer_controls),
            continuous_controls: keys(&self.continuous_controls),
            unknown_parameters: keys(&self.unknown_parameters),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.spans.contains_key(name)
    }

    /// The unknown parameters, and then the continuous controls.
    pub fn unknowns(&self) -> impl Iterator<Item = &'a Entry> {
        self.unknown_parameters.iter().chain(&self.continuous_controls).copied()
    }

    /// The name and the kind of each state of the compiled model, as [`Family::open`](tvp::shared::Family::open)
    /// lays them out.
    pub fn open_states(&self) -> Vec<(Option<&'a str>, Uses)> {
        let named = |entry: &'a Entry, kind: Uses| (Some(entry.key.as_str()), kind);
        let own = self.states.iter().map(|entry| named(entry, Uses::OWN_STATES));
        let parameters = self.unknown_parameters.iter().map(|entry| named(entry, Uses::PARAMETERS));
        let controls = self.continuous_controls.iter().map(|entry| named(entry, Uses::CONTINUOUS));
        let grid_end = self.unknowns().next().map(|_| (None, Uses::PARAMETERS));
        own.chain(parameters).chain(controls).chain(grid_end).collect()
    }
}

/// A control with a range in place of values.
fn is_continuous(control: &Entry) -> bool {
    let has =
        |key: &str| control.item.entries().is_ok_and(|entries| entries.iter().any(|entry| entry.key == key));
    has("min") || has("max")
}

/// The entries of `[states]`, or of `[pde.outputs]`, which take their place in expressions.
fn states<'a>(root: &Section<'a>) -> Result<&'a [Entry], Error> {
    match root.named("pde")?.iter().find(|entry| entry.key == "outputs") {
        Some(outputs) => {
            let entries = outputs.item.entries()?;
            match entries.iter().find(|entry| ["x", "y"].contains(&entry.key.as_str())) {
                Some(entry) => {
                    Err(Error::invalid("an output cannot have a coordinate's name").at(&entry.key_span))
                }
                None => Ok(entries),
            }
        }
        None => root.named("states"),
    }
}
