//! The beam at one border.

use crate::history::NONE;

#[derive(Clone, Copy)]
pub(crate) struct Node {
    /// The objective so far.
    pub cost: f64,
    /// That, plus the outlook.
    pub estimate: f64,
    /// The last value and the first.
    pub value: u32,
    pub first: u32,
    /// The switches so far, where [`Rules::most_switches`](crate::rules::Rules::most_switches) needs them.
    pub switches: u32,
}

/// Its lists go node after node.
#[derive(Default)]
pub(crate) struct Layer {
    pub nodes: Vec<Node>,
    pub states: Vec<f64>,
    /// The state of each automaton.
    pub limit_states: Vec<u32>,
    /// The last arc in the history.
    pub tips: Vec<u32>,
}

impl Layer {
    pub fn first(state: &[f64], automata: usize, estimate: f64) -> Self {
        Self {
            nodes: vec![Node { cost: 0.0, estimate, value: NONE, first: NONE, switches: 0 }],
            states: state.to_vec(),
            limit_states: vec![0; automata],
            tips: vec![NONE],
        }
    }

    /// Moves the other's nodes to the end.
    pub fn append(&mut self, other: &mut Self) {
        self.nodes.append(&mut other.nodes);
        self.states.append(&mut other.states);
        self.limit_states.append(&mut other.limit_states);
        self.tips.append(&mut other.tips);
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.states.clear();
        self.limit_states.clear();
        self.tips.clear();
    }
}
