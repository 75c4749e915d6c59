//! Balances: sums in a model in which controlled flows meet a given demand. They are found for the sake of pictures.

use tvp::Relation;

use crate::{
    expression::{Graph, Id, Input, Node, Operation, Uses},
    model::Model,
    state_space::StateSpace,
};

/// A sum with shared parts may stand for very many terms.
const MOST_TERMS: usize = 20_000;

/// Expressions, each with its factor.
pub type Sum = Vec<(Id, f64)>;

/// A constraint or a state's rate, as flows less a demand.
pub struct Balance<T> {
    /// The constraint's, or the state's.
    pub name: String,
    /// How the sum of the flows has to compare with the demand; `None` for a rate.
    pub relation: Option<Relation>,
    /// Each has the name of a control that it depends on.
    pub flows: Vec<(String, T)>,
    /// All terms without a control.
    pub demand: T,
}

/// The terms of a sum. A factor is taken out only where it stands before another sum.
fn terms(graph: &Graph, mut open: Sum) -> Option<Sum> {
    use Operation::*;
    let (is_a_sum, mut terms) =
        (|id: Id| matches!(graph.node(id), Node::Apply(Add | Subtract, _)), Vec::new());
    while let Some((id, factor)) = open.pop() {
        match (graph.node(id), graph.uses(id).any_of(Uses::CONTROLS | Uses::CONTINUOUS)) {
            (Node::Apply(Add, [a, b, _]), true) => open.extend([(b, factor), (a, factor)]),
            (Node::Apply(Subtract, [a, b, _]), true) => open.extend([(b, -factor), (a, factor)]),
            (Node::Apply(Negate, [a, ..]), true) => open.push((a, -factor)),
            (Node::Apply(operation @ (Multiply | Divide), [a, b, _]), true) => {
                match (graph.as_constant(a), graph.as_constant(b)) {
                    (_, Some(number)) if is_a_sum(a) => {
                        open.push((a, operation.apply(factor, number, || 0.0)))
                    }
                    (Some(number), _) if is_a_sum(b) && operation == Multiply => {
                        open.push((b, factor * number))
                    }
                    _ => terms.push((id, factor)),
                }
            }
            _ => terms.push((id, factor)),
        }
        if terms.len() + open.len() > MOST_TERMS {
            return None;
        }
    }
    Some(terms)
}

impl Model {
    /// Equalities come first, then rates, and then inequalities. Each control is a flow of one balance at most.
    pub(crate) fn balances(&self, space: &StateSpace) -> Vec<Balance<Sum>> {
        let of_constraints = |is_equality: bool| {
            let all = space.comparisons.iter().filter(move |comparison| {
                (comparison.constraint.relation == Relation::Equal) == is_equality
                    && !comparison.constraint.span.is_instant()
            });
            all.map(|own| {
                (
                    &own.constraint.name,
                    Some(own.constraint.relation),
                    vec![(own.sides[1], -1.0), (own.sides[0], 1.0)],
                )
            })
        };
        let of_rates = space.states[..self.states.len()]
            .iter()
            .map(|state| (&state.name, None, vec![(state.rate, 1.0)]));
        let (mut all, mut taken) = (Vec::new(), std::collections::HashSet::new());
        // What belongs to a single member is no balance of the plant.
        for (name, relation, sum) in of_constraints(true)
            .chain(of_rates)
            .chain(of_constraints(false))
            .filter(|own| !own.0.ends_with(']'))
        {
            let Some(balance) = self.balance(space, name, relation, sum) else { continue };
            if !balance.flows.iter().any(|flow| taken.contains(&flow.0)) {
                taken.extend(balance.flows.iter().map(|flow| flow.0.clone()));
                all.push(balance);
            }
        }
        all
    }

    /// The flows of a sum and its demand. `None` unless the demand varies with the time, or
    /// the members of a family meet it.
    fn balance(
        &self,
        space: &StateSpace,
        name: &str,
        relation: Option<Relation>,
        sum: Sum,
    ) -> Option<Balance<Sum>> {
        let (graph, mut flows, mut demand) =
            (&space.expressions.graph, Vec::<(String, Sum)>::new(), Sum::new());
        for (id, factor) in terms(graph, sum)? {
            match self.control_in(space, id) {
                None => demand.push((id, -factor)),
                Some(name) => match flows.iter_mut().find(|flow| flow.0 == name) {
                    Some(flow) => flow.1.push((id, factor)),
                    None => flows.push((name.into(), vec![(id, factor)])),
                },
            }
        }
        if flows.is_empty() {
            return None;
        }
        let varies = demand.iter().any(|term| graph.uses(term.0).any_of(Uses::TIME | Uses::SERIES));
        let members = flows.iter().filter(|flow| flow.0.ends_with(']')).count();
        (varies || (members > 1 && flows.iter().any(|flow| graph.uses(flow.1[0].0).any_of(Uses::CONTINUOUS))))
            .then(|| Balance { name: name.into(), relation, flows, demand })
    }

    /// The name of an expression's first continuous control, or else of its first integer one.
    fn control_in(&self, space: &StateSpace, id: Id) -> Option<&str> {
        let (graph, first) =
            (&space.expressions.graph, space.states.len() + self.names.unknown_parameters.len());
        let name = |input: Input| match input {
            Input::State(k) => self.names.continuous_controls.get(k.checked_sub(first)?),
            Input::Control(k) => self.names.integer_controls.get(k),
            _ => None,
        };
        let mut inputs =
            [Uses::CONTINUOUS, Uses::CONTROLS].into_iter().flat_map(|kind| graph.inputs_of(&[id], kind));
        inputs.find_map(name).map(String::as_str)
    }
}
