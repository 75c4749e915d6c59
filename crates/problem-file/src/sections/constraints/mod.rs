//! `[constraints]`, and the bounds of states and outputs.

mod frozen;
mod span;
mod totals;

use std::collections::HashSet;

pub(crate) use frozen::note_on_frozen_states;
use span::span;
use tvp::{Constraint, Relation};
use tvp_symbolic::shared::{Comparison, Id, Input, Node, Total, Uses, When};

use super::{Horizon, not_negative};
use crate::{
    Error,
    clock::is_clock_time,
    declared::{Declared, Variable},
    document::{Entry, Item, Section},
    error::At,
    scope::{IN_A_CELL, Scope, Values},
};

const MAX_COMPARISONS: usize = 100_000;
const KEYS: [&str; 7] = ["require", "from", "to", "at", "tolerance", "penalty", "period"];

/// The comparisons of a file, and the totals in them.
#[derive(Default)]
pub(crate) struct Comparisons {
    pub list: Vec<Comparison>,
    pub totals: Vec<Total>,
}

/// A comparison of one state with something that depends on no state.
pub(crate) struct StateBound {
    /// Among the comparisons.
    pub position: usize,
    pub state: usize,
    /// What a test's excess is multiplied by to lead from the state to the bound.
    pub direction: f64,
}

/// An entry of `[constraints]`, for all of its members.
struct Written<'a> {
    what: &'a str,
    section: &'a Section<'a>,
    text: &'a Item,
    sides: &'a [Values],
    relations: &'a [Relation],
}

impl Comparisons {
    /// Those of `[states]` or of `[pde.outputs]`, and of `[algebraic]`.
    pub fn read_bounds(declared: &Declared, scope: &mut Scope) -> Result<Self, Error> {
        let mut all = Self::default();
        for variables in [&declared.states, &declared.algebraic] {
            scope.for_each(variables, |scope, variable| all.read_bounds_of(variable, scope))?;
        }
        Ok(all)
    }

    pub fn read_constraints(
        &mut self,
        root: &Section,
        scope: &mut Scope,
        horizon: &Horizon,
    ) -> Result<(), Error> {
        let mut names: HashSet<String> =
            self.list.iter().map(|bound| bound.constraint.name.clone()).collect();
        for Entry { key, key_span, item } in root.named("constraints")? {
            let no_keys = Section { entries: &[], span: item.span.clone() };
            let section = if item.entries().is_ok() { item.section(&KEYS)? } else { no_keys };
            let text = if item.entries().is_ok() { section.require("require")? } else { item };
            let what = format!("the constraint `{key}`");
            let (sides, relations) = scope.comparisons(text, &what)?;
            // A time or a price may be all that differs between members.
            let mut parts = sides.clone();
            for Entry { key, item, .. } in section.entries {
                let is_a_word = item.text().ok() == Some("end") || scope.calendar_period(item).is_some();
                if key != "require" && !is_a_word && !is_clock_time(item) {
                    parts.push(scope.values(item, "this number")?);
                }
            }
            for member in scope.members_of(&parts).at(&text.span)? {
                let name = scope.label(key, member);
                if !names.insert(name.clone()) {
                    return Err(Error::invalid(format!(
                        "`{name}` is the name of a state's bound, or of another constraint"
                    ))
                    .at(key_span));
                }
                let written =
                    Written { what: &what, section: &section, text, sides: &sides, relations: &relations };
                scope.for_member(member, |scope| self.read_constraint(&name, &written, scope, horizon))?;
                Error::check_count("comparisons in constraints", self.list.len(), MAX_COMPARISONS)
                    .at(key_span)?;
            }
        }
        Ok(())
    }

    pub(super) fn push(&mut self, mut constraint: Constraint, sides: [Id; 2], scope: &Scope) {
        let graph = &scope.expressions.graph;
        let uses = graph.uses(sides[0]) | graph.uses(sides[1]);
        // The simulation keeps earlier values among its states.
        constraint.uses_outputs = uses.any_of(Uses::OWN_STATES | Uses::PARAMETERS | Uses::PAST);
        constraint.uses_controls = uses.any_of(Uses::CONTROLS | Uses::CONTINUOUS);
        constraint.uses_cell = uses.any_of(Uses::SERIES | Uses::PAST)
            || graph.inputs_of(&sides, Uses::TIME).contains(&Input::Time(When::Middle));
        self.list.push(Comparison { constraint, sides });
    }

    fn read_bounds_of(&mut self, variable: &Variable, scope: &mut Scope) -> Result<(), Error> {
        let Some(value) = scope.value_of(variable) else { return Ok(()) };
        let (section, mut numbers) =
            (Section { entries: variable.item.entries()?, span: variable.item.span.clone() }, Vec::new());
        for (key, relation, open) in
            [("min", Relation::AtLeast, f64::NEG_INFINITY), ("max", Relation::AtMost, f64::INFINITY)]
        {
            let Some(item) = section.get(key) else { continue };
            let what = format!("the `{key}` of `{}`", variable.key);
            let bound = scope.bound(item, &what, Uses::TIME | Uses::SERIES | Uses::PARAMETERS)?;
            match scope.expressions.graph.as_constant(bound) {
                Some(number) if number == open => continue,
                Some(number) if number == -open => {
                    return Err(
                        Error::invalid(format!("{what} must be finite, but is {number}")).at(&item.span)
                    );
                }
                number => numbers.extend(number),
            }
            if let [least, most] = numbers[..]
                && least > most
            {
                return Err(Error::invalid(format!("`min`, {least}, is above `max`, {most}")).at(&item.span));
            }
            self.push(Constraint::new(&format!("{}.{key}", variable.name), relation), [value, bound], scope);
        }
        Ok(())
    }

    /// Reads it for the scope's member.
    fn read_constraint(
        &mut self,
        name: &str,
        written: &Written,
        scope: &mut Scope,
        horizon: &Horizon,
    ) -> Result<(), Error> {
        let Written { what, section, text, relations, .. } = *written;
        let mut constraint = Constraint::new(name, Relation::Equal);
        constraint.span = span(name, section, scope, horizon)?;
        constraint.tolerance = section.read("tolerance", |item| not_negative(scope, item))?;
        constraint.penalty = section.read("penalty", |item| not_negative(scope, item))?;
        let sides = written.sides.iter().map(|side| scope.choose(side, text, what, IN_A_CELL | Uses::TOTALS));
        let sides: Vec<Id> = sides.collect::<Result<_, _>>()?;
        let numbers: Vec<Option<f64>> =
            sides.iter().map(|&side| scope.expressions.graph.as_constant(side)).collect();
        if let (&[Some(first), _, Some(last)], &[relation, other]) = (&numbers[..], relations)
            && relation == other
            && (if relation == Relation::AtLeast { first < last } else { first > last })
        {
            return Err(Error::invalid(format!("nothing lies between {first} and {last} in this order"))
                .at(&text.span));
        }
        if sides.iter().any(|&side| scope.expressions.graph.uses(side).any_of(Uses::TOTALS)) {
            return self.push_with_totals(constraint, &sides, written, scope, horizon);
        }
        section.forbid(&["period"], "is for a constraint with a `total`")?;
        for (pair, &relation) in sides.windows(2).zip(relations) {
            constraint.relation = relation;
            self.push(constraint.clone(), [pair[0], pair[1]], scope);
        }
        Ok(())
    }

    pub fn state_bounds(&self, scope: &Scope) -> Vec<StateBound> {
        let (graph, own_states) = (&scope.expressions.graph, scope.expressions.own_states);
        let bound = |(position, Comparison { constraint, sides }): (usize, &Comparison)| {
            let side = (0..2).find(|&side| !graph.uses(sides[1 - side]).any_of(Uses::OWN_STATES))?;
            let is_above = (constraint.relation == Relation::AtLeast) == (side == 1);
            let Node::Input(Input::State(state)) = graph.node(sides[side]) else { return None };
            (state < own_states).then_some(StateBound {
                position,
                state,
                direction: if is_above { -1.0 } else { 1.0 },
            })
        };
        self.list.iter().enumerate().filter_map(bound).collect()
    }
}
