//! The functions of expressions.

use tvp_symbolic::shared::{
    Aspect, Control, Curve, Graph, Input, Lookup, Node, Operation, Past, Reading, Uses,
};

use super::{IN_A_CELL, Scope, Values, family_of};
use crate::{Error, ErrorKind, error::tidy, families::Member, parser::Call};

const MAX_POINTS: usize = 1000;
/// Those that are no single operation, with their fewest and their most arguments.
const FUNCTIONS: [(&str, [usize; 2]); 9] = [
    ("sum", [1, 1]),
    ("previous", [1, 2]),
    ("starts", [1, 1]),
    ("stops", [1, 1]),
    ("total", [1, 1]),
    ("interp", [3, 3]),
    ("sign", [1, 1]),
    ("ceil", [1, 1]),
    ("seconds", [1, 1]),
];

impl Scope<'_> {
    /// The operands are the arguments, with each list's entries in its place.
    pub(super) fn call(&mut self, call: &Call, operands: &[Values]) -> Result<Values, Error> {
        let (name, table) = (call.name, self.tables.get(call.name).cloned());
        let operation =
            Operation::FUNCTIONS.iter().find(|function| function.0 == name).map(|function| function.1);
        let counts = match (&table, operation, FUNCTIONS.iter().find(|function| function.0 == name)) {
            (Some(table), ..) => [table.axes.len(); 2],
            (_, Some(Operation::Min | Operation::Max), _) => [2, usize::MAX],
            (_, Some(operation), _) => [operation.arity(); 2],
            (_, _, Some(function)) => function.1,
            _ => {
                let names = Operation::FUNCTIONS
                    .iter()
                    .map(|function| function.0)
                    .chain(FUNCTIONS.iter().map(|function| function.0));
                return Err(Error::unknown(
                    "function",
                    name,
                    self.tables.keys().map(String::as_str).chain(names),
                ));
            }
        };
        check_arguments(call, counts, name == "interp" && table.is_none())?;
        if name == "sum" && table.is_none() {
            return self.sum(operands);
        }
        self.for_members(operands, |scope, operands, member| {
            let (graph, first) = (&mut scope.expressions.graph, operands[0]);
            match (&table, operation, name) {
                (Some(table), ..) => scope.interpolate(name, table, operands, member),
                (_, Some(operation @ (Operation::Min | Operation::Max)), _) => {
                    let from_the_right = operands.iter().rev().copied();
                    Ok(from_the_right
                        .reduce(|right, left| graph.read_operation(operation, &[left, right]))
                        .unwrap_or(first))
                }
                (_, Some(operation), _) => Ok(graph.read_operation(operation, operands)),
                (.., "previous") => scope.previous(first, operands.get(1).copied()),
                (.., "starts") => scope.change(name, Aspect::Start, first),
                (.., "stops") => scope.change(name, Aspect::Stop, first),
                (.., "total") => scope.total(first),
                (.., "interp") => {
                    let lookup = curve(graph, &operands[1..])?;
                    scope.interpolate(name, &lookup, &[first], member)
                }
                (.., "seconds") => scope.seconds(first),
                (.., "sign") => Ok(sign(graph, first)),
                _ => Ok(ceil(graph, first)),
            }
        })
    }

    fn sum(&mut self, operands: &[Values]) -> Result<Values, Error> {
        let families = &self.declared.families;
        let members = families.members(family_of(operands, families)?).into_iter().flatten();
        let terms = members.filter_map(|member| operands[0].of(Some(member)));
        let sum =
            terms.reduce(|sum, term| self.expressions.graph.read_operation(Operation::Add, &[sum, term]));
        sum.map(Values::One).ok_or_else(|| {
            Error::invalid("`sum` adds up the members of a family, but this has none of their names")
                .with_help("the integral over time is `total`")
        })
    }

    /// So many seconds, in the unit of t.
    fn seconds(&mut self, count: Reading) -> Result<Reading, Error> {
        let unit = self.calendar.unit.ok_or_else(|| {
            Error::invalid("a duration in seconds needs the unit of t")
                .with_help("give [time] `unit = \"hours\"` or the like")
        })?;
        let unit = self.expressions.graph.read_number(unit);
        Ok(self.expressions.graph.read_operation(Operation::Divide, &[count, unit]))
    }

    fn total(&mut self, integrand: Reading) -> Result<Reading, Error> {
        if let Some(kind) = self.expressions.graph.uses(integrand.value).beyond(IN_A_CELL) {
            return Err(Error::invalid(format!("`total` cannot hold {kind}")));
        }
        self.integrands.push(integrand.value);
        Ok(self.expressions.graph.read_input(Input::Total(self.integrands.len() - 1)))
    }

    fn interpolate(
        &mut self,
        name: &str,
        lookup: &Lookup,
        inputs: &[Reading],
        member: Option<Member>,
    ) -> Result<Reading, Error> {
        self.count_operations(lookup.values.len())?;
        let reading = self.expressions.graph.read_interpolation(lookup, inputs);
        let whose = member
            .map_or(String::new(), |member| format!(" for `{}`", self.declared.families.name_of(member)));
        if !self.expressions.graph.uses(reading.value).any_of(Uses::TOTALS) {
            self.curves.push(Curve {
                label: format!("`{name}` in {}{whose}", self.what),
                value: reading.value,
                inputs: inputs.iter().map(|input| input.value).collect(),
                ranges: lookup.axes.iter().map(|axis| [axis[0], axis[axis.len() - 1]]).collect(),
            });
        }
        Ok(reading)
    }

    /// The number of cells and their length, which a function of earlier cells needs.
    fn fixed_cells(&self, name: &str) -> Result<(usize, f64), Error> {
        match self.cells {
            Some((count, Some(length))) => Ok((count, length)),
            Some(_) => Err(Error::invalid(format!("`{name}` does not go with a free end time"))),
            None => Err(Error::invalid(format!("`{name}` cannot stand here"))),
        }
    }

    fn change(&mut self, name: &str, aspect: Aspect, control: Reading) -> Result<Reading, Error> {
        self.fixed_cells(name)?;
        let past = match self.expressions.graph.node(control.value) {
            Node::Input(Input::Control(k)) => Past { control: Control::Integer(k), aspect, lag: 0 },
            Node::Input(Input::Past(
                past @ Past { control: Control::Integer(_), aspect: Aspect::Value, .. },
            )) => Past { aspect, ..past },
            _ => return Err(Error::invalid(format!("`{name}` takes an integer control"))),
        };
        Ok(self.expressions.graph.read_input(Input::Past(past)))
    }

    /// The same expression in the earlier values of its controls.
    fn previous(&mut self, expression: Reading, duration: Option<Reading>) -> Result<Reading, Error> {
        let (cells, lag) =
            (self.fixed_cells("previous")?.0, duration.map_or(Ok(1), |duration| self.lag(duration))?);
        let (controls, graph, declared) =
            (Uses::CONTROLS | Uses::CONTINUOUS, &mut self.expressions.graph, self.declared);
        if let Some(kind) = graph.uses(expression.value).beyond(controls | Uses::PAST | Uses::PARAMETERS) {
            return Err(Error::invalid(format!("`previous` cannot hold {kind}")).with_help(
                "it takes controls and parameters. A state with `next = \"x\"` is x of the cell before",
            ));
        }
        let first_continuous = declared.states.len() + declared.unknown_parameters.len();
        let earlier = |input: Input| match input {
            Input::Control(k) => Some(Past { control: Control::Integer(k), aspect: Aspect::Value, lag }),
            Input::State(k) => {
                Some(Past { control: Control::Continuous(k - first_continuous), aspect: Aspect::Value, lag })
            }
            Input::Past(past) => Some(Past { lag: past.lag + lag, ..past }),
            _ => None,
        };
        if lag == 0 {
            return Ok(expression);
        }
        for past in graph.inputs_of(&[expression.value], controls).into_iter().filter_map(earlier) {
            let control = match past.control {
                Control::Integer(k) => &declared.integer_controls[k],
                Control::Continuous(k) => &declared.continuous_controls[k],
            };
            if past.lag as usize > cells {
                return Err(beyond_the_horizon(past.lag.into(), cells));
            }
            if !self.is_cyclic
                && !control.item.entries().unwrap_or_default().iter().any(|entry| entry.key == "before")
            {
                return Err(Error::invalid(format!(
                    "`previous` needs the value of `{}` before the start",
                    control.key
                ))
                .with_help("give that control `before = { value = 0 }` or the like"));
            }
        }
        let nodes = graph.count();
        let replace =
            &mut |graph: &mut Graph, input| earlier(input).map(|past| graph.input(Input::Past(past)));
        let reading = graph.read_substituted(expression, controls, replace);
        let added = graph.count() - nodes;
        self.count_operations(added).map(|()| reading)
    }

    /// A delay in whole cells.
    fn lag(&mut self, duration: Reading) -> Result<u32, Error> {
        let (cells, length) = self.fixed_cells("previous")?;
        let duration = self.expressions.graph.as_constant(duration.value).filter(|&duration| duration >= 0.0);
        let duration = duration
            .ok_or_else(|| Error::invalid("the delay of `previous` must be a number that is at least 0"))?;
        let lag = (duration / length).round();
        if lag > cells as f64 {
            return Err(beyond_the_horizon(lag, cells));
        }
        if tidy(lag * length) != tidy(duration) {
            let note = format!(
                "the delay {duration} in {} is rounded to {}, which is {lag} cell(s)",
                self.what,
                tidy(lag * length)
            );
            self.notes.insert(note);
        }
        Ok(lag as u32)
    }
}

fn beyond_the_horizon(lag: f64, cells: usize) -> Error {
    Error::invalid(format!("a delay of {lag} cells lies beyond the horizon, which has {cells}"))
}

fn check_arguments(
    Call { name, lists, .. }: &Call,
    [fewest, most]: [usize; 2],
    is_a_curve: bool,
) -> Result<(), Error> {
    let message = match lists[..] {
        _ if !(fewest..=most).contains(&lists.len()) => {
            format!("`{name}` takes {fewest} argument(s), not {}", lists.len())
        }
        [None, Some(xs), Some(ys)] if is_a_curve && xs == ys => {
            return Error::check_count("points of a curve", xs, MAX_POINTS);
        }
        [None, Some(xs), Some(ys)] if is_a_curve => format!("`interp` has {xs} values of x, but {ys} of y"),
        _ if is_a_curve => "`interp` takes a value and two lists, as in `interp(x, [0, 1], [5, 7])`".into(),
        _ if lists.iter().any(Option::is_some) => format!("`{name}` takes no list"),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Syntax, message))
}

/// From the x, and then as many y.
fn curve(graph: &Graph, entries: &[Reading]) -> Result<Lookup, Error> {
    let numbers =
        entries.iter().map(|entry| graph.as_constant(entry.value).filter(|number| number.is_finite()));
    let mut xs: Vec<f64> = numbers
        .collect::<Option<_>>()
        .ok_or_else(|| Error::invalid("the lists of `interp` hold finite constants"))?;
    let values = xs.split_off(xs.len() / 2);
    match xs.windows(2).find(|pair| pair[0] >= pair[1]) {
        Some(pair) => {
            Err(Error::invalid(format!("the x of `interp` must rise, but {} follows {}", pair[1], pair[0])))
        }
        None => Ok(Lookup { axes: vec![xs], values }),
    }
}

fn sign(graph: &mut Graph, number: Reading) -> Reading {
    let zero = graph.read_number(0.0);
    let sides = [Operation::Greater, Operation::Less].map(|side| graph.read_operation(side, &[number, zero]));
    graph.read_operation(Operation::Subtract, &sides)
}

fn ceil(graph: &mut Graph, number: Reading) -> Reading {
    let (zero, negative) = (graph.read_number(0.0), graph.read_operation(Operation::Negate, &[number]));
    let floor = graph.read_operation(Operation::Floor, &[negative]);
    graph.read_operation(Operation::Subtract, &[zero, floor])
}
