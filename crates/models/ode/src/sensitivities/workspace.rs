//! What a sweep through a cell carries: values, or their derivatives by the cell's point.

use tvp::shared::Lanes;

use super::matrix::Matrix;

/// Each matrix has one column for values, or one for each entry of the point.
#[derive(Default)]
pub(super) struct Workspace {
    /// The number of the model's own states, which are the first rows of a point.
    pub states: usize,
    /// The point as far as the sweep has come, and those of the stages of a step.
    pub point: Matrix,
    pub stages: [Matrix; 2],
    /// The outputs of the latest nodes.
    pub results: [Matrix; 2],
    /// The cost so far, and then the constraints at both ends.
    pub sums: Matrix,
}

impl Workspace {
    pub fn new(states: usize, entries: usize, constraints: usize, width: usize) -> Self {
        let matrix = |rows: usize| Matrix::zeros(rows, width);
        let (stages, results) = ([entries; 2].map(matrix), [constraints.max(states + 1); 2].map(matrix));
        Self { states, point: matrix(entries), stages, results, sums: matrix(1 + 2 * constraints) }
    }

    /// Starts a sweep from the point as it is. The stages share what does not move.
    pub fn start(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.entries.copy_from_slice(&self.point.entries));
        self.sums.entries.fill(Lanes::ZERO);
    }

    /// Writes the states, and then the sums.
    pub fn write_outputs(&self, outputs: &mut Vec<Lanes>) {
        outputs.clear();
        (0..self.states).for_each(|row| outputs.extend(&self.point[row]));
        outputs.extend(&self.sums.entries);
    }
}
