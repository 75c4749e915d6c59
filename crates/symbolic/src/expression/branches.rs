//! Conditions on unknowns: which of them are only kinks, and which parameters move a jump.

use tvp::shared::even_fraction;

use super::{Graph, Id, Input, Operation, Operation::*, Uses, graph::Node};

/// Two slopes that differ by less than this share are one.
const ROUNDING: f64 = 1e-9;

impl Graph {
    /// The same outputs, with each `if` whose branches meet at its threshold as a `max` or `min` of them.
    ///
    /// `if(b > 0, 0.95*b, b/0.95)` is how most people write a battery, and a minimum often lies right at such a
    /// kink. The solver can only stop there if it knows of it. No value changes.
    pub fn with_kinks_shown(&mut self, outputs: &[Id]) -> Vec<Id> {
        let Some(&last) = outputs.iter().max() else { return Vec::new() };
        let lines = [Uses::CONTINUOUS, Uses::OWN_STATES].map(|kind| self.along(kind, last));
        let mut new: Vec<Id> = Vec::new();
        for id in 0..=last {
            self.owner = self.owners[id];
            new.push(match self.nodes[id] {
                Node::Apply(operation, operands) if self.uses(id).any_of(Uses::STATES) => {
                    let is_a_kink =
                        operation == If && lines.iter().any(|line| self.is_a_kink(operands, line));
                    let operands = operands.map(|operand| new[operand]);
                    if is_a_kink { self.as_a_kink(operands) } else { self.apply(operation, &operands) }
                }
                _ => id,
            });
        }
        outputs.iter().map(|&output| new[output]).collect()
    }

    /// For each state, whether a jump of these outputs depends on it.
    pub fn jumping_states(&self, outputs: &[Id]) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|&output| is_needed[output] = true);
        let (mut is_in_a_jump, mut states) =
            (vec![false; self.nodes.len()], vec![false; self.kinds_of_states.len()]);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            match *node {
                Node::Input(Input::State(k)) => states[k] = is_in_a_jump[id],
                Node::Apply(operation, operands) if is_needed[id] => {
                    for operand in operands {
                        is_needed[operand] = true;
                        is_in_a_jump[operand] |= is_in_a_jump[id] || operation.jumps();
                    }
                }
                _ => {}
            }
        }
        states
    }

    /// The values of the nodes at three points, which differ in the states of one kind. None is a round number.
    fn along(&self, kind: Uses, last: Id) -> [Vec<f64>; 3] {
        [0.0, 1.3, -2.9].map(|distance| {
            self.values(last, |input| match input {
                Input::State(k) if self.kinds_of_states[k] == kind => {
                    even_fraction(0.0, k + 1) * (1.0 + distance)
                }
                Input::State(k) | Input::Series(k, _) => even_fraction(0.3, k + 1),
                _ => even_fraction(0.6, 1),
            })
        })
    }

    /// Whether the difference of an `if`'s branches is in proportion to that of its condition's sides, at these points.
    fn is_a_kink(&self, [condition, first, second]: [Id; 3], line: &[Vec<f64>; 3]) -> bool {
        let Node::Apply(Less | AtMost | Greater | AtLeast, [left, right, _]) = self.nodes[condition] else {
            return false;
        };
        let distances = line.each_ref().map(|values| values[left] - values[right]);
        let slopes = [0, 1, 2].map(|k| (line[k][first] - line[k][second]) / distances[k]);
        distances[0] != distances[1]
            && slopes.iter().all(|slope| (slope - slopes[0]).abs() < ROUNDING * slopes[0].abs())
    }

    /// Which of the two it is may depend on the data.
    fn as_a_kink(&mut self, [condition, first, second]: [Id; 3]) -> Id {
        let [chosen, other] =
            [[first, second], [second, first]].map(|[a, b]| self.apply(If, &[condition, a, b]));
        let mut either = |otherwise: Id, comparison: Operation, kink: Operation| {
            let operands =
                [self.apply(comparison, &[chosen, other]), self.apply(kink, &[first, second]), otherwise];
            self.apply(If, &operands)
        };
        let smaller = either(chosen, Less, Min);
        either(smaller, AtLeast, Max)
    }
}
