//! What each name stands for. Parameters and definitions are compiled when they are first needed.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
    rc::Rc,
};

use tvp_symbolic::shared::{Graph, Input, Reading, When};

use super::{Scope, Values};
use crate::{
    Error,
    declared::{Declared, Variable},
    error::At,
    parser::Term,
    series,
};

/// The built-in names, and those of the variables.
pub(super) fn given<'a>(
    graph: &mut Graph,
    declared: &'a Declared,
    has_a_pde: bool,
) -> Result<BTreeMap<&'a str, Values>, Error> {
    let mut built_in = vec![
        ("t", graph.read_input(Input::Time(When::Stage))),
        ("pi", graph.read_number(std::f64::consts::PI)),
    ];
    if has_a_pde {
        built_in.extend(
            [("x", 0), ("y", 1)].map(|(name, axis)| (name, graph.read_input(Input::Coordinate(axis)))),
        );
    }
    let built_in = built_in.into_iter().filter(|&(name, _)| name == "t" || !is_declared(declared, name));
    let mut names: BTreeMap<&str, Values> =
        built_in.map(|(name, reading)| (name, Values::One(reading))).collect();
    let open_states = declared.open_states().into_iter().enumerate();
    let mut inputs: Vec<(&Variable, Input)> =
        open_states.filter_map(|(k, state)| Some((state.0?, Input::State(k)))).collect();
    inputs.extend(
        declared.integer_controls.iter().enumerate().map(|(k, control)| (control, Input::Control(k))),
    );
    for (k, variable) in declared.series.iter().enumerate() {
        inputs.push((variable, Input::Series(k, series::when_read(variable.item)?)));
    }
    bind(&mut names, inputs.into_iter().map(|(variable, input)| (variable, graph.read_input(input))));
    Ok(names)
}

/// Lets the name of some variables stand for these readings.
pub(super) fn bind<'a>(
    names: &mut BTreeMap<&'a str, Values>,
    variables: impl Iterator<Item = (&'a Variable<'a>, Reading)>,
) {
    let mut by_member: BTreeMap<(&str, usize), BTreeMap<usize, Reading>> = BTreeMap::new();
    for (variable, reading) in variables {
        match variable.member {
            Some(member) => {
                _ = by_member.entry((variable.key, member.family)).or_default().insert(member.index, reading)
            }
            None => _ = names.insert(variable.key, Values::One(reading)),
        }
    }
    for ((name, family), readings) in by_member {
        names.insert(name, Values::Each(Rc::new([(family, readings.into_values().collect())])));
    }
}

/// Whether the file has this name itself, which then wins over a built-in one.
pub(super) fn is_declared(declared: &Declared, name: &str) -> bool {
    declared.has(name)
        || declared
            .families
            .0
            .iter()
            .flat_map(|family| &family.parameters)
            .any(|parameter| parameter.name == name)
}

impl<'a> Scope<'a> {
    /// Compiles the definitions that these terms need, in the order in which they need each other.
    pub(super) fn define_for(&mut self, terms: &[Term]) -> Result<(), Error> {
        let waiting = |scope: &Self, terms: &[Term]| -> Vec<(&'a str, Range<usize>)> {
            let names = terms.iter().rev().filter_map(|term| {
                if let Term::Name { name, span, .. } = term { Some((name, span)) } else { None }
            });
            names
                .filter_map(|(&name, span)| Some((*scope.waiting.get_key_value(name)?.0, span.clone())))
                .collect()
        };
        // Each definition that has been begun, with the names that it still needs. The first stands for the terms.
        let (mut path, mut on_the_path) = (vec![("", waiting(self, terms))], HashSet::new());
        while let Some((current, needed)) = path.last_mut() {
            match needed.pop() {
                Some((name, _)) if !self.waiting.contains_key(name) => {}
                Some((name, span)) if !on_the_path.insert(name) => {
                    let circle: Vec<&str> =
                        path.iter().map(|begun| begun.0).skip_while(|&other| other != name).collect();
                    return Err(Error::invalid(format!(
                        "the definitions are circular: {} → {name}",
                        circle.join(" → ")
                    ))
                    .at(&span));
                }
                Some((name, _)) => path.push((name, waiting(self, &self.terms(self.waiting[name])?))),
                None => {
                    if let Some((name, item)) = self.waiting.remove_entry(*current) {
                        self.begin(item, &format!("the definition `{name}`"));
                        let values = self.read_terms(self.terms(item)?, &item.span)?;
                        self.names.insert(name, values);
                    }
                    path.pop();
                }
            }
        }
        Ok(())
    }

    /// What a name stands for, or with a member in square brackets, that member's part of it.
    pub(super) fn look_up(
        &mut self,
        name: &str,
        member: Option<&str>,
        span: &Range<usize>,
    ) -> Result<Values, Error> {
        let values = self.names.get(name).or_else(|| self.columns.get(name)).cloned();
        let values = values.map_or_else(|| self.read_column(name), Ok).at(span)?;
        let Some(member) = member else { return Ok(values) };
        let Values::Each(all) = values else {
            return Err(Error::invalid(format!(
                "`{name}` belongs to no family, so it has no member `{member}`"
            ))
            .at(span));
        };
        let families = &self.declared.families.0;
        let found =
            all.iter().find_map(|(family, readings)| Some(readings[families[*family].index_of(member)?]));
        let members = all.iter().flat_map(|own| &families[own.0].members).map(String::as_str);
        found.map(Values::One).ok_or_else(|| Error::unknown("member", member, members).at(span))
    }

    /// A parameter of the members, in each family that has it, or in the one that stands before a dot.
    fn read_column(&mut self, name: &str) -> Result<Values, Error> {
        let (families, mut all) = (&self.declared.families, Vec::new());
        let (owner, column) =
            name.split_once('.').map_or((None, name), |(owner, column)| (Some(owner), column));
        for (position, columns) in families.columns(owner, column) {
            let family = &families.0[position];
            match columns[..] {
                [column] => {
                    let numbers = family.numbers(column)?.into_iter();
                    all.push((
                        position,
                        numbers.map(|number| self.expressions.graph.read_number(number)).collect(),
                    ));
                }
                _ => {
                    return Err(Error::invalid(format!(
                        "the family `{}` has the column `{name}` more than once",
                        family.name
                    )));
                }
            }
        }
        if all.is_empty() {
            return Err(self.unknown_name(name));
        }
        Ok(self.columns.entry(name.into()).or_insert(Values::Each(all.into())).clone())
    }

    fn unknown_name(&self, name: &str) -> Error {
        if name == "dt" && self.cells.is_none() {
            return Error::invalid("`dt` follows from [time], so this cannot depend on it");
        }
        let families = &self.declared.families.0;
        let columns =
            families.iter().flat_map(|family| &family.parameters).map(|parameter| parameter.name.as_str());
        let error = Error::unknown(
            "name",
            name,
            self.names.keys().chain(self.waiting.keys()).copied().chain(columns),
        );
        match self.member.and_then(|member| families[member.family].table.as_ref()) {
            Some((path, _)) => error.about_file(path),
            None => error,
        }
    }
}
