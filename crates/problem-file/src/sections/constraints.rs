//! `[constraints]`, and the bounds of states and outputs.

use std::collections::HashSet;

use tvp::{Constraint, Relation, Span};
use tvp_symbolic::shared::{Comparison, Id, Input, Node, Program, Uses};

use super::{Horizon, not_negative};
use crate::{
    Error,
    document::{Entry, Item, Section},
    error::{At, tidy},
    scope::Scope,
};

const MAX_COMPARISONS: usize = 100_000;
const KEYS: [&str; 6] = ["require", "from", "to", "at", "tolerance", "penalty"];

/// The comparisons of a file.
#[derive(Default)]
pub(crate) struct Comparisons(pub Vec<Comparison>);

/// A comparison of one state with something that depends on no state.
pub(crate) struct StateBound {
    /// Among the comparisons.
    pub position: usize,
    pub state: usize,
    /// What a test's excess is multiplied by to lead from the state to the bound.
    pub direction: f64,
}

impl Comparisons {
    /// `states` are the entries of `[states]` or of `[pde.outputs]`.
    pub fn read(
        root: &Section,
        states: &[Entry],
        scope: &mut Scope,
        horizon: &Horizon,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let mut all = Self::default();
        for (state, entry) in states.iter().enumerate() {
            all.read_bounds(state, entry, scope)?;
        }
        let bounds: HashSet<String> = all.0.iter().map(|bound| bound.constraint.name.clone()).collect();
        for entry in root.named("constraints")? {
            if bounds.contains(&entry.key) {
                return Err(Error::invalid(format!("`{}` is the name of a state's bound", entry.key))
                    .at(&entry.key_span));
            }
            all.read_constraint(entry, scope, horizon, notes)?;
            Error::check_count("comparisons in constraints", all.0.len(), MAX_COMPARISONS)
                .at(&entry.key_span)?;
        }
        Ok(all)
    }

    fn push(&mut self, mut constraint: Constraint, sides: [Id; 2], scope: &Scope) {
        let uses = scope.expressions.graph.uses(sides[0]) | scope.expressions.graph.uses(sides[1]);
        constraint.uses_outputs = uses.any_of(Uses::OWN_STATES | Uses::PARAMETERS);
        constraint.uses_controls = uses.any_of(Uses::CONTROLS | Uses::CONTINUOUS);
        constraint.uses_cell = uses.any_of(Uses::SERIES)
            || (uses.any_of(Uses::TIME)
                && Program::new(&scope.expressions.graph, &scope.expressions.layout, &sides).reads_middle);
        self.0.push(Comparison { constraint, sides });
    }

    fn read_bounds(&mut self, state: usize, entry: &Entry, scope: &mut Scope) -> Result<(), Error> {
        let (section, mut numbers) =
            (Section { entries: entry.item.entries()?, span: entry.item.span.clone() }, Vec::new());
        for (key, relation) in [("min", Relation::AtLeast), ("max", Relation::AtMost)] {
            let Some(item) = section.get(key) else { continue };
            let what = format!("the `{key}` of `{}`", entry.key);
            let bound = scope.expression(item, &what, Uses::TIME | Uses::SERIES | Uses::PARAMETERS)?;
            numbers.extend(scope.expressions.graph.as_constant(bound));
            if let [least, most] = numbers[..]
                && least > most
            {
                return Err(Error::invalid(format!("`min`, {least}, is above `max`, {most}")).at(&item.span));
            }
            let sides = [scope.expressions.graph.input(Input::State(state)), bound];
            self.push(Constraint::new(&format!("{}.{key}", entry.key), relation), sides, scope);
        }
        Ok(())
    }

    fn read_constraint(
        &mut self,
        Entry { key, item, .. }: &Entry,
        scope: &mut Scope,
        horizon: &Horizon,
        notes: &mut Vec<String>,
    ) -> Result<(), Error> {
        let mut constraint = Constraint::new(key, Relation::Equal);
        let text = if item.entries().is_ok() {
            let section = item.section(&KEYS)?;
            constraint.span = span(key, &section, scope, horizon, notes)?;
            constraint.tolerance = section.read("tolerance", |item| not_negative(scope, item))?;
            constraint.penalty = section.read("penalty", |item| not_negative(scope, item))?;
            section.require("require")?
        } else {
            item
        };
        let (sides, relations) = scope.comparisons(text, &format!("the constraint `{key}`"))?;
        let numbers: Vec<Option<f64>> =
            sides.iter().map(|&side| scope.expressions.graph.as_constant(side)).collect();
        if let (&[Some(first), _, Some(last)], &[relation, other]) = (&numbers[..], &relations[..])
            && relation == other
            && (if relation == Relation::AtLeast { first < last } else { first > last })
        {
            return Err(Error::invalid(format!("nothing lies between {first} and {last} in this order"))
                .at(&text.span));
        }
        for (pair, relation) in sides.windows(2).zip(relations) {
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
        self.0.iter().enumerate().filter_map(bound).collect()
    }
}

fn span(
    name: &str,
    section: &Section,
    scope: &mut Scope,
    horizon: &Horizon,
    notes: &mut Vec<String>,
) -> Result<Span, Error> {
    // Times stay where they are when the horizon recedes.
    let grid = &horizon.so_far;
    let mut time = |item: &Item| {
        let time = match item.text() {
            Ok("end") => grid.end(),
            _ => scope.number(item)?,
        };
        let is_inside =
            grid.cells_covering(grid.start() - time) == 0 && grid.cells_covering(time - grid.end()) == 0;
        let outside = || {
            Error::invalid(format!(
                "the time {time} lies outside the horizon from {} to {}",
                grid.start(),
                grid.end()
            ))
        };
        if is_inside { Ok(time) } else { Err(outside().at(&item.span)) }
    };
    if let Some(item) = section.get("at") {
        section.forbid(&["from", "to"], "does not go with `at`")?;
        if item.text().is_ok_and(|text| text == "end") {
            return Ok(Span::End);
        }
        let time = time(item)?;
        if let Some(free) = horizon.free.as_ref().filter(|free| time > free.earliest) {
            let error = Error::invalid(format!(
                "with a free end time, `at` cannot lie after the earliest end, {}",
                free.earliest
            ));
            return Err(error.with_help("write `at = \"end\"`, or raise the end's `min`").at(&item.span));
        }
        let border = grid.nearest_border(time);
        if border == 0 {
            return Err(
                Error::invalid("no cell ends at this time, and the state there is given").at(&item.span)
            );
        }
        if horizon.free.is_some() {
            notes
                .push(format!("at = {time} of the constraint `{name}` is tested at the nearest cell border"));
        } else if grid.cells_within(time - grid.start()) != grid.cells_covering(time - grid.start()) {
            notes.push(format!(
                "at = {time} of the constraint `{name}` is rounded to {}",
                tidy(grid.border(border))
            ));
        }
        return Ok(Span::At(time));
    }
    match (section.read("from", &mut time)?, section.read("to", &mut time)?) {
        (None, None) => Ok(Span::Always),
        (from, to) => {
            let is_open =
                to.is_none() || section.get("to").is_some_and(|to| to.text().is_ok_and(|to| to == "end"));
            let from = from.unwrap_or(grid.start());
            let to = to.filter(|_| !is_open).unwrap_or(horizon.longest().end());
            let backwards = || {
                Error::invalid("expected `to` after `from`")
                    .with_help("a window across midnight is two constraints")
            };
            if from < to { Ok(Span::Window { from, to }) } else { Err(backwards().at(&section.span)) }
        }
    }
}
