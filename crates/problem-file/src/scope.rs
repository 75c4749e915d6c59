//! The names of a file, and the expressions that use them.

use std::{collections::BTreeMap, sync::Arc};

use tvp::{Grid, Relation};
use tvp_symbolic::shared::{Expressions, Graph, Id, Input, Layout, Moment, Program, Reading, Uses, When};

use crate::{
    Error,
    declared::Declared,
    document::{Entry, Item, Section, Value},
    error::tidy,
    parser::{Term, parse, parse_comparisons},
    series,
};

pub(crate) struct Scope<'a> {
    pub expressions: Expressions,
    names: BTreeMap<&'a str, Reading>,
}

impl<'a> Scope<'a> {
    /// Declares every name, and compiles the parameters and the definitions.
    pub fn new(root: &Section<'a>, declared: &Declared<'a>) -> Result<Self, Error> {
        let Declared { states, series, .. } = *declared;
        let open_states = declared.open_states();
        let mut graph = Graph::new(open_states.iter().map(|state| state.1).collect());
        let mut names = BTreeMap::from([
            ("t", graph.read_input(Input::Time(When::Stage))),
            ("pi", graph.read_number(std::f64::consts::PI)),
        ]);
        if root.get("pde").is_some() {
            names.extend(
                [("x", 0), ("y", 1)].map(|(name, axis)| (name, graph.read_input(Input::Coordinate(axis)))),
            );
        }
        names.retain(|name, _| !declared.has(name));
        for (k, (name, _)) in open_states.iter().enumerate() {
            names.extend(name.map(|name| (name, graph.read_input(Input::State(k)))));
        }
        for (k, entry) in declared.integer_controls.iter().enumerate() {
            names.insert(&entry.key, graph.read_input(Input::Control(k)));
        }
        for (k, entry) in series.iter().enumerate() {
            names.insert(&entry.key, graph.read_input(Input::Series(k, series::when_read(entry)?)));
        }
        let layout = Layout::new(open_states.len(), declared.integer_controls.len().max(1), series.len());
        let expressions = Expressions { graph, layout, series: Arc::new([]), own_states: states.len() };
        let mut scope = Self { expressions, names };
        scope.define(
            &declared.given_parameters.iter().copied().chain(declared.definitions).collect::<Vec<_>>(),
        )?;
        for entry in &declared.given_parameters {
            scope.expression(&entry.item, "this number", Uses::PARAMETERS)?;
        }
        Ok(scope)
    }

    /// Compiles definitions in the order in which they need each other.
    fn define(&mut self, entries: &[&'a Entry]) -> Result<(), Error> {
        let positions: BTreeMap<&str, usize> =
            entries.iter().enumerate().map(|(k, entry)| (entry.key.as_str(), k)).collect();
        let mut pending = entries
            .iter()
            .map(|entry| Ok(terms(&entry.item)?.into_iter()))
            .collect::<Result<Vec<_>, Error>>()?;
        let mut is_started = vec![false; entries.len()];
        for first in 0..entries.len() {
            let mut path =
                Vec::from_iter((!std::mem::replace(&mut is_started[first], true)).then_some(first));
            while let Some(&current) = path.last() {
                match pending[current].next() {
                    Some(Term::Name(name, span)) if !self.names.contains_key(name) => {
                        let Some(&needed) = positions.get(name) else {
                            return Err(Error::unknown(
                                "name",
                                name,
                                self.names.keys().chain(positions.keys()).copied(),
                            )
                            .at(&span));
                        };
                        if std::mem::replace(&mut is_started[needed], true) {
                            let circle: Vec<&str> = path
                                .iter()
                                .skip_while(|&&k| k != needed)
                                .map(|&k| entries[k].key.as_str())
                                .collect();
                            return Err(Error::invalid(format!(
                                "the definitions are circular: {} → {name}",
                                circle.join(" → ")
                            ))
                            .at(&span));
                        }
                        path.push(needed);
                    }
                    Some(_) => {}
                    None => {
                        let Entry { key, item, .. } = entries[current];
                        let reading = self.compile(item, &format!("the definition `{key}`"))?;
                        self.names.insert(key, reading);
                        path.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn compile(&mut self, item: &Item, what: &str) -> Result<Reading, Error> {
        self.begin(item, what);
        self.read_terms(terms(item)?)
    }

    fn begin(&mut self, item: &Item, what: &str) {
        self.expressions.graph.begin(item.text().map_or(what.into(), |text| {
            format!("{what}, \"{}\",", text.chars().take(200).collect::<String>())
        }));
    }

    fn read_terms(&mut self, terms: Vec<Term>) -> Result<Reading, Error> {
        let mut stack: Vec<Reading> = Vec::new();
        for term in terms {
            match term {
                Term::Number(number) => stack.push(self.expressions.graph.read_number(number)),
                Term::Name(name, span) => {
                    let unknown = || Error::unknown("name", name, self.names.keys().copied()).at(&span);
                    stack.push(*self.names.get(name).ok_or_else(unknown)?);
                }
                Term::Apply(operation) | Term::Compare(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    stack.push(self.expressions.graph.read_operation(operation, &operands));
                    stack.extend(matches!(term, Term::Compare(_)).then(|| operands[1]));
                }
            }
        }
        Ok(stack[0])
    }

    /// Compiles an expression that may depend only on the inputs allowed.
    pub fn expression(&mut self, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let id = self.compile(item, what)?.value;
        self.check(id, item, what, allowed)
    }

    /// Compiles a chain of comparisons: its sides, and the relations between them.
    pub fn comparisons(&mut self, item: &Item, what: &str) -> Result<(Vec<Id>, Vec<Relation>), Error> {
        let text =
            item.text().map_err(|_| item.expected("a comparison in quotes, such as \"level <= 2\""))?;
        let (sides, relations) = parse_comparisons(text, &item.span)?;
        self.begin(item, what);
        let side = |terms| {
            let id = self.read_terms(terms)?.value;
            self.check(id, item, what, Uses::TIME | Uses::SERIES | Uses::STATES | Uses::CONTROLS)
        };
        Ok((sides.into_iter().map(side).collect::<Result<_, _>>()?, relations))
    }

    fn check(&self, id: Id, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        match (self.expressions.graph.uses(id).beyond(allowed), self.expressions.graph.as_constant(id)) {
            (Some(kind), _) => Err(Error::invalid(format!("{what} cannot depend on {kind}")).at(&item.span)),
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

    /// Notes on what these integration steps are too long to follow.
    pub fn notes_on_steps(&self, steps: &Grid) -> Vec<String> {
        self.expressions
            .series
            .iter()
            .filter_map(|series| series::note_on_fine_rows(series, steps))
            .chain(self.note_on_jumps(steps))
            .collect()
    }

    fn note_on_jumps(&self, steps: &Grid) -> Option<String> {
        /// Jumps mostly repeat, so that the first steps show them, and the rest would only take time.
        const MOST_TESTS: usize = 1_000_000;
        /// A jump within this share of a step from its border is on it.
        const MARGIN: f64 = 1e-4;
        let jumps = &self.expressions.graph.jumps_in_time;
        let program = Program::new(&self.expressions.graph, &self.expressions.layout, jumps);
        let mut sides = [program.registers.clone(), program.registers.clone()];
        (0..steps.cells().min(MOST_TESTS.checked_div(jumps.len())?)).find_map(|step| {
            let (start, end) = (steps.border(step), steps.border(step + 1));
            for (registers, share) in sides.iter_mut().zip([MARGIN, 1.0 - MARGIN]) {
                program.run(registers, &self.expressions.layout, Moment::at(start + share * (end - start)), &[]);
            }
            let jump = program.outputs.iter().position(|&k| (sides[0][k] - sides[1][k]).abs() > 0.0)?;
            Some(format!(
                "{} jumps inside the integration step from t = {} to {}; such a jump acts at the nearer border",
                self.expressions.graph.label(jumps[jump])?,
                tidy(start),
                tidy(end)
            ))
        })
    }

    /// A note if a terminal cost has a jump right at the end.
    pub fn note_on_the_end(&self, terminal: Id, steps: &Grid) -> Option<String> {
        let program = Program::new(
            &self.expressions.graph,
            &self.expressions.layout,
            &self.expressions.graph.jumps_in(terminal),
        );
        let [at_end, inside] = [steps.end(), steps.end() - steps.step() / 2.0].map(|time| {
            let mut registers = program.registers.clone();
            program.run(&mut registers, &self.expressions.layout, Moment::at(time), &[]);
            registers
        });
        program.outputs.iter().any(|&k| (at_end[k] - inside[k]).abs() > 0.0).then(|| {
            format!("the terminal cost jumps at t = {}, and takes its value from just before", steps.end())
        })
    }
}

fn terms(item: &Item) -> Result<Vec<Term<'_>>, Error> {
    match (&item.value, item.number()) {
        (Value::Text(text), _) => parse(text, &item.span),
        (_, Some(number)) => Ok(vec![Term::Number(number)]),
        _ => Err(item.expected("a number, or an expression in quotes")),
    }
}
