//! `[constraints]`, and the bounds of states and outputs.

use std::collections::HashSet;

use tvp::{Constraint, Relation, Span};
use tvp_symbolic::shared::{Comparison, Graph, Id, Input, Node, Periods, Total, Uses, When};

use super::{Horizon, not_negative, periods::periods};
use crate::{
    Error,
    declared::Variable,
    document::{Entry, Item, Section},
    error::{At, tidy},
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
    /// `states` are those of `[states]` or of `[pde.outputs]`.
    pub fn read_bounds(states: &[Variable], scope: &mut Scope) -> Result<Self, Error> {
        let (mut all, mut positions) = (Self::default(), 0..);
        scope.for_each(states, |scope, state| {
            all.read_bounds_of(positions.next().unwrap_or_default(), state, scope)
        })?;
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
            for Entry { item, .. } in section
                .entries
                .iter()
                .filter(|entry| entry.key != "require" && entry.item.text().ok() != Some("end"))
            {
                parts.push(scope.values(item, "this number")?);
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

    fn read_bounds_of(&mut self, state: usize, variable: &Variable, scope: &mut Scope) -> Result<(), Error> {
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
            let sides = [scope.expressions.graph.input(Input::State(state)), bound];
            self.push(Constraint::new(&format!("{}.{key}", variable.name), relation), sides, scope);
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
        let mut sides: Vec<Id> = sides.collect::<Result<_, _>>()?;
        let numbers: Vec<Option<f64>> =
            sides.iter().map(|&side| scope.expressions.graph.as_constant(side)).collect();
        if let (&[Some(first), _, Some(last)], &[relation, other]) = (&numbers[..], relations)
            && relation == other
            && (if relation == Relation::AtLeast { first < last } else { first > last })
        {
            return Err(Error::invalid(format!("nothing lies between {first} and {last} in this order"))
                .at(&text.span));
        }
        let has_a_total = |scope: &Scope, side: Id| scope.expressions.graph.uses(side).any_of(Uses::TOTALS);
        let mut of_totals = None;
        if sides.iter().any(|&side| has_a_total(scope, side)) {
            let (periods, is_cut_short) = periods_of_totals(constraint.span, written, scope, horizon)?;
            sides = self.with_totals(name, &sides, &periods, scope);
            of_totals = Some((periods, is_cut_short));
        } else {
            section.forbid(&["period"], "is for a constraint with a `total`")?;
        }
        for (pair, &relation) in sides.windows(2).zip(relations) {
            constraint.relation = relation;
            let pair = [pair[0], pair[1]];
            let Some((periods, is_cut_short)) = &of_totals else {
                self.push(constraint.clone(), pair, scope);
                continue;
            };
            let cap = cap_of_a_total(pair, &mut scope.expressions.graph);
            let is_a_demand = *is_cut_short && cap.is_some_and(|cap| cap != relation);
            // A later horizon will have the rest of that period, in which it can still be met.
            let is_left_open = is_a_demand && horizon.cells_passed() > 0;
            if is_a_demand && !is_left_open {
                scope
                    .notes
                    .insert(format!("the last period of {what} is cut short, but must have its whole total"));
            }
            test_at_ends(
                &mut constraint,
                &periods.borders[..periods.borders.len() - usize::from(is_left_open)],
                horizon,
            );
            self.push(constraint.clone(), pair, scope);
            if let Some(cap) = cap.filter(|_| is_left_open && relation == Relation::Equal) {
                (constraint.relation, constraint.span, constraint.earlier_cells) =
                    (cap, Span::End, Vec::new());
                self.push(constraint.clone(), pair, scope);
            }
        }
        Ok(())
    }

    /// The sides with a total of these periods for each integrand in them.
    fn with_totals(&mut self, name: &str, sides: &[Id], periods: &Periods, scope: &mut Scope) -> Vec<Id> {
        let (integrands, first) = (&scope.integrands, self.totals.len());
        let replace = &mut |graph: &mut Graph, input| {
            let Input::Total(k) = input else { return None };
            let name = format!("total {} of {name}", self.totals.len() - first + 1);
            self.totals.push(Total { name, integrand: integrands[k], periods: periods.clone(), before: 0.0 });
            Some(graph.input(Input::Total(self.totals.len() - 1)))
        };
        scope.expressions.graph.substituted(sides, Uses::TOTALS, replace)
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

/// Also says whether the horizon's end cuts the last one short.
fn periods_of_totals(
    span: Span,
    written: &Written,
    scope: &mut Scope,
    horizon: &Horizon,
) -> Result<(Periods, bool), Error> {
    let (section, mut window) = (written.section, span.cells(&horizon.so_far));
    if span.is_instant() {
        section.forbid(&["period"], "does not go with `at`")?;
        window.start = 0;
    }
    if horizon.free.is_some() && span != Span::End {
        section.forbid(&["from", "to", "at"], "of a `total` does not go with a free end time")?;
    }
    let whole = [window.start, window.end].map(|border| tidy(horizon.so_far.border(border)));
    if matches!(span, Span::Window { from, to } if [tidy(from), tidy(to)] != whole) {
        scope.notes.insert(format!(
            "the total of {} is over whole cells, from {} to {}",
            written.what, whole[0], whole[1]
        ));
    }
    let is_open = section.get("to").is_none_or(|to| to.text().ok() == Some("end"));
    periods(section, window, written.what, scope, horizon)
        .map(|(periods, is_cut_short)| (periods, is_cut_short && is_open))
}

/// The relation that holds while the totals are 0, and so only caps them. `None` if both do. Where that depends on more
/// than numbers, the side with a total is taken for the smaller.
fn cap_of_a_total(sides: [Id; 2], graph: &mut Graph) -> Option<Relation> {
    let at_first = graph.substituted(&sides, Uses::TOTALS, &mut |graph, _| Some(graph.constant(0.0)));
    let is_left_smaller = match graph.as_constant(at_first[0]).zip(graph.as_constant(at_first[1])) {
        Some((left, right)) if left == right => return None,
        Some((left, right)) => left < right,
        None => graph.uses(sides[0]).any_of(Uses::TOTALS),
    };
    Some(if is_left_smaller { Relation::AtMost } else { Relation::AtLeast })
}

/// Has a constraint tested at each of these borders but the first.
fn test_at_ends(constraint: &mut Constraint, borders: &[usize], horizon: &Horizon) {
    constraint.earlier_cells = borders.iter().skip(1).map(|border| border - 1).collect();
    constraint.span = match constraint.earlier_cells.pop().map_or(0, |cell| cell + 1) {
        border if border == horizon.grid.cells() => Span::End,
        border => Span::At(horizon.grid.border(border)),
    };
}

fn span(name: &str, section: &Section, scope: &mut Scope, horizon: &Horizon) -> Result<Span, Error> {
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
            scope.notes.insert(format!(
                "at = {time} of the constraint `{name}` is tested at the nearest cell border"
            ));
        } else if grid.cells_within(time - grid.start()) != grid.cells_covering(time - grid.start()) {
            scope.notes.insert(format!(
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
