//! Expressions with some of their inputs replaced.

use std::collections::{HashMap, HashSet};

use super::{Graph, Id, Input, Node, Uses, When};

/// Gives the expression that takes an input's place, if any does.
pub type Replace<'a> = &'a mut dyn FnMut(&mut Graph, Input) -> Option<Id>;

impl Graph {
    /// The nodes under these outputs that depend on one of some kinds of input, in order.
    pub(super) fn nodes_with(&self, outputs: &[Id], kinds: Uses) -> Vec<Id> {
        let (mut open, mut seen) = (outputs.to_vec(), HashSet::new());
        while let Some(id) = open.pop() {
            if self.uses(id).any_of(kinds)
                && seen.insert(id)
                && let Node::Apply(_, operands) = self.nodes[id]
            {
                open.extend(operands);
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }

    /// The inputs of these kinds that some outputs need.
    pub fn inputs_of(&self, outputs: &[Id], kinds: Uses) -> Vec<Input> {
        let input = |id: Id| if let Node::Input(input) = self.nodes[id] { Some(input) } else { None };
        self.nodes_with(outputs, kinds).into_iter().filter_map(input).collect()
    }

    /// Whether some outputs may differ between the two ends of a cell.
    pub fn move_within_a_cell(&self, outputs: &[Id]) -> bool {
        let moves = |input: Input| matches!(input, Input::Time(When::Stage) | Input::Series(_, When::Stage));
        outputs.iter().any(|&output| self.uses(output).any_of(Uses::OWN_STATES))
            || self.inputs_of(outputs, Uses::TIME | Uses::SERIES).into_iter().any(moves)
    }

    /// The outputs with their inputs of these kinds replaced. It takes time only for the nodes that have such inputs.
    pub fn substituted(&mut self, outputs: &[Id], kinds: Uses, replace: Replace) -> Vec<Id> {
        let (mut new, owner) = (HashMap::new(), self.owner);
        let renamed = |new: &HashMap<Id, Id>, id: Id| new.get(&id).copied().unwrap_or(id);
        for id in self.nodes_with(outputs, kinds) {
            self.owner = self.owners[id];
            let own = match self.nodes[id] {
                Node::Input(input) => replace(self, input).unwrap_or(id),
                Node::Apply(operation, operands) => {
                    self.apply(operation, &operands.map(|operand| renamed(&new, operand)))
                }
                Node::Constant(_) => id,
            };
            if self.is_allowance(id) {
                self.allowances.insert(own);
            }
            new.insert(id, own);
        }
        self.owner = owner;
        outputs.iter().map(|&output| renamed(&new, output)).collect()
    }
}
