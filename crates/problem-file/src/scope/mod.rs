//! The names of a file, and the expressions that use them.

mod algebraic;
mod calls;
mod names;
mod notes;
mod values;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::Range,
    rc::Rc,
    sync::Arc,
};

use tvp::Relation;
use tvp_symbolic::shared::{
    self as symbolic, Curve, Expressions, Graph, Id, Layout, Lookup, Operation, Reading, Uses,
};
pub(crate) use values::Values;
use values::{common_families, family_of};

use crate::{
    Error,
    clock::{Calendar, CalendarPeriod},
    declared::{Declared, Variable},
    document::{Item, Section, Value},
    error::At,
    families::Member,
    parser::{Term, parse, parse_comparisons},
    sections::{self, Horizon},
};

/// What a rate, a running cost and a constraint may depend on.
pub(crate) const IN_A_CELL: Uses =
    Uses::TIME.and(Uses::SERIES).and(Uses::STATES).and(Uses::CONTROLS).and(Uses::PAST);
/// A short text can stand for many operations: one for each member, and for each point of a curve.
const MAX_REPEATED_OPERATIONS: usize = 2_000_000;

pub(crate) struct Scope<'a> {
    pub expressions: Expressions,
    pub is_cyclic: bool,
    /// As `[time]` gives it.
    pub calendar: Calendar,
    /// Each use of `interp` or of a table.
    pub curves: Vec<Curve>,
    /// What each `total` holds. Until a constraint gives it periods, it is a total by its position here.
    pub integrands: Vec<Id>,
    /// Those that many members may have alike.
    pub notes: BTreeSet<String>,
    declared: &'a Declared<'a>,
    tables: BTreeMap<String, Rc<Lookup>>,
    names: BTreeMap<&'a str, Values>,
    /// The parameters and definitions that have not been compiled yet.
    waiting: BTreeMap<&'a str, &'a Item>,
    /// The members' parameters that have been used.
    columns: HashMap<String, Values>,
    /// The number of cells, and their length unless the end is free. It is set once the horizon has been read.
    cells: Option<(usize, Option<f64>)>,
    /// The one whose keys are being read.
    member: Option<Member>,
    /// The items that members share, by their addresses, so that each is compiled once for all.
    compiled: HashMap<usize, Values>,
    /// Names the expression that is being read.
    what: String,
    repeated_operations: usize,
    has_not: bool,
}

impl<'a> Scope<'a> {
    pub fn new(
        root: &Section,
        declared: &'a Declared<'a>,
        tables: BTreeMap<String, Rc<Lookup>>,
    ) -> Result<Self, Error> {
        let open_states = declared.open_states();
        let mut graph = Graph::new(open_states.iter().map(|state| state.1).collect());
        let names = names::given(&mut graph, declared, root.get("pde").is_some())?;
        let layout =
            Layout::new(open_states.len(), declared.integer_controls.len().max(1), declared.series.len());
        let waiting = declared.given_parameters.iter().copied().chain(declared.definitions);
        Ok(Self {
            expressions: Expressions {
                graph,
                layout,
                series: Arc::new([]),
                own_states: declared.states.len(),
            },
            is_cyclic: sections::is_cyclic(root)?,
            calendar: sections::calendar(root)?,
            curves: Vec::new(),
            integrands: Vec::new(),
            notes: BTreeSet::new(),
            waiting: waiting.map(|entry| (entry.key.as_str(), &entry.item)).collect(),
            columns: HashMap::new(),
            cells: None,
            member: None,
            compiled: HashMap::new(),
            what: String::new(),
            repeated_operations: 0,
            has_not: !names::is_declared(declared, "not"),
            declared,
            tables,
            names,
        })
    }

    /// Defines `dt`, and compiles the parameters and the definitions that the horizon has not needed.
    pub fn define_all(&mut self, horizon: &Horizon) -> Result<(), Error> {
        let (declared, grid, graph) = (self.declared, &horizon.grid, &mut self.expressions.graph);
        self.cells = Some((grid.cells(), horizon.fixed().map(|grid| grid.step())));
        let [start, cells] = [grid.start(), grid.cells() as f64].map(|number| graph.read_number(number));
        let end = graph.read_node(horizon.end);
        let length = graph.read_operation(Operation::Subtract, &[end, start]);
        if !names::is_declared(declared, "dt") {
            self.names.insert("dt", Values::One(graph.read_operation(Operation::Divide, &[length, cells])));
        }
        self.define_algebraic_variables()?;
        for entry in declared.given_parameters.iter().copied().chain(declared.definitions) {
            self.define_for(&[Term::Name { name: &entry.key, member: None, span: entry.key_span.clone() }])?;
        }
        for entry in &declared.given_parameters {
            let values = self.names[entry.key.as_str()].clone();
            self.of_each_member(&values, &entry.item, "this number", Uses::PARAMETERS)?;
        }
        Ok(())
    }

    /// The algebraic variables and the definitions that a result shows, for each of their members. A leading
    /// underscore hides one.
    pub fn definitions(&self) -> Vec<symbolic::Term> {
        let algebraic = self.declared.algebraic.iter().filter(|variable| !variable.key.starts_with('_'));
        let term = |variable: &Variable| {
            Some(symbolic::Term { name: variable.name.clone(), value: self.value_of(variable)? })
        };
        let mut all: Vec<symbolic::Term> = algebraic.filter_map(term).collect();
        for entry in self.declared.definitions.iter().filter(|entry| !entry.key.starts_with('_')) {
            let values = &self.names[entry.key.as_str()];
            for member in self.members_of(std::slice::from_ref(values)).unwrap_or_default() {
                let value = values.of(member).map(|reading| reading.value);
                let value = value.filter(|&id| !self.expressions.graph.uses(id).any_of(Uses::TOTALS));
                all.extend(value.map(|value| symbolic::Term { name: self.label(&entry.key, member), value }));
            }
        }
        all
    }

    pub fn label(&self, name: &str, member: Option<Member>) -> String {
        self.declared.families.label(name, member)
    }

    /// The members that some expressions stand for together, or a single `None`.
    pub fn members_of(&self, parts: &[Values]) -> Result<Vec<Option<Member>>, Error> {
        Ok(self.declared.families.members(family_of(parts, &self.declared.families)?))
    }

    /// Reads keys in which a family's names stand for one member. An error names that.
    pub fn for_member<T>(
        &mut self,
        member: Option<Member>,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outer = std::mem::replace(&mut self.member, member);
        let outcome = read(self).map_err(|error| self.declared.families.blame(error, member));
        self.member = outer;
        outcome
    }

    /// Reads the keys of each variable, for its member.
    pub fn for_each<T>(
        &mut self,
        variables: &[Variable],
        mut read: impl FnMut(&mut Self, &Variable) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        variables
            .iter()
            .map(|variable| self.for_member(variable.member, |scope| read(scope, variable)))
            .collect()
    }

    /// Compiles an expression for all members that it may have.
    pub fn values(&mut self, item: &Item, what: &str) -> Result<Values, Error> {
        let address = std::ptr::from_ref(item).addr();
        if let Some(values) = self.compiled.get(&address) {
            return Ok(values.clone());
        }
        let compile = |scope: &mut Self| {
            let terms = scope.terms(item)?;
            scope.define_for(&terms)?;
            scope.begin(item, what);
            scope.read_terms(terms, &item.span)
        };
        let values = compile(self).map_err(Error::for_all_members)?;
        self.compiled.insert(address, values.clone());
        Ok(values)
    }

    fn terms<'b>(&self, item: &'b Item) -> Result<Vec<Term<'b>>, Error> {
        if let Some(time) = self.calendar.time_of_a_date(item)? {
            return Ok(vec![Term::Number(time)]);
        }
        match (&item.value, item.number()) {
            (Value::Text(text), _) => parse(text, &item.span, self.has_not),
            (_, Some(number)) => Ok(vec![Term::Number(number)]),
            _ => Err(item.expected("a number, or an expression in quotes")),
        }
    }

    fn begin(&mut self, item: &Item, what: &str) {
        self.what = what.into();
        self.expressions.graph.begin(item.text().map_or(what.into(), |text| {
            format!("{what}, \"{}\",", text.chars().take(200).collect::<String>())
        }));
    }

    /// `span` is where they all stand.
    fn read_terms(&mut self, terms: Vec<Term>, span: &Range<usize>) -> Result<Values, Error> {
        let mut stack: Vec<Values> = Vec::new();
        for term in terms {
            match term {
                Term::Number(number) => stack.push(Values::One(self.expressions.graph.read_number(number))),
                Term::Name { name, member, span } => stack.push(self.look_up(name, member, &span)?),
                Term::Call(call) => {
                    let count: usize = call.lists.iter().map(|length| length.unwrap_or(1)).sum();
                    let operands = stack.split_off(stack.len() - count);
                    stack.push(self.call(&call, &operands).at(&call.span)?);
                }
                Term::Apply(operation) | Term::Compare(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    let apply = |scope: &mut Self, operands: &[Reading], _| {
                        Ok(scope.expressions.graph.read_operation(operation, operands))
                    };
                    stack.push(self.for_members(&operands, apply).at(span)?);
                    stack.extend(matches!(term, Term::Compare(_)).then(|| operands[1].clone()));
                }
            }
        }
        Ok(stack.swap_remove(0))
    }

    /// Applies a function once, or for each member if an operand has members.
    fn for_members(
        &mut self,
        operands: &[Values],
        mut apply: impl FnMut(&mut Self, &[Reading], Option<Member>) -> Result<Reading, Error>,
    ) -> Result<Values, Error> {
        let (families, mut all) = (&self.declared.families, Vec::new());
        let mut of_member = |scope: &mut Self, member: Option<Member>| {
            let readings: Vec<Reading> = operands.iter().filter_map(|operand| operand.of(member)).collect();
            let is_infinite = |reading: &Reading| {
                scope.expressions.graph.as_constant(reading.value).is_some_and(f64::is_infinite)
            };
            if member.is_some() && readings.iter().any(is_infinite) {
                return Err(families
                    .blame(Error::invalid("an infinite number can only be a whole `min` or `max`"), member));
            }
            apply(scope, &readings, member).map_err(|error| families.blame(error, member))
        };
        for family in common_families(operands, families)? {
            let members = families.members(Some(family));
            self.count_operations(members.len() * operands.len().div_ceil(2))?;
            all.push((
                family,
                members.into_iter().map(|member| of_member(self, member)).collect::<Result<_, _>>()?,
            ));
        }
        Ok(if all.is_empty() { Values::One(of_member(self, None)?) } else { Values::Each(all.into()) })
    }

    fn count_operations(&mut self, count: usize) -> Result<(), Error> {
        self.repeated_operations += count;
        Error::check_count(
            "operations for members, points of curves and algebraic variables",
            self.repeated_operations,
            MAX_REPEATED_OPERATIONS,
        )
    }

    /// Compiles an expression that may depend only on the inputs allowed.
    pub fn expression(&mut self, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let values = self.values(item, what)?;
        self.choose(&values, item, what, allowed)
    }

    /// Likewise one that may also be `inf` or `-inf`.
    pub fn bound(&mut self, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let spelled = item
            .text()
            .ok()
            .filter(|_| !names::is_declared(self.declared, "inf"))
            .and_then(|text| text.trim().parse().ok());
        if let Some(infinite) = spelled.filter(|number: &f64| number.is_infinite()) {
            return Ok(self.expressions.graph.constant(infinite));
        }
        let values = self.values(item, what)?;
        let is_infinite = |&id: &Id| self.expressions.graph.as_constant(id).is_some_and(f64::is_infinite);
        let infinite = values.of(self.member).map(|reading| reading.value).filter(is_infinite);
        infinite.map_or_else(|| self.choose(&values, item, what, allowed), Ok)
    }

    /// Likewise a condition, which holds if it does for every member that it has.
    pub fn for_all_members(&mut self, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let values = self.values(item, what)?;
        let each = self.of_each_member(&values, item, what, allowed)?;
        Ok(each[1..]
            .iter()
            .fold(each[0], |all, &own| self.expressions.graph.apply(Operation::And, &[all, own])))
    }

    fn of_each_member(
        &mut self,
        values: &Values,
        item: &Item,
        what: &str,
        allowed: Uses,
    ) -> Result<Vec<Id>, Error> {
        let members = self.members_of(std::slice::from_ref(values)).at(&item.span)?.into_iter();
        members
            .map(|member| self.for_member(member, |scope| scope.choose(values, item, what, allowed)))
            .collect()
    }

    /// Compiles a chain of comparisons: its sides, and the relations between them.
    pub fn comparisons(&mut self, item: &Item, what: &str) -> Result<(Vec<Values>, Vec<Relation>), Error> {
        let text =
            item.text().map_err(|_| item.expected("a comparison in quotes, such as \"level <= 2\""))?;
        let (sides, relations) = parse_comparisons(text, &item.span, self.has_not)?;
        self.begin(item, what);
        Ok((
            sides.into_iter().map(|terms| self.read_terms(terms, &item.span)).collect::<Result<_, _>>()?,
            relations,
        ))
    }

    /// The current member's part of what an item stands for, if that depends only on the inputs allowed.
    pub fn choose(&self, values: &Values, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let Some(Reading { value: id, .. }) = values.of(self.member) else {
            let family = values.families().next().map_or("", |family| &self.declared.families.0[family].name);
            let error = Error::invalid(format!(
                "{what} must be one number, but stands for each member of `{family}`"
            ));
            return Err(error.with_help("add them up with `sum`, or name one in square brackets. A control, a state or a series can have `each`").for_all_members().at(&item.span));
        };
        match (self.expressions.graph.uses(id).beyond(allowed), self.expressions.graph.as_constant(id)) {
            (Some(kind), _) => Err(Error::invalid(format!("{what} cannot depend on {kind}"))
                .for_all_members()
                .at(&item.span)),
            (_, Some(number)) if !number.is_finite() => {
                Err(Error::invalid(format!("{what} must be finite, but is {number}")).at(&item.span))
            }
            _ => Ok(id),
        }
    }

    /// A finite number, or an expression in the parameters.
    pub fn number(&mut self, item: &Item) -> Result<f64, Error> {
        let id = self.expression(item, "this number", Uses::NOTHING)?;
        self.expressions.graph.as_constant(id).ok_or_else(|| item.expected("a number"))
    }

    /// Likewise a t, which may also be a clock time.
    pub fn time(&mut self, item: &Item) -> Result<f64, Error> {
        self.calendar.time_of(item)?.map_or_else(|| self.number(item), Ok)
    }

    /// The day, week or month that an item names, unless the file has such a name itself.
    pub fn calendar_period(&self, item: &Item) -> Option<CalendarPeriod> {
        item.text()
            .ok()
            .filter(|name| !names::is_declared(self.declared, name))
            .and_then(CalendarPeriod::named)
    }

    /// Like [`Self::number`], a whole one.
    pub fn integer<T: TryFrom<i128>>(&mut self, item: &Item) -> Result<T, Error> {
        match item.value {
            Value::Text(_) => {
                Item { value: Value::Number(self.number(item)?), span: item.span.clone() }.integer()
            }
            _ => item.integer(),
        }
    }
}
