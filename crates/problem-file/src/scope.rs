//! The names of a file, and the expressions that use them.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    Error,
    document::{Entry, Item, Section, Value},
    expression::{Graph, Id, Input, Layout, Program, Term, Uses, parse},
    series::Series,
};

pub(crate) struct Scope<'a> {
    pub graph: Graph,
    pub layout: Layout,
    pub series: Arc<[Series]>,
    names: BTreeMap<&'a str, Id>,
}

/// One expression that can be evaluated from any thread.
pub(crate) struct Formula {
    program: Program,
    layout: Layout,
    series: Arc<[Series]>,
}

impl Formula {
    /// Held series are read at `step_middle`.
    pub fn at(&self, [time, step_middle]: [f64; 2], [x, y]: [f64; 2], controls: &[f64]) -> f64 {
        let mut registers = self.program.registers.clone();
        registers[1..3].copy_from_slice(&[x, y]);
        self.program
            .series
            .iter()
            .for_each(|&k| registers[self.layout.series.start + k] = self.series[k].at(time, step_middle));
        self.program.run(&mut registers, &self.layout, time, controls);
        registers[self.program.outputs[0]]
    }
}

impl<'a> Scope<'a> {
    /// Declares every name, and compiles the parameters and the definitions.
    pub fn new(root: &Section<'a>) -> Result<Self, Error> {
        let [states, controls, series] =
            [root.named("states")?, root.named("controls")?, root.named("series")?];
        let (parameters, definitions) = (root.named("parameters")?, root.named("definitions")?);
        let mut declared = BTreeMap::new();
        for entry in [states, controls, series, parameters, definitions].into_iter().flatten() {
            if entry.key == "t" || entry.key.trim().is_empty() {
                return Err(
                    Error::invalid("a name cannot be empty, or `t`, which is the time").at(&entry.key_span)
                );
            }
            if let Some(other) = declared.insert(entry.key.as_str(), entry.key_span.clone()) {
                let later = if other.start > entry.key_span.start { &other } else { &entry.key_span };
                return Err(Error::invalid(format!("`{}` is defined twice", entry.key)).at(later));
            }
        }
        let mut graph = Graph::default();
        let mut names =
            BTreeMap::from([("t", graph.input(Input::Time)), ("pi", graph.constant(std::f64::consts::PI))]);
        if root.get("pde").is_some() {
            names.extend(
                [("x", 0), ("y", 1)].map(|(name, axis)| (name, graph.input(Input::Coordinate(axis)))),
            );
        }
        names.retain(|name, _| !declared.contains_key(name));
        for (entries, input) in [
            (states, Input::State as fn(usize) -> Input),
            (controls, Input::Control),
            (series, Input::Series),
        ] {
            names.extend(
                entries.iter().enumerate().map(|(k, entry)| (entry.key.as_str(), graph.input(input(k)))),
            );
        }
        let mut scope = Self {
            graph,
            layout: Layout::new(states.len(), controls.len(), series.len()),
            series: Arc::new([]),
            names,
        };
        scope.define(&parameters.iter().chain(definitions).collect::<Vec<_>>())?;
        parameters.iter().try_for_each(|entry| scope.number(&entry.item).map(drop))?;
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
                        let id = self.compile(item, &format!("the definition `{key}`"))?;
                        self.names.insert(key, id);
                        path.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn compile(&mut self, item: &Item, what: &str) -> Result<Id, Error> {
        self.graph.begin(item.text().map_or(what.into(), |text| {
            format!("{what}, \"{}\",", text.chars().take(200).collect::<String>())
        }));
        let mut stack: Vec<Id> = Vec::new();
        for term in terms(item)? {
            match term {
                Term::Number(number) => stack.push(self.graph.constant(number)),
                Term::Name(name, span) => {
                    let unknown = || Error::unknown("name", name, self.names.keys().copied()).at(&span);
                    stack.push(*self.names.get(name).ok_or_else(unknown)?);
                }
                Term::Apply(operation) | Term::Compare(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    stack.push(self.graph.apply(operation, &operands));
                    stack.extend(matches!(term, Term::Compare(_)).then(|| operands[1]));
                }
            }
        }
        Ok(stack[0])
    }

    /// Compiles an expression that may depend only on the inputs allowed.
    pub fn expression(&mut self, item: &Item, what: &str, allowed: Uses) -> Result<Id, Error> {
        let id = self.compile(item, what)?;
        match (self.graph.uses(id).beyond(allowed), self.graph.as_constant(id)) {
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
        self.graph.as_constant(id).ok_or_else(|| item.expected("a number"))
    }

    pub fn formula(&self, id: Id) -> Formula {
        Formula {
            program: Program::new(&self.graph, &self.layout, &[id]),
            layout: self.layout.clone(),
            series: self.series.clone(),
        }
    }
}

fn terms(item: &Item) -> Result<Vec<Term<'_>>, Error> {
    match (&item.value, item.number()) {
        (Value::Text(text), _) => parse(text, &item.span),
        (_, Some(number)) => Ok(vec![Term::Number(number)]),
        _ => Err(item.expected("a number, or an expression in quotes")),
    }
}
