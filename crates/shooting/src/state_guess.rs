//! States to start from that no simulation has given. Multiple shooting can use them, since it closes the defects as it goes.

use tvp::shared::{CellFunction, Lanes};

use crate::{
    discretisation::Discretisation,
    error::Error,
    trajectory::Trajectory,
    vector::{add_multiple, dot},
};

/// The projections onto the end conditions. One is exact for conditions on single states, and the others serve curved ones.
const PROJECTIONS: usize = 8;

impl Trajectory {
    /// The same with each state as the model guesses it. Those without a guess go in a straight line from the initial state to
    /// the nearest one that meets the end conditions.
    pub fn with_guessed_states(mut self, discretisation: &Discretisation) -> Result<Self, Error> {
        let initial = discretisation.initial_state(&self.parameters);
        let (last, cells) =
            (self.meeting_the_end_conditions(discretisation, initial.clone())?, self.cells.len());
        let guesses = discretisation.cost.family().state_guesses(discretisation.problem.grid());
        for (border, state) in self.states.chunks_exact_mut(initial.len().max(1)).enumerate().skip(1) {
            for (k, guess) in guesses.iter().enumerate() {
                let on_the_line = initial[k] + (last[k] - initial[k]) * border as f64 / cells as f64;
                state[k] = guess
                    .as_ref()
                    .map(|guess| guess[border])
                    .filter(|guess| guess.is_finite())
                    .unwrap_or(on_the_line);
            }
        }
        Ok(self)
    }

    /// Projects a state onto the tangent of one broken row of the last cell's end after another, which is Kaczmarz's method.
    fn meeting_the_end_conditions(
        &self,
        discretisation: &Discretisation,
        mut state: Vec<f64>,
    ) -> Result<Vec<f64>, Error> {
        let (cell, own, (mut map, mut inputs)) =
            (self.cells.len() - 1, discretisation.own_states, discretisation.cell_map()?);
        let (rows, controls) = (discretisation.rows(cell), self.mean_controls(cell));
        discretisation.set_lane(&mut inputs, 0, (cell, rows), self.cells[cell][0].value);
        let conditions = rows.iter().filter(|row| row.is_end && !row.uses_controls && row.penalty.is_none());
        for row in std::iter::repeat_n(conditions, PROJECTIONS).flatten() {
            let point = inputs.point.iter_mut().zip(state.iter().chain(&controls));
            point.for_each(|(entry, &own)| *entry = Lanes::splat(own));
            let (found, output) =
                (map.differentiate(CellFunction::Constraints, &inputs, &[]), own + 1 + row.output);
            let slopes = &found.jacobian[output * inputs.point.len()..][..own];
            let (slopes, excess) = (
                Vec::from_iter(slopes.iter().map(|slope| row.sign * slope[0])),
                row.excess(found.outputs[output][0]),
            );
            let length = excess / dot(&slopes, &slopes);
            if row.violation(excess) > 0.0 && length.is_finite() {
                add_multiple(&mut state, -length, &slopes);
            }
        }
        Ok(state)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_model::{start, swing};

    #[test]
    fn states_go_straight_to_the_end_conditions() {
        let (problem, cost) = swing(Default::default());
        let discretisation =
            Discretisation::new(&problem, &cost, &cost.values().parameters, &|| false).unwrap();
        let guessed = start(&cost, &[1.0]).with_guessed_states(&discretisation).unwrap();
        // The first state starts at sin p, and has to end at p². The second is free.
        let (first, last) = (0.4f64.sin(), 0.4 * 0.4);
        for (border, state) in guessed.states.chunks_exact(discretisation.states()).enumerate() {
            assert!((state[0] - first - (last - first) * border as f64 / 4.0).abs() < 1e-14, "{state:?}");
            assert_eq!(state[1..], [0.3 * 0.7, 1.2, 0.7, 0.4]);
        }
    }
}
