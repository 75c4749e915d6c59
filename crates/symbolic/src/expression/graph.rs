//! The graph of all expressions of a file. A node's operands come before it.

use std::ops::BitOr;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Operation, Past, When};

pub type Id = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Input {
    Time(When),
    Coordinate(usize),
    State(usize),
    Control(usize),
    Series(usize, When),
    /// These two become states before a model is simulated.
    Past(Past),
    Total(usize),
    /// It stands only in the equations, and gives way to their solution.
    Algebraic(usize),
    /// The Hamiltonian's weight of a rate, or after the last of those, of the running cost.
    Weight(usize),
    /// The width over which kinks in a state are rounded off.
    Width(usize),
}

impl Input {
    pub(super) fn as_state(self) -> Option<usize> {
        if let Self::State(k) = self { Some(k) } else { None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of the number.
    Constant(u64),
    Input(Input),
    /// Operands beyond the operation's arity repeat the first.
    Apply(Operation, [Id; 3]),
}

/// The kinds of input that a node depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Uses(u16);

impl Uses {
    pub const NOTHING: Self = Self(0);
    /// It comes with `OWN_STATES`.
    pub const TOTALS: Self = Self(1);
    /// It comes with `CONTROLS` or `CONTINUOUS`.
    pub const PAST: Self = Self(2);
    pub const TIME: Self = Self(4);
    pub const SPACE: Self = Self(8);
    pub const OWN_STATES: Self = Self(16);
    pub const CONTROLS: Self = Self(32);
    pub const SERIES: Self = Self(64);
    pub const PARAMETERS: Self = Self(128);
    pub const CONTINUOUS: Self = Self(256);
    /// The unknown parameters and the continuous controls are compiled as further states.
    pub const STATES: Self = Self(Self::OWN_STATES.0 | Self::PARAMETERS.0 | Self::CONTINUOUS.0);
    /// What a solver sets, and no file can name.
    const SOLVER: Self = Self(512);
    /// It comes with `OWN_STATES`.
    pub const ALGEBRAIC: Self = Self(1024);
    pub const ANYTHING: Self = Self(u16::MAX);

    /// The same as `|`, for constants.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn any_of(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    /// The name of a kind that this has beyond those allowed.
    pub fn beyond(self, allowed: Self) -> Option<&'static str> {
        let names = [
            "a total",
            "an earlier cell",
            "the time",
            "x or y",
            "a state or an output",
            "a control",
            "a series",
            "an unknown parameter",
            "a continuous control",
            "what a solver sets",
            "an algebraic variable",
        ];
        names.get((self.0 & !allowed.0).trailing_zeros() as usize).copied()
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    uses: Vec<Uses>,
    ids: FxHashMap<Node, Id>,
    /// For each node, the label of the expression that first needed it.
    pub(super) owners: Vec<usize>,
    pub(super) owner: usize,
    labels: Vec<String>,
    /// The comparisons and floors that depend on the time alone.
    pub jumps_in_time: Vec<Id>,
    /// The margins by which comparisons and floors allow for rounding.
    pub(super) allowances: FxHashSet<Id>,
    /// What each state stands for.
    pub(super) kinds_of_states: Vec<Uses>,
}

impl Graph {
    pub fn new(kinds_of_states: Vec<Uses>) -> Self {
        Self { kinds_of_states, ..Self::default() }
    }

    /// Names the expression that the next nodes belong to.
    pub fn begin(&mut self, label: String) {
        self.owner = self.labels.len();
        self.labels.push(label);
    }

    fn add(&mut self, node: Node, uses: Uses) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.uses.push(uses);
            self.owners.push(self.owner);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, number: f64) -> Id {
        self.add(Node::Constant(number.to_bits()), Uses::NOTHING)
    }

    pub fn input(&mut self, input: Input) -> Id {
        let uses = match input {
            Input::Time(_) => Uses::TIME,
            Input::Coordinate(_) => Uses::SPACE,
            Input::State(k) => self.kinds_of_states[k],
            Input::Control(_) => Uses::CONTROLS,
            Input::Series(..) => Uses::SERIES,
            Input::Past(past) => past.uses(),
            Input::Total(_) => Uses::TOTALS | Uses::OWN_STATES,
            Input::Algebraic(_) => Uses::ALGEBRAIC | Uses::OWN_STATES,
            Input::Weight(_) | Input::Width(_) => Uses::SOLVER,
        };
        self.add(Node::Input(input), uses)
    }

    /// Makes room for further states of a kind at a position. Every node keeps its id.
    pub fn insert_states(&mut self, position: usize, count: usize, kind: Uses) {
        let states = self.kinds_of_states.len();
        self.kinds_of_states.splice(position..position, std::iter::repeat_n(kind, count));
        for state in (position..states).rev() {
            if let Some(id) = self.ids.remove(&Node::Input(Input::State(state))) {
                self.nodes[id] = Node::Input(Input::State(state + count));
                self.ids.insert(self.nodes[id], id);
            }
        }
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        let sum = terms.into_iter().reduce(|sum, term| self.apply(Operation::Add, &[sum, term]));
        sum.unwrap_or_else(|| self.constant(0.0))
    }

    /// The number of nodes.
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id]
    }

    #[inline]
    pub fn uses(&self, id: Id) -> Uses {
        self.uses[id]
    }

    /// The label of the expression that first needed a node.
    pub fn label(&self, id: Id) -> Option<&str> {
        self.labels.get(self.owners[id]).map(String::as_str)
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    /// Adds an operation, or what it simplifies to.
    pub fn apply(&mut self, operation: Operation, operands: &[Id]) -> Id {
        use Operation::*;
        let operands @ [a, b, c] = std::array::from_fn(|k| *operands.get(k).unwrap_or(&operands[0]));
        match (operation, operands.map(|operand| self.as_constant(operand))) {
            (_, [Some(a), Some(b), Some(c)]) => self.constant(operation.apply(a, b, || c)),
            (Add | Subtract, [_, Some(0.0), _]) | (Multiply | Chain | Divide | Power, [_, Some(1.0), _]) => a,
            (Add, [Some(0.0), ..]) | (Multiply | Chain, [Some(1.0), ..]) => b,
            (If, [Some(condition), ..]) => {
                if condition != 0.0 {
                    b
                } else {
                    c
                }
            }
            (Divide, [_, Some(divisor), _]) if [2.0, 4.0, 8.0].contains(&divisor) => {
                let factor = self.constant(divisor.recip());
                self.apply(Multiply, &[a, factor])
            }
            (Power, [_, Some(0.5), _]) => self.apply(Sqrt, &[a]),
            (Power, [_, Some(power), _]) if power.fract() == 0.0 && (2.0..=16.0).contains(&power) => {
                let half = self.constant((power / 2.0).floor());
                let root = self.apply(Power, &[a, half]);
                let square = self.apply(Multiply, &[root, root]);
                if power % 2.0 == 0.0 { square } else { self.apply(Multiply, &[square, a]) }
            }
            _ => self.add(Node::Apply(operation, operands), self.uses[a] | self.uses[b] | self.uses[c]),
        }
    }

    /// The value of each node up to `last`.
    pub fn values(&self, last: Id, input: impl Fn(Input) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::new();
        for node in &self.nodes[..=last] {
            values.push(match *node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(which) => input(which),
                Node::Apply(operation, [a, b, c]) => operation.apply(values[a], values[b], || values[c]),
            });
        }
        values
    }

    /// Whether each node has a part in the outputs at these values. A factor of 0 and a branch not taken hide it.
    pub fn nodes_that_count(&self, outputs: &[Id], values: &[f64]) -> Vec<bool> {
        let mut counts = vec![false; values.len()];
        outputs.iter().for_each(|&output| counts[output] = true);
        for id in (0..values.len()).rev() {
            let (true, Node::Apply(operation, [a, b, c])) = (counts[id], self.nodes[id]) else { continue };
            let operands = match operation {
                Operation::Multiply if values[a] == 0.0 => [a; 3],
                Operation::Multiply if values[b] == 0.0 => [b; 3],
                Operation::If => [a, a, if values[a] != 0.0 { b } else { c }],
                _ => [a, b, c],
            };
            operands.into_iter().for_each(|operand| counts[operand] = true);
        }
        counts
    }

    /// Follows the first output that is not finite back to where that begins. Returns the input, if
    /// it is one, and the label of the expression.
    pub fn blame(&self, outputs: &[Id], input: impl Fn(Input) -> f64) -> Option<(Option<Input>, &str)> {
        let values = self.values(*outputs.iter().max()?, input);
        let is_bad = |id: &Id| !values[*id].is_finite();
        let mut id = outputs.iter().copied().find(is_bad)?;
        loop {
            let cause = match self.nodes[id] {
                Node::Input(input) => return Some((Some(input), "")),
                Node::Apply(Operation::If, [a, b, c]) => Some(if values[a] != 0.0 { b } else { c }),
                Node::Apply(Operation::Solution, _) | Node::Constant(_) => None,
                Node::Apply(_, operands) => operands.into_iter().find(is_bad),
            };
            match cause {
                Some(cause) => id = cause,
                None => return Some((None, self.label(id)?)),
            }
        }
    }
}
