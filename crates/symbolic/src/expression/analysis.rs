//! What the form of an expression proves about it.

use super::{Graph, Id, Operation::*, Uses, graph::Node};

/// An expression as a function of the states, plus any function of the time and the controls.
#[derive(Clone, Copy)]
struct Shape {
    is_convex: bool,
    is_concave: bool,
    is_not_negative: bool,
}

impl Graph {
    /// Whether all of these are affine in the controls.
    pub fn are_affine_in_controls(&self, outputs: &[Id]) -> bool {
        let is_affine = self.affine_nodes(Uses::CONTROLS);
        outputs.iter().all(|&output| is_affine[output])
    }

    /// For each node, whether it is affine in these kinds of input, with coefficients that no integer control changes.
    pub fn affine_nodes(&self, kinds: Uses) -> Vec<bool> {
        let mut is_affine: Vec<bool> = Vec::new();
        let is_free = |id: Id| !self.uses(id).any_of(kinds | Uses::CONTROLS);
        for (id, node) in self.nodes.iter().enumerate() {
            is_affine.push(match *node {
                Node::Apply(Add | Subtract | Negate, [a, b, _]) => is_affine[a] && is_affine[b],
                Node::Apply(Multiply | Divide, [a, b, _]) if is_free(b) => is_affine[a],
                Node::Apply(Multiply, [a, b, _]) if is_free(a) => is_affine[b],
                Node::Apply(If, [a, b, c]) if is_free(a) => is_affine[b] && is_affine[c],
                Node::Apply(..) => !self.uses(id).any_of(kinds),
                _ => true,
            });
        }
        is_affine
    }

    /// Whether the rates are affine and the costs convex in the states, with the controls only added on.
    pub fn is_convex(&self, rates: &[Id], costs: &[Id]) -> bool {
        let mut shapes: Vec<Shape> = Vec::new();
        for id in 0..self.nodes.len() {
            shapes.push(self.shape(id, &shapes));
        }
        rates.iter().all(|&rate| shapes[rate].is_convex && shapes[rate].is_concave)
            && costs.iter().all(|&cost| shapes[cost].is_convex)
    }

    fn shape(&self, id: Id, shapes: &[Shape]) -> Shape {
        let shape = |is_convex, is_concave, is_not_negative| Shape { is_convex, is_concave, is_not_negative };
        let Node::Apply(operation, [a, b, _]) = self.nodes[id] else {
            return shape(true, true, self.as_constant(id).is_some_and(|number| number >= 0.0));
        };
        let (first, second, uses) = (shapes[a], shapes[b], |id: Id, kinds: Uses| self.uses(id).any_of(kinds));
        let is_affine = first.is_convex && first.is_concave;
        let scaled = |term: Shape, factor: Id| match self.as_constant(factor) {
            Some(number) if number >= 0.0 => term,
            Some(_) => shape(term.is_concave, term.is_convex, false),
            None => shape(term.is_convex && term.is_concave, term.is_convex && term.is_concave, false),
        };
        let is_coefficient = |id: Id| !uses(id, Uses::STATES | Uses::CONTROLS);
        match operation {
            _ if !uses(id, Uses::STATES) => shape(true, true, false),
            Add => shape(
                first.is_convex && second.is_convex,
                first.is_concave && second.is_concave,
                first.is_not_negative && second.is_not_negative,
            ),
            Subtract => {
                shape(first.is_convex && second.is_concave, first.is_concave && second.is_convex, false)
            }
            Negate => shape(first.is_concave, first.is_convex, false),
            Multiply | Divide if is_coefficient(b) => scaled(first, b),
            Multiply if is_coefficient(a) => scaled(second, a),
            _ if uses(id, Uses::CONTROLS) => shape(false, false, false),
            Multiply if a == b => shape(is_affine || (first.is_convex && first.is_not_negative), false, true),
            Abs => shape(is_affine, false, true),
            Exp => shape(first.is_convex, false, true),
            Max => shape(
                first.is_convex && second.is_convex,
                false,
                first.is_not_negative || second.is_not_negative,
            ),
            Min => shape(false, first.is_concave && second.is_concave, false),
            _ => shape(false, false, false),
        }
    }
}
