//! Bound tightening from the domains of functions: `sqrt(u)` or `ln(u)` admits no negative u.
//!
//! An interior-point method keeps away from bounds, but stalls at a border beyond which the model is merely undefined.

use std::collections::HashSet;

use tvp::Unknown;

use crate::{
    expression::{Graph, Id, Input, Node, Operation::*, Uses},
    model::Model,
};

impl Model {
    /// Narrows the range of each continuous control to where the roots and logarithms of its affine functions are defined.
    pub fn narrow_ranges_to_domains(&mut self) {
        let in_every_cell = self.states.iter().map(|state| state.change.id()).chain([self.running]).collect();
        let arguments = never_negative(&self.expressions.graph, in_every_cell);
        let (graph, first) =
            (&mut self.expressions.graph, self.states.len() + self.unknowns.parameters.len());
        for argument in arguments {
            let [input @ Input::State(k)] = graph.inputs_of(&[argument], Uses::ANYTHING)[..] else {
                continue;
            };
            let Some(range) = k.checked_sub(first).and_then(|k| self.unknowns.controls.get_mut(k)) else {
                continue;
            };
            let Some([base, slope]) = as_a_line(graph, argument, input) else { continue };
            let (zero, min, max) = (0.0 - base / slope, range.min(), range.max());
            let narrowed = if slope > 0.0 { Unknown::new(zero, max) } else { Unknown::new(min, zero) };
            if let Some(narrowed) = narrowed.ok().filter(|_| min < zero && zero < max) {
                *range = narrowed.with_guess(range.guess()).unwrap_or(narrowed);
            }
        }
    }
}

/// The expressions of continuous controls whose being negative would leave one of the outputs undefined.
fn never_negative(graph: &Graph, mut open: Vec<Id>) -> Vec<Id> {
    let (mut seen, mut arguments) = (HashSet::new(), Vec::new());
    while let Some(id) = open.pop() {
        let Node::Apply(operation, [a, b, _]) = graph.node(id) else { continue };
        if !graph.uses(id).any_of(Uses::CONTINUOUS) || !seen.insert(id) {
            continue;
        }
        match operation {
            Sqrt | Ln | Log10 => arguments.push(a),
            Power if graph.as_constant(b).is_some_and(|power| power.fract() != 0.0) => arguments.push(a),
            // Other operations may drop an operand that is undefined, as `if` does.
            Add | Subtract | Multiply | Divide | Negate | Exp => open.extend([a, b]),
            _ => {}
        }
    }
    arguments
}

/// The value at 0 and the slope of an expression in one input, if it is affine.
fn as_a_line(graph: &mut Graph, id: Id, input: Input) -> Option<[f64; 2]> {
    let [zero, one] = [0.0, 1.0].map(|number| graph.constant(number));
    let jumps = graph.jumping_states(&[id]).contains(&true);
    let base = graph.substituted(&[id], Uses::CONTINUOUS, &mut |_, _| Some(zero))[0];
    let slope = graph.derivatives(&[(id, one)], &[input])[0];
    Some([graph.as_constant(base)?, graph.as_constant(slope)?]).filter(|_| !jumps)
}
