//! Conditions on unknowns: which of them are only kinks, and which parameters move a jump.

use tvp::shared::even_fraction;

use super::{Graph, Id, Input, Operation::*, Uses, graph::Node};

/// Two slopes that differ by less than this share are one.
const ROUNDING: f64 = 1e-9;

impl Graph {
    /// For each node up to `last` that is an `if` whose branches meet at its threshold: whether it takes the larger branch
    /// at a typical point. `if(b > 0, 0.95*b, b/0.95)` is how most people write a battery, and it has only a kink.
    pub(super) fn kinks_among_ifs(&self, last: Id) -> Vec<Option<bool>> {
        let is_an_if =
            |id: Id| matches!(self.nodes[id], Node::Apply(If, _)) && self.uses(id).any_of(Uses::STATES);
        if !(0..=last).any(is_an_if) {
            return vec![None; last + 1];
        }
        let lines = [Uses::CONTINUOUS, Uses::OWN_STATES].map(|kind| self.along(kind, last));
        let takes_the_larger = |id: Id| {
            let Node::Apply(If, operands @ [_, first, second]) = self.nodes[id] else { return None };
            let values = &lines.iter().find(|line| self.is_a_kink(operands, line))?[0];
            Some(values[id] >= values[first].max(values[second]))
        };
        (0..=last).map(takes_the_larger).collect()
    }

    /// For each state, whether a jump of these outputs depends on it.
    pub fn jumping_states(&self, outputs: &[Id]) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|&output| is_needed[output] = true);
        let kinks = self.kinks_among_ifs(self.nodes.len() - 1);
        let (mut is_in_a_jump, mut states) =
            (vec![false; self.nodes.len()], vec![false; self.kinds_of_states.len()]);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            match *node {
                Node::Input(Input::State(k)) => states[k] |= is_in_a_jump[id],
                Node::Apply(Solution, _) if is_in_a_jump[id] => {
                    let inputs = self.inputs_of(&[id], Uses::STATES).into_iter();
                    inputs.filter_map(Input::as_state).for_each(|k| states[k] = true);
                }
                Node::Apply(Solution, _) => {}
                Node::Apply(operation, operands) if is_needed[id] => {
                    // The condition of a kink moves no jump.
                    for &operand in &operands[usize::from(kinks[id].is_some())..] {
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
}
