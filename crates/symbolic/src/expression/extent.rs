//! How far each node of the graph can move: a rough interval analysis, for scales and not for proofs.

use super::{Graph, Id, Input, Node, Operation, Operation::*, Uses};

/// What the solver chooses, and what follows from that.
const VARIABLES: Uses = Uses::STATES.and(Uses::CONTROLS);
/// Where in its operand's range a function is evaluated. The inner places are no simple fractions of a period.
const SAMPLES: [f64; 4] = [0.0, 0.38, 0.71, 1.0];

/// The least and the greatest value.
pub type Interval = [f64; 2];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extent {
    /// Its values for all times and all integer controls, with the states and the continuous unknowns at rest.
    pub at_rest: Interval,
    /// Its values when those move too.
    pub range: Interval,
    /// Seen as a sum, the least width of a term that has one, or else 0.
    pub narrowest_term: f64,
    /// The greatest width of a term that depends on a variable.
    pub widest_term: f64,
    /// Whether a term is not linear in the variables.
    pub has_curve: bool,
    /// Of the other terms, the greatest width of a variable one or size of a given one.
    pub largest_plain_term: f64,
    /// How far rounding may move it where that is not small beside its width, as after a large offset.
    pub rounding: f64,
}

pub fn width([least, most]: Interval) -> f64 {
    if least == most { 0.0 } else { most - least }
}

/// How near an interval comes to 0.
pub fn distance_from_zero([least, most]: Interval) -> f64 {
    least.max(-most).max(0.0)
}

pub fn magnitude([least, most]: Interval) -> f64 {
    least.abs().max(most.abs())
}

/// The interval of those that are numbers, or else of 0.
pub fn hull(values: impl IntoIterator<Item = f64>) -> Interval {
    let numbers = values.into_iter().filter(|value| !value.is_nan()).map(|value| [value; 2]);
    numbers.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0; 2])
}

/// A product in which 0 wins over ∞.
fn times(a: f64, b: f64) -> f64 {
    Chain.apply(a, b, || 0.0)
}

impl Extent {
    /// A single term that the solver can move.
    pub fn variable(at_rest: Interval, range: Interval) -> Self {
        let rounding = f64::EPSILON * distance_from_zero(at_rest);
        let own = width(range);
        Self {
            at_rest,
            range,
            narrowest_term: own,
            widest_term: own,
            has_curve: false,
            largest_plain_term: own,
            rounding,
        }
    }

    /// A single term that it cannot.
    pub fn data(range: Interval) -> Self {
        Self { widest_term: 0.0, largest_plain_term: magnitude(range), ..Self::variable(range, range) }
    }
}

impl Graph {
    /// The extent of each node.
    pub fn extents(&self, input: impl Fn(Input) -> Extent) -> Vec<Extent> {
        let mut all: Vec<Extent> = Vec::with_capacity(self.count());
        let mut sampled = None;
        for (id, node) in self.nodes.iter().enumerate() {
            all.push(match *node {
                // Intervals would grow with each of Newton's steps.
                Node::Apply(Solution, _) => {
                    let [at_rest, moved] = sampled.get_or_insert_with(|| {
                        [self.sampled(|which| input(which).at_rest), self.sampled(|which| input(which).range)]
                    });
                    let own = Extent::variable(at_rest[id], hull(at_rest[id].into_iter().chain(moved[id])));
                    let curve = Extent { has_curve: true, largest_plain_term: 0.0, ..own };
                    if self.uses(id).any_of(VARIABLES) { curve } else { Extent::data(at_rest[id]) }
                }
                Node::Constant(bits) => Extent::data([f64::from_bits(bits); 2]),
                Node::Input(which) => input(which),
                Node::Apply(operation, operands) => self.extent(id, operation, operands, &all),
            });
        }
        all
    }

    /// The interval of each node's values at some points that are spread over the inputs' intervals.
    fn sampled(&self, interval: impl Fn(Input) -> Interval) -> Vec<Interval> {
        let at_point = |point: usize| {
            let position = std::cell::Cell::new(0);
            self.values(self.count() - 1, |input| {
                let ([least, most], k) = (interval(input), position.replace(position.get() + 1));
                // At the first points all inputs move together, and at the others they do not.
                let part = SAMPLES[(point + k * (point / SAMPLES.len())) % SAMPLES.len()];
                times(1.0 - part, least) + times(part, most)
            })
        };
        let points: Vec<Vec<f64>> = (0..SAMPLES.len().pow(2)).map(at_point).collect();
        (0..self.count()).map(|id| hull(points.iter().map(|values| values[id]))).collect()
    }

    fn extent(&self, id: Id, operation: Operation, operands: [Id; 3], all: &[Extent]) -> Extent {
        let at_rest = image(operation, operands.map(|operand| all[operand].at_rest));
        if !self.uses(id).any_of(VARIABLES) {
            return Extent::data(at_rest);
        }
        let own = Extent::variable(at_rest, image(operation, operands.map(|operand| all[operand].range)));
        let (mut sum, mut is_linear) =
            (Extent { narrowest_term: 0.0, widest_term: 0.0, largest_plain_term: 0.0, ..own }, false);
        for (operand, slope) in self.linear_operands(id, all) {
            let Extent { narrowest_term, widest_term, has_curve, largest_plain_term, rounding, .. } =
                all[operand];
            sum.has_curve |= has_curve;
            sum.largest_plain_term = sum.largest_plain_term.max(times(slope, largest_plain_term));
            let widths = [sum.narrowest_term, times(slope, narrowest_term)].into_iter();
            sum.narrowest_term = widths.filter(|&width| width > 0.0).reduce(f64::min).unwrap_or(0.0);
            sum.widest_term = sum.widest_term.max(times(slope, widest_term));
            (sum.rounding, is_linear) = (sum.rounding.max(times(slope, rounding)), true);
        }
        if is_linear { sum } else { Extent { has_curve: true, largest_plain_term: 0.0, ..own } }
    }

    /// The operands in which a node is linear, at least piece by piece, each with the size of its slope.
    fn linear_operands(&self, id: Id, all: &[Extent]) -> impl Iterator<Item = (Id, f64)> {
        let is_data = |operand: Id| !self.uses(operand).any_of(VARIABLES);
        let pairs = match self.nodes[id] {
            Node::Apply(Negate | Abs, [a, ..]) => [Some((a, 1.0)), None],
            Node::Apply(Add | Subtract | Min | Max, [a, b, _]) => [Some((a, 1.0)), Some((b, 1.0))],
            Node::Apply(If, [condition, a, b]) if is_data(condition) => [Some((a, 1.0)), Some((b, 1.0))],
            Node::Apply(Multiply, [a, b, _]) if is_data(b) => [Some((a, magnitude(all[b].range))), None],
            Node::Apply(Multiply, [a, b, _]) if is_data(a) => [Some((b, magnitude(all[a].range))), None],
            Node::Apply(Divide, [a, b, _]) if is_data(b) => {
                [Some((a, magnitude(all[b].range).recip())), None]
            }
            _ => [None; 2],
        };
        pairs.into_iter().flatten()
    }

    /// Given how far some nodes have to move, raises the distance of each operand to what would do that alone.
    pub fn pass_distances_down(&self, extents: &[Extent], distances: &mut [f64]) {
        for id in (0..self.count()).rev() {
            for (operand, slope) in self.linear_operands(id, extents).filter(|pair| pair.1.is_normal()) {
                distances[operand] = distances[operand].max(distances[id] / slope);
            }
        }
    }
}

/// About the values of an operation on these intervals.
fn image(operation: Operation, [a, b, c]: [Interval; 3]) -> Interval {
    let apply = |a: f64, b: f64| operation.apply(a, b, || 0.0);
    let samples = |[least, most]: Interval| {
        SAMPLES
            .map(|part| times(1.0 - part, least) + times(part, most))
            .map(|value| value.max(least).min(most))
    };
    match operation {
        Add => [a[0] + b[0], a[1] + b[1]],
        Subtract => [a[0] - b[1], a[1] - b[0]],
        Multiply => hull(a.into_iter().flat_map(|a| b.map(|b| times(a, b)))),
        If if a == [0.0; 2] => c,
        If if distance_from_zero(a) > 0.0 => b,
        If => hull(b.into_iter().chain(c)),
        Abs => [distance_from_zero(a), magnitude(a)],
        Equal | Unequal | And | Or if width(a) + width(b) > 0.0 => [0.0, 1.0],
        Min | Max => [apply(a[0], b[0]), apply(a[1], b[1])],
        // A zero is missed by the rounding of the angle. As a width, that would shrink a tolerance to nothing.
        Sin | Cos => hull(
            samples(a).map(|a| if apply(a, a).abs() <= f64::EPSILON * a.abs() { 0.0 } else { apply(a, a) }),
        ),
        _ if operation.arity() == 1 => hull(samples(a).map(|a| apply(a, a))),
        _ => hull(samples(a).into_iter().flat_map(|a| samples(b).map(|b| apply(a, b)))),
    }
}
