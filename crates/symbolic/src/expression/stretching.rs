//! Expressions on cells that a free end time makes longer or shorter than the grid's.

use super::{Graph, Id, Input, Operation::*, Uses, When, graph::Node};

/// How the grid's time becomes the model's.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// The length of a cell over that of the grid's. Where it is 1, no bit of any result changes.
    pub factor: Id,
    pub start: f64,
}

impl Graph {
    /// The outputs in the model's time. Series and jumps stay with their cells, so that the outputs are smooth in
    /// the factor. Only a jump whose time depends on an unknown moves.
    pub fn stretched(&mut self, outputs: &[Id], stretch: Stretch) -> Vec<Id> {
        // For each node: with the step's middle as on the grid, and with that stretched too.
        let mut new: Vec<[Id; 2]> = Vec::new();
        for id in 0..outputs.iter().max().map_or(0, |last| last + 1) {
            self.owner = self.owners[id];
            new.push(match self.nodes[id] {
                Node::Input(Input::Time(When::Stage)) => [self.stretched_time(id, stretch); 2],
                Node::Input(Input::Time(When::Middle)) => [id, self.stretched_time(id, stretch)],
                Node::Apply(operation, operands) if self.uses(id).any_of(Uses::TIME) => {
                    let [on_the_grid, moved] =
                        [0, 1].map(|side| self.apply(operation, &operands.map(|operand| new[operand][side])));
                    match (operation.jumps(), self.uses(id).any_of(Uses::PARAMETERS)) {
                        (true, true) => [moved; 2],
                        (true, false) => [on_the_grid; 2],
                        (false, _) => [on_the_grid, moved],
                    }
                }
                _ => [id; 2],
            });
        }
        outputs.iter().map(|&output| new[output][0]).collect()
    }

    fn stretched_time(&mut self, time: Id, Stretch { factor, start }: Stretch) -> Id {
        let (one, start) = (self.constant(1.0), self.constant(start));
        let (growth, elapsed) = (self.apply(Subtract, &[factor, one]), self.apply(Subtract, &[time, start]));
        let shift = self.apply(Multiply, &[growth, elapsed]);
        self.apply(Add, &[time, shift])
    }
}
