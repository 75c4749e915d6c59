//! Expressions with their kinks in the states rounded off.

use super::{Graph, Id, Input, Operation::*, Uses, graph::Node};

/// What stands for a node that depends on the states.
#[derive(Clone, Copy)]
struct Smoothed {
    value: Id,
    /// How much it moves when the states move by their widths. It does not depend on the states, so a
    /// convex expression stays convex, also in the widths.
    width: Id,
}

impl Graph {
    /// The outputs with |a| as √(a² + w²) in `abs`, `max` and `min`, where w follows from [`Input::Width`].
    /// An output without such a kink stays what it is.
    pub fn smoothed(&mut self, outputs: &[Id]) -> Vec<Id> {
        let (count, zero) = (outputs.iter().max().map_or(0, |last| last + 1), self.constant(0.0));
        let mut smoothed: Vec<Smoothed> = Vec::with_capacity(count);
        for id in 0..count {
            self.owner = self.owners[id];
            let new = match self.nodes[id] {
                Node::Input(Input::State(k)) => Smoothed { value: id, width: self.input(Input::Width(k)) },
                Node::Apply(operation, operands) if self.uses(id).any_of(Uses::STATES) => {
                    self.smooth(operation, operands.map(|operand| smoothed[operand]))
                }
                _ => Smoothed { value: id, width: zero },
            };
            smoothed.push(new);
        }
        outputs.iter().map(|&output| smoothed[output].value).collect()
    }

    fn smooth(&mut self, operation: super::Operation, operands @ [a, b, c]: [Smoothed; 3]) -> Smoothed {
        let is_coefficient = |operand: Smoothed| !self.uses(operand.value).any_of(Uses::STATES);
        let width = match operation {
            Multiply | Divide if is_coefficient(b) => self.scaled_width(operation, a, b),
            Multiply if is_coefficient(a) => self.scaled_width(operation, b, a),
            If => self.apply(Add, &[b.width, c.width]),
            _ if operation.arity() == 1 => a.width,
            _ => self.apply(Add, &[a.width, b.width]),
        };
        let value = match operation {
            Abs => self.rounded_size(a.value, width),
            Max | Min => {
                let (sum, difference) =
                    (self.apply(Add, &[a.value, b.value]), self.apply(Subtract, &[a.value, b.value]));
                let (size, half) = (self.rounded_size(difference, width), self.constant(0.5));
                let twice = self.apply(if operation == Max { Add } else { Subtract }, &[sum, size]);
                self.apply(Multiply, &[twice, half])
            }
            _ => self.apply(operation, &operands.map(|operand| operand.value)),
        };
        Smoothed { value, width }
    }

    fn scaled_width(&mut self, operation: super::Operation, term: Smoothed, coefficient: Smoothed) -> Id {
        let size = self.apply(Abs, &[coefficient.value]);
        self.apply(operation, &[term.width, size])
    }

    fn rounded_size(&mut self, value: Id, width: Id) -> Id {
        let [square, squared_width] = [value, width].map(|id| self.apply(Multiply, &[id, id]));
        let sum = self.apply(Add, &[square, squared_width]);
        self.apply(Sqrt, &[sum])
    }
}
