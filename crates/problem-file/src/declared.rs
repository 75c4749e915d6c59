//! The names that a file declares, by what they stand for. One with `each` stands for a variable of each member.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
};

use tvp_symbolic::shared::{Names, Uses};

use crate::{
    Error,
    document::{Entry, Item, Section},
    error::At,
    families::{Families, Member, split_member},
    keys::CONTINUOUS_CONTROL_KEYS,
};

const MAX_CONTROLS: usize = 10_000;
const MAX_UNKNOWN_PARAMETERS: usize = 10_000;
const MAX_STATES: usize = 10_000;
const MAX_ALGEBRAIC: usize = 1000;
const MAX_SERIES: usize = 100_000;

/// A control, a state, an algebraic variable, an unknown parameter or a series.
pub(crate) struct Variable<'a> {
    /// With its member, as in `on[boiler1]`.
    pub name: String,
    /// As it is declared.
    pub key: &'a str,
    pub key_span: &'a Range<usize>,
    /// Its table, which the members share unless one has its own.
    pub item: &'a Item,
    pub member: Option<Member>,
}

pub(crate) struct Declared<'a> {
    pub families: Families,
    pub states: Vec<Variable<'a>>,
    pub algebraic: Vec<Variable<'a>>,
    pub series: Vec<Variable<'a>>,
    pub definitions: &'a [Entry],
    pub integer_controls: Vec<Variable<'a>>,
    pub continuous_controls: Vec<Variable<'a>>,
    pub given_parameters: Vec<&'a Entry>,
    pub unknown_parameters: Vec<Variable<'a>>,
    spans: BTreeMap<&'a str, Range<usize>>,
}

impl<'a> Declared<'a> {
    pub fn read(root: &Section<'a>, mut families: Families) -> Result<Self, Error> {
        let [states, controls, series] = [states(root)?, root.named("controls")?, root.named("series")?];
        let (parameters, definitions) = (root.named("parameters")?, root.named("definitions")?);
        let (algebraic, mut spans) = (root.named("algebraic")?, BTreeMap::new());
        for entry in [states, algebraic, controls, series, parameters, definitions].into_iter().flatten() {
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
        check_columns(&families, &spans)?;
        let (unknowns, given): (Vec<_>, Vec<_>) =
            parameters.iter().partition(|entry| entry.item.entries().is_ok());
        let mut given_parameters = Vec::new();
        for entry in given {
            match split_member(&entry.key).filter(|_| !families.0.is_empty()) {
                None => given_parameters.push(entry),
                Some((name, member)) => families.replace(name, member, &entry.item).at(&entry.key_span)?,
            }
        }
        let expanded =
            |entries: &'a [Entry], what, limit| expanded(&Vec::from_iter(entries), &families, what, limit);
        let (continuous_controls, integer_controls) = expanded(controls, "controls", MAX_CONTROLS)?
            .into_iter()
            .partition(|control| is_continuous(control.item));
        Ok(Self {
            states: expanded(states, "states", MAX_STATES)?,
            algebraic: expanded(algebraic, "algebraic variables", MAX_ALGEBRAIC)?,
            series: expanded(series, "series", MAX_SERIES)?,
            unknown_parameters: self::expanded(
                &unknowns,
                &families,
                "unknown parameters",
                MAX_UNKNOWN_PARAMETERS,
            )?,
            definitions,
            integer_controls,
            continuous_controls,
            given_parameters,
            spans,
            families,
        })
    }

    pub fn names(&self) -> Names {
        let names = |variables: &[Variable]| variables.iter().map(|variable| variable.name.clone()).collect();
        Names {
            integer_controls: names(&self.integer_controls),
            continuous_controls: names(&self.continuous_controls),
            unknown_parameters: names(&self.unknown_parameters),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.spans.contains_key(name)
    }

    /// The unknown parameters, and then the continuous controls.
    pub fn unknowns(&self) -> impl Iterator<Item = &Variable<'a>> {
        self.unknown_parameters.iter().chain(&self.continuous_controls)
    }

    /// The variable and the kind of each state of the compiled model, in their order. The
    /// last is the end time.
    pub fn open_states(&self) -> Vec<(Option<&Variable<'a>>, Uses)> {
        let kinds = [
            (&self.states, Uses::OWN_STATES),
            (&self.unknown_parameters, Uses::PARAMETERS),
            (&self.continuous_controls, Uses::CONTINUOUS),
        ];
        let named = kinds
            .into_iter()
            .flat_map(|(variables, kind)| variables.iter().map(move |variable| (Some(variable), kind)));
        named.chain(self.unknowns().next().map(|_| (None, Uses::PARAMETERS))).collect()
    }
}

/// A variable for each entry, or for each of its members. An entry `on[boiler1]` takes the place of `on` for that member.
fn expanded<'a>(
    entries: &[&'a Entry],
    families: &Families,
    what: &str,
    limit: usize,
) -> Result<Vec<Variable<'a>>, Error> {
    let by_key: HashMap<&str, &Entry> = entries.iter().map(|&entry| (entry.key.as_str(), entry)).collect();
    let mut variables = Vec::new();
    for &Entry { key, key_span, item } in entries {
        if let Some((name, member)) = split_member(key)
            && let Some(shared) = by_key.get(name)
            && let Some(family) = families.of_each(&shared.item)?.map(|family| &families.0[family])
        {
            let unknown =
                || Error::unknown("member", member, family.members.iter().map(String::as_str)).at(key_span);
            family.index_of(member).ok_or_else(unknown)?;
            continue;
        }
        for member in families.members(families.of_each(item)?) {
            let name = families.label(key, member);
            let item = by_key.get(name.as_str()).map_or(item, |own| &own.item);
            variables.push(Variable { name, key, key_span, item, member });
        }
        Error::check_count(what, variables.len(), limit).at(key_span)?;
    }
    Ok(variables)
}

/// Fails for a parameter of a family that has the name of something else.
fn check_columns(families: &Families, spans: &BTreeMap<&str, Range<usize>>) -> Result<(), Error> {
    for family in &families.0 {
        if let Some((name, span)) =
            family.parameters.iter().find_map(|parameter| spans.get_key_value(parameter.name.as_str()))
        {
            let error =
                Error::invalid(format!("`{name}` is also a parameter of the family `{}`", family.name));
            return Err(error.with_help("rename one of them").at(span));
        }
    }
    Ok(())
}

/// A control with a range, or with no key that a continuous one lacks.
fn is_continuous(control: &Item) -> bool {
    let Ok(entries) = control.entries() else { return false };
    let mut keys = entries.iter().map(|entry| entry.key.as_str());
    keys.clone().any(|key| ["min", "max"].contains(&key))
        || keys.all(|key| CONTINUOUS_CONTROL_KEYS.contains(&key))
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
