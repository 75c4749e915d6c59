//! Reverse-mode differentiation, which adds the derivatives to the graph.

use super::{Graph, Id, Input, Operation, Uses, graph::Node};

impl Graph {
    /// The derivatives by some inputs of Σ weight·output, given as pairs (output, weight).
    pub fn derivatives(&mut self, weighted: &[(Id, Id)], inputs: &[Input]) -> Vec<Id> {
        let inputs: Vec<Id> = inputs.iter().map(|&input| self.input(input)).collect();
        let kinds = inputs.iter().fold(Uses::NOTHING, |kinds, &input| kinds | self.uses(input));
        let mut adjoints: Vec<Option<Id>> = vec![None; self.nodes.len()];
        for &(output, weight) in weighted {
            self.accumulate(&mut adjoints[output], weight);
        }
        for id in (0..adjoints.len()).rev() {
            let (Some(adjoint), Node::Apply(operation, operands)) = (adjoints[id], self.nodes[id]) else {
                continue;
            };
            self.owner = self.owners[id];
            for position in 0..operation.arity() {
                if self.uses(operands[position]).any_of(kinds)
                    && let Some(share) = self.share(id, (operation, operands), position, adjoint)
                {
                    self.accumulate(&mut adjoints[operands[position]], share);
                }
            }
        }
        let zero = self.constant(0.0);
        inputs.iter().map(|&input| adjoints[input].unwrap_or(zero)).collect()
    }

    fn accumulate(&mut self, sum: &mut Option<Id>, share: Id) {
        *sum = Some(match (*sum, self.nodes[share]) {
            (Some(sum), Node::Apply(Operation::Negate, [negated, ..])) => {
                self.apply(Operation::Subtract, &[sum, negated])
            }
            (Some(sum), _) => self.apply(Operation::Add, &[sum, share]),
            (None, _) => share,
        });
    }

    /// What a node's adjoint gives to its operand at `position`.
    fn share(
        &mut self,
        id: Id,
        (operation, operands): (Operation, [Id; 3]),
        position: usize,
        adjoint: Id,
    ) -> Option<Id> {
        use Operation::*;
        let ([a, b, _], [zero, half, one]) = (operands, [0.0, 0.5, 1.0].map(|number| self.constant(number)));
        let [ln_10, peak_of_erf] =
            [std::f64::consts::LN_10, std::f64::consts::FRAC_2_SQRT_PI].map(|number| self.constant(number));
        let mut new = |operation, operands: &[Id]| self.apply(operation, operands);
        let mut chosen = |condition: Id, is_first: bool| {
            Some(new(If, &if is_first { [condition, adjoint, zero] } else { [condition, zero, adjoint] }))
        };
        if operation == If {
            return (position > 0).then(|| chosen(a, position == 1)).flatten();
        }
        // Where the derivative is the negative of a simple term, `is_negative` says so.
        let (partial, is_negative) = match (operation, position) {
            (Add | Solution, _) | (Subtract | Mod, 0) => (one, false),
            (Subtract | Negate, _) => (one, true),
            (Multiply | Chain, _) => (operands[1 - position], false),
            (Divide, 0) => (new(Divide, &[one, b]), false),
            (Divide, _) => (new(Divide, &[id, b]), true),
            (Power, 0) => {
                let lower = new(Subtract, &[b, one]);
                let power = new(Power, &[a, lower]);
                (new(Chain, &[b, power]), false)
            }
            (Power, _) => {
                let logarithm = new(Ln, &[a]);
                (new(Chain, &[id, logarithm]), false)
            }
            (Mod, _) => {
                let quotient = new(Divide, &[a, b]);
                (new(Floor, &[quotient]), true)
            }
            (Min, 0) => (new(AtMost, &[a, b]), false),
            (Min, _) => (new(Greater, &[a, b]), false),
            (Max, 0) => (new(AtLeast, &[a, b]), false),
            (Max, _) => (new(Less, &[a, b]), false),
            (Abs, _) => {
                let signs = [new(Greater, &[a, zero]), new(Less, &[a, zero])];
                (new(Subtract, &signs), false)
            }
            (Sin, _) => (new(Cos, &[a]), false),
            (Cos, _) => (new(Sin, &[a]), true),
            (Tan | Tanh, _) => {
                let square = new(Multiply, &[id, id]);
                (new(if operation == Tan { Add } else { Subtract }, &[one, square]), false)
            }
            (Atan, _) => {
                let square = new(Multiply, &[a, a]);
                let sum = new(Add, &[one, square]);
                (new(Divide, &[one, sum]), false)
            }
            (Asin | Acos, _) => {
                let square = new(Multiply, &[a, a]);
                let rest = new(Subtract, &[one, square]);
                let root = new(Sqrt, &[rest]);
                (new(Divide, &[one, root]), operation == Acos)
            }
            (Atan2, _) => {
                let squares = [a, b].map(|operand| new(Multiply, &[operand, operand]));
                let sum = new(Add, &squares);
                (new(Divide, &[operands[1 - position], sum]), position == 1)
            }
            (Sinh, _) => (new(Cosh, &[a]), false),
            (Cosh, _) => (new(Sinh, &[a]), false),
            (Log10, _) => {
                let scaled = new(Multiply, &[ln_10, a]);
                (new(Divide, &[one, scaled]), false)
            }
            // At the origin it is 0, as that of `abs` is.
            (Hypot, _) => {
                let reciprocal = new(Divide, &[one, id]);
                (new(Chain, &[operands[position], reciprocal]), false)
            }
            (Erf, _) => {
                let square = new(Multiply, &[a, a]);
                let exponent = new(Negate, &[square]);
                let bell = new(Exp, &[exponent]);
                (new(Multiply, &[peak_of_erf, bell]), false)
            }
            (Exp, _) => (id, false),
            (Ln, _) => (new(Divide, &[one, a]), false),
            (Sqrt, _) => (new(Divide, &[half, id]), false),
            // Comparisons and `floor` are constant between their jumps.
            _ => return None,
        };
        let product = new(Chain, &[adjoint, partial]);
        Some(if is_negative { new(Negate, &[product]) } else { product })
    }
}
