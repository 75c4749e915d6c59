//! Takes many points through one cell of the exact model at once.

use tvp::shared::{CellFunction, CellInputs, CellMap, LANES};

use crate::{
    discretisation::Discretisation,
    vector::{row, row_mut},
};

/// From profiles: what an entry of a point or of the outputs takes on its way through a simulator and whatever reads it.
const WORK_PER_ENTRY: f64 = 4.0;

/// A lane's point is a state and then the continuous controls. Its outputs are the next state, the cell's cost
/// without any penalties, and the excess of each row.
pub struct Simulator<'a> {
    pub discretisation: &'a Discretisation<'a>,
    map: Box<dyn CellMap + 'a>,
    inputs: CellInputs,
    values: Vec<u32>,
    /// Lane after lane, with this many entries each.
    points: Vec<f64>,
    point_length: usize,
    outputs: Vec<f64>,
    output_length: usize,
    entries_moved: usize,
}

impl<'a> Simulator<'a> {
    pub fn new(discretisation: &'a Discretisation<'a>) -> Result<Self, tvp::Error> {
        let ((map, inputs), point_length) =
            (discretisation.cell_map()?, discretisation.states() + discretisation.controls());
        let (values, points, outputs) = Default::default();
        Ok(Self {
            discretisation,
            map,
            inputs,
            values,
            points,
            point_length,
            outputs,
            output_length: 0,
            entries_moved: 0,
        })
    }

    /// About the operations that it has taken.
    pub fn work(&self) -> f64 {
        self.map.work() + WORK_PER_ENTRY * self.entries_moved as f64
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.points.clear();
    }

    pub fn lanes(&self) -> usize {
        self.values.len()
    }

    /// Adds a lane, and returns its point.
    #[inline]
    pub fn push(&mut self, value: u32, state: &[f64], controls: &[f64]) -> &mut [f64] {
        self.values.push(value);
        self.points.extend_from_slice(state);
        self.points.extend_from_slice(controls);
        row_mut(&mut self.points, self.point_length, self.values.len() - 1)
    }

    #[inline]
    pub fn value(&self, lane: usize) -> u32 {
        self.values[lane]
    }

    #[inline]
    pub fn point(&self, lane: usize) -> &[f64] {
        row(&self.points, self.point_length, lane)
    }

    #[inline]
    pub fn output(&self, lane: usize) -> &[f64] {
        row(&self.outputs, self.output_length, lane)
    }

    /// Gives a lane the point and the outputs of one that another simulator has run in the same cell.
    pub fn replace(&mut self, lane: usize, other: &Simulator, other_lane: usize) {
        row_mut(&mut self.points, self.point_length, lane).copy_from_slice(other.point(other_lane));
        row_mut(&mut self.outputs, self.output_length, lane).copy_from_slice(other.output(other_lane));
    }

    /// Takes each lane through a cell.
    pub fn run(&mut self, cell: usize) {
        let Self {
            discretisation, map, inputs, values, points, point_length, outputs, output_length, ..
        } = self;
        let (own, states, rows) =
            (discretisation.own_states, discretisation.states(), discretisation.rows(cell));
        *output_length = states + 1 + rows.len();
        outputs.resize(values.len() * *output_length, 0.0);
        for (first, values) in (0..).step_by(LANES).zip(values.chunks(LANES)) {
            for (lane, &value) in values.iter().enumerate() {
                discretisation.set_lane(inputs, lane, (cell, rows), value);
                let point = inputs.point.iter_mut().zip(row(points, *point_length, first + lane));
                point.for_each(|(entry, &own)| entry[lane] = own);
            }
            let found = map.evaluate(CellFunction::Dynamics, inputs);
            for lane in 0..values.len() {
                let (state, rest) = row_mut(outputs, *output_length, first + lane).split_at_mut(states);
                let next = found[..own].iter().chain(&inputs.point[own..]);
                state.iter_mut().zip(next).for_each(|(entry, next)| *entry = next[lane]);
                rest[0] = found[own][lane];
                rest[1..]
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(excess, row)| *excess = row.excess(found[own + 1 + row.output][lane]));
            }
        }
        self.entries_moved += self.points.len() + self.outputs.len();
    }
}
