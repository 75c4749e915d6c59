//! The constraints and `[admissible]`, as a row for each test that the simulation makes.

use std::collections::BTreeMap;

use tvp::{Constraint, Constraints, Cost, Relation, shared::Spot};
use tvp_milp::Column;
use tvp_symbolic::shared::{Comparison, Graph, Id, Model, Node, Operation, Uses};

use super::{
    expressions::{Evaluator, Inputs, moment_at},
    operations::Value,
};
use crate::{
    affine::Affine,
    builder::{AT_LEAST_0, AT_MOST_0, Builder, ZERO},
    error::Error,
    labels::{Purpose, Source},
    options::{Goal, Options},
};

/// A plan may use this much of a stated tolerance. The rest is for rounding.
const OF_A_STATED_TOLERANCE: f64 = 1.0 - 1e-9;
/// And, where it uses the default tolerance at all, this much of that.
const OF_THE_DEFAULT_TOLERANCE: f64 = 0.99;

pub struct Tests<'a> {
    model: &'a Model,
    constraints: Option<Constraints<'a>>,
    options: &'a Options<'a>,
    /// Those on the controls alone come first, and among them the linear ones. They say which unit switches which control
    /// off, and a kink or a product is far tighter if that is known.
    groups: Vec<Group<'a>>,
    /// For each comparison.
    latest: Vec<Option<Latest>>,
    /// The parts of the requirements that `and` joins, each with the number of its requirement.
    requirements: (Vec<usize>, Evaluator<'a>),
}

/// Comparisons that are evaluated together.
struct Group<'a> {
    uses_states: bool,
    /// Whether both ends of a cell make the same test.
    is_steady: bool,
    positions: Vec<usize>,
    sides: Evaluator<'a>,
}

/// A comparison's latest test.
#[derive(Clone)]
struct Latest {
    cell: usize,
    /// Left − right.
    difference: Affine,
    violation: Affine,
}

impl<'a> Tests<'a> {
    pub fn new(model: &'a Model, cost: &'a dyn Cost, options: &'a Options) -> Self {
        let is_needed = |position: usize| {
            let constraint = &model.comparisons[position].constraint;
            let mut cells = constraint.cells(model.problem.grid());
            (constraint.is_hard() || options.goal == Goal::Objective)
                && cells.any(|cell| (options.demands)(Source::Comparison(position), cell))
        };
        let graph = &model.expressions.graph;
        let is_linear = graph.affine_nodes(Uses::CONTINUOUS | Uses::PARAMETERS);
        let mut by_kind: BTreeMap<[bool; 3], Vec<usize>> = BTreeMap::new();
        for (position, Comparison { constraint, sides }) in
            model.comparisons.iter().enumerate().filter(|pair| is_needed(pair.0))
        {
            let is_later = !constraint.uses_outputs && sides.iter().any(|&side| !is_linear[side]);
            by_kind
                .entry([constraint.uses_outputs, is_later, graph.move_within_a_cell(sides)])
                .or_default()
                .push(position);
        }
        let group = |([uses_states, _, moves], positions): ([bool; 3], Vec<usize>)| {
            let sides: Vec<Id> = positions.iter().flat_map(|&k| model.comparisons[k].sides).collect();
            Group { uses_states, is_steady: !moves, positions, sides: Evaluator::new(model, &sides) }
        };
        let groups = by_kind.into_iter().map(group).collect();
        let requirements = model.integers.requirements.iter().enumerate();
        let (numbers, parts): (Vec<usize>, Vec<Id>) = requirements
            .filter(|&(k, _)| (options.demands)(Source::Requirement(k), 0))
            .flat_map(|(k, &id)| {
                conjuncts(&model.expressions.graph, id).into_iter().map(move |part| (k, part))
            })
            .unzip();
        let (latest, requirements) =
            (vec![None; model.comparisons.len()], (numbers, Evaluator::new(model, &parts)));
        Self { model, constraints: cost.constraints(), options, groups, latest, requirements }
    }

    pub fn need_states(&self) -> bool {
        self.groups.iter().any(|group| group.uses_states)
    }

    pub fn write_on_controls(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        cell: usize,
    ) -> Result<(), Error> {
        let (numbers, parts) = &mut self.requirements;
        parts.run(builder, inputs);
        for (part, &number) in numbers.iter().enumerate() {
            let function = match parts.value(part)? {
                Value::Comparison { function, is_strict: false } => function,
                other => other.truth(builder).into_affine(builder) - 1.0,
            };
            let function = function.merged();
            let rounding = builder.rounding(&function);
            builder.require(
                Purpose::Demand(Source::Requirement(number)),
                function + rounding,
                AT_LEAST_0,
                0.0,
            );
        }
        Spot::of(cell).into_iter().try_for_each(|spot| self.write(builder, false, inputs, spot))
    }

    pub fn write_on_states(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        spot: Spot,
    ) -> Result<(), Error> {
        self.write(builder, true, inputs, spot)
    }

    fn write(
        &mut self,
        builder: &mut Builder,
        uses_states: bool,
        inputs: &Inputs,
        spot: Spot,
    ) -> Result<(), Error> {
        let (Some(constraints), options) = (self.constraints, self.options) else {
            return Ok(());
        };
        let is_tested =
            |k: usize| constraints.is_tested(k, spot) && (options.demands)(Source::Comparison(k), spot.cell);
        for Group { is_steady, positions, sides, .. } in
            self.groups.iter_mut().filter(|group| group.uses_states == uses_states)
        {
            let mut has_run = false;
            for (output, &position) in positions.iter().enumerate().filter(|pair| is_tested(*pair.1)) {
                let (constraint, latest) = (&constraints.list()[position], &mut self.latest[position]);
                let price = match options.goal {
                    _ if !constraint.is_hard() => Some(constraints.price(position, spot)),
                    Goal::Violation if constraint.uses_outputs => Some(constraints.weight(position, spot)),
                    _ => None,
                };
                if !*is_steady || latest.as_ref().is_none_or(|latest| latest.cell != spot.cell) {
                    if !std::mem::replace(&mut has_run, true) {
                        sides.run(builder, &Inputs { moment: moment_at(self.model, spot), ..*inputs });
                    }
                    let (left, right) =
                        (sides.output(builder, 2 * output)?, sides.output(builder, 2 * output + 1)?);
                    let difference = (left.clone() - &right).merged();
                    // The two sides of a border often make the same test too.
                    let violation = match latest
                        .take()
                        .filter(|latest| !constraint.span.is_instant() && latest.difference == difference)
                    {
                        Some(latest) => latest.violation,
                        None => Test { constraint, position, left, right, is_elastic: price.is_some() }
                            .write(builder, difference.clone(), options),
                    };
                    *latest = Some(Latest { cell: spot.cell, difference, violation });
                }
                if let Some((price, latest)) = price.zip(latest.as_ref()) {
                    builder.add_cost(latest.violation.clone() * price);
                }
            }
        }
        Ok(())
    }
}

struct Test<'a> {
    constraint: &'a Constraint,
    position: usize,
    left: Affine,
    right: Affine,
    /// Whether it may be broken, at a price.
    is_elastic: bool,
}

impl Test<'_> {
    /// Writes the row of left − right, and returns its violation.
    fn write(&self, builder: &mut Builder, mut difference: Affine, options: &Options) -> Affine {
        let Self { constraint, left, right, .. } = self;
        let bounds = match constraint.relation {
            Relation::AtMost => AT_MOST_0,
            Relation::AtLeast => AT_LEAST_0,
            _ => ZERO,
        };
        let size = left.as_constant().or(right.as_constant()).unwrap_or(0.0);
        let tolerance = constraint.tolerance_at(size, size);
        // How far any plan may pass a bound, and how much further whole numbers may.
        let (widening, rounding) = match constraint.tolerance {
            _ if !constraint.is_hard() => (0.0, 0.0),
            Some(_) => (OF_A_STATED_TOLERANCE * tolerance, (1.0 - OF_A_STATED_TOLERANCE) * tolerance),
            None if options.uses_tolerance => (OF_THE_DEFAULT_TOLERANCE * tolerance, 0.0),
            None => (0.0, OF_THE_DEFAULT_TOLERANCE * tolerance),
        };
        let mut violation = Affine::default();
        if self.is_elastic {
            for (sign, _) in [1.0, -1.0].into_iter().zip(bounds).filter(|side| side.1.is_finite()) {
                let column =
                    builder.add_column_for(&difference, "violation", Column::continuous(0.0, f64::INFINITY));
                difference = difference + Affine::column(column) * sign;
                violation = violation + Affine::column(column);
            }
        } else if difference.terms.is_empty() && constraint.holds([left.constant, right.constant]) {
            return violation;
        }
        let purpose = Purpose::Demand(Source::Comparison(self.position));
        builder.require(purpose, difference, [bounds[0] - widening, bounds[1] + widening], rounding);
        violation
    }
}

/// The conditions that `and` joins in an expression.
fn conjuncts(graph: &Graph, id: Id) -> Vec<Id> {
    let (mut open, mut parts, mut seen) = (vec![id], Vec::new(), std::collections::HashSet::new());
    while let Some(id) = open.pop() {
        match graph.node(id) {
            _ if !seen.insert(id) => {}
            Node::Apply(Operation::And, [first, second, _]) => open.extend([second, first]),
            _ => parts.push(id),
        }
    }
    parts
}
