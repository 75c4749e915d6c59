//! Expressions with their kinks in the states rounded off: |d| becomes √(d² + w²) in `abs`, `max`, `min`, and in an `if` whose
//! branches meet at its threshold. This is the smoothing of Chen, Harker, Kanzow and Smale.

use super::{
    Graph, Id, Input,
    Operation::{self, *},
    Uses,
    graph::Node,
};

/// Which derivatives will be taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Smoothing {
    ForSlopes,
    /// Each kink also gets the proximal term of [`CellInputs::smoothing`](tvp::shared::CellInputs::smoothing).
    ForHessians,
}

/// What stands for a node that depends on the states.
#[derive(Clone, Copy)]
struct Smoothed {
    value: Id,
    /// How much it moves when the states move by their widths. It does not depend on the states, so a
    /// convex expression stays convex, also in the widths.
    width: Id,
}

impl Graph {
    /// The outputs with their kinks rounded off over a width that follows from [`Input::Width`].
    /// An output without a kink stays what it is.
    pub fn smoothed(&mut self, outputs: &[Id], kind: Smoothing) -> Vec<Id> {
        let Some(&last) = outputs.iter().max() else { return Vec::new() };
        let (zero, kinks) = (self.constant(0.0), self.kinks_among_ifs(last));
        let mut smoothed: Vec<Smoothed> = Vec::with_capacity(last + 1);
        for (id, takes_the_larger) in kinks.into_iter().enumerate() {
            self.owner = self.owners[id];
            let new = match self.nodes[id] {
                Node::Input(Input::State(k)) => Smoothed { value: id, width: self.input(Input::Width(k)) },
                Node::Apply(Solution, _) => {
                    let states = self.inputs_of(&[id], Uses::STATES).into_iter().filter_map(Input::as_state);
                    let widths: Vec<Id> = states.map(|k| self.input(Input::Width(k))).collect();
                    Smoothed { value: id, width: self.sum(widths) }
                }
                Node::Apply(operation, operands) if self.uses(id).any_of(Uses::STATES) => {
                    let [a, b, c] = operands.map(|operand| smoothed[operand]);
                    let width = self.width_of(operation, [a, b, c]);
                    let values = [a.value, b.value, c.value];
                    // Only the controls rest at a norm's kink or at a root's 0, and their widths are known well.
                    let is_of_controls = kind == Smoothing::ForHessians
                        && self.uses(id).any_of(Uses::CONTINUOUS)
                        && !self.uses(id).any_of(Uses::OWN_STATES);
                    let value = match (operation, takes_the_larger) {
                        (_, Some(takes_the_larger)) => self.rounded_if(values, takes_the_larger, width, kind),
                        (Sqrt | Hypot | Power, _) if is_of_controls => {
                            match (self.components_of_a_norm(id), self.exponent_of_a_root(id)) {
                                (Some(all), _) => self
                                    .rounded_norm(&Vec::from_iter(all.into_iter().map(|own| smoothed[own]))),
                                (_, Some(exponent)) => self.rounded_root(a, exponent),
                                _ => self.apply(operation, &values),
                            }
                        }
                        // Rounding off a branch would open a jump at the threshold.
                        (If, _) if self.uses(operands[0]).any_of(Uses::STATES) => id,
                        _ => self.rounded(operation, values, width, kind),
                    };
                    Smoothed { value, width }
                }
                _ => Smoothed { value: id, width: zero },
            };
            smoothed.push(new);
        }
        outputs.iter().map(|&output| smoothed[output].value).collect()
    }

    fn width_of(&mut self, operation: Operation, [a, b, c]: [Smoothed; 3]) -> Id {
        let is_coefficient = |operand: Smoothed| !self.uses(operand.value).any_of(Uses::STATES);
        let (term, coefficient) = match operation {
            Multiply | Divide if is_coefficient(b) => (a, b),
            Multiply if is_coefficient(a) => (b, a),
            If => return self.apply(Add, &[b.width, c.width]),
            _ if operation.arity() == 1 => return a.width,
            _ => return self.apply(Add, &[a.width, b.width]),
        };
        let size = self.apply(Abs, &[coefficient.value]);
        self.apply(operation, &[term.width, size])
    }

    fn rounded(
        &mut self,
        operation: Operation,
        operands @ [a, b, _]: [Id; 3],
        width: Id,
        kind: Smoothing,
    ) -> Id {
        match operation {
            Abs => {
                let size = self.rounded_size(a, width);
                self.with_proximal_term(size, a, width, kind)
            }
            // (a + b ± √((a − b)² + w²))/2, written so that nothing cancels where one operand is far larger.
            Max | Min => {
                let takes_the_first = self.apply(if operation == Max { AtLeast } else { AtMost }, &[a, b]);
                let (exact, other) =
                    (self.apply(operation, &[a, b]), self.apply(If, &[takes_the_first, b, a]));
                let distance =
                    self.apply(Subtract, &if operation == Max { [exact, other] } else { [other, exact] });
                let (size, [half, one]) =
                    (self.rounded_size(distance, width), [0.5, 1.0].map(|number| self.constant(number)));
                let (sum, squared_width) =
                    (self.apply(Add, &[size, distance]), self.apply(Multiply, &[width, width]));
                let reciprocal = self.apply(Divide, &[one, sum]);
                let overshoot = self.apply(Chain, &[squared_width, reciprocal]);
                let overshoot = self.with_proximal_term(overshoot, distance, width, kind);
                let change = self.apply(Multiply, &[half, overshoot]);
                self.apply(if operation == Max { Add } else { Subtract }, &[exact, change])
            }
            _ => self.apply(operation, &operands),
        }
    }

    fn exponent_of_a_root(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Apply(Power, [_, exponent, _]) => {
                self.as_constant(exponent).filter(|&power| 0.0 < power && power < 1.0)
            }
            node => matches!(node, Node::Apply(Sqrt, _)).then_some(0.5),
        }
    }

    /// a/(a + w)¹⁻ᵖ in place of aᵖ. It is also 0 at 0, but has a finite slope and curvature there.
    fn rounded_root(&mut self, Smoothed { value, width }: Smoothed, exponent: f64) -> Id {
        let (shifted, rest) = (self.apply(Add, &[value, width]), self.constant(exponent - 1.0));
        let factor = self.apply(Power, &[shifted, rest]);
        let (root, exponent) = (self.apply(Chain, &[value, factor]), self.constant(exponent));
        // It must stay undefined below 0, or the minimum might lie there.
        let (exact, zero) = (self.apply(Power, &[value, exponent]), self.constant(0.0));
        let is_defined = self.apply(AtLeast, &[value, zero]);
        self.apply(If, &[is_defined, root, exact])
    }

    /// Those of `hypot`, or of the root of a sum of squares. It has a kink where they are all 0.
    fn components_of_a_norm(&self, id: Id) -> Option<Vec<Id>> {
        let (mut components, mut rest) = match self.nodes[id] {
            Node::Apply(Hypot, [a, b, _]) => return Some(vec![a, b]),
            Node::Apply(Sqrt, [sum, ..]) => (Vec::new(), sum),
            _ => return None,
        };
        let squared = |id: Id| {
            if let Node::Apply(Multiply, [a, b, _]) = self.nodes[id] { (a == b).then_some(a) } else { None }
        };
        while let Node::Apply(Add, [earlier, last, _]) = self.nodes[rest] {
            components.push(squared(last)?);
            rest = earlier;
        }
        components.push(squared(rest)?);
        Some(components)
    }

    fn rounded_norm(&mut self, components: &[Smoothed]) -> Id {
        let width = self.sum(components.iter().map(|component| component.width));
        let all = components.iter().map(|component| component.value).chain([width]);
        let squares: Vec<Id> = all.map(|id| self.apply(Multiply, &[id, id])).collect();
        let sum = self.sum(squares);
        let norm = self.apply(Sqrt, &[sum]);
        components.iter().fold(norm, |value, component| {
            self.with_proximal_term(value, component.value, width, Smoothing::ForHessians)
        })
    }

    /// Whether it is a `max` or a `min` may depend on the data. Where its branches are equal, it is what it typically is.
    fn rounded_if(
        &mut self,
        [condition, first, second]: [Id; 3],
        takes_the_larger: bool,
        width: Id,
        kind: Smoothing,
    ) -> Id {
        let [chosen, other] =
            [[first, second], [second, first]].map(|[a, b]| self.apply(If, &[condition, a, b]));
        let is_a_max = self.apply(if takes_the_larger { AtLeast } else { Greater }, &[chosen, other]);
        let [larger, smaller] =
            [Max, Min].map(|kink| self.rounded(kink, [first, second, first], width, kind));
        self.apply(If, &[is_a_max, larger, smaller])
    }

    /// A value plus w·(d/r²)²·(d − d̄)², where only that last d moves. That changes neither the value nor its slopes.
    fn with_proximal_term(&mut self, value: Id, distance: Id, width: Id, kind: Smoothing) -> Id {
        if kind == Smoothing::ForSlopes {
            return value;
        }
        let size = self.rounded_size(distance, width);
        let squared_size = self.apply(Multiply, &[size, size]);
        let ratio = self.apply(Divide, &[distance, squared_size]);
        let squared_ratio = self.apply(Multiply, &[ratio, ratio]);
        let factor = self.apply(Chain, &[width, squared_ratio]);
        let [factor, frozen] = [factor, distance].map(|id| self.apply(Freeze, &[id]));
        let change = self.apply(Subtract, &[distance, frozen]);
        let square = self.apply(Multiply, &[change, change]);
        let term = self.apply(Chain, &[factor, square]);
        // An operand may be infinite.
        let is_defined = self.apply(Equal, &[term, term]);
        let sum = self.apply(Add, &[value, term]);
        self.apply(If, &[is_defined, sum, value])
    }

    fn rounded_size(&mut self, value: Id, width: Id) -> Id {
        let [square, squared_width] = [value, width].map(|id| self.apply(Multiply, &[id, id]));
        let sum = self.apply(Add, &[square, squared_width]);
        self.apply(Sqrt, &[sum])
    }
}
