//! A problem with continuous unknowns, laid out on one grid.

use std::sync::Arc;

use tvp::{
    Continuous, ContinuousCost, Problem, Unknown, Unknowns,
    shared::{CellInputs, CellMap, Exclusion, Lanes},
};

use crate::{
    error::{Error, Stop},
    ranges::{CellRules, Presolver},
    rows::{Row, rows},
};

/// Asking whether to stop can take longer than presolving a cell with few values.
const VALUES_BETWEEN_POLLS: usize = 256;

/// The problem on the grid that some parameters give. Other parameters may stretch its cells.
pub struct Discretisation<'a> {
    pub cost: &'a ContinuousCost,
    /// With the values that the constraints on the controls rule out among its limits.
    pub problem: Problem,
    /// Whether those constraints are known to be affine, so that no value is ruled out in error.
    pub has_certain_exclusions: bool,
    /// Whether the problem with the integers fixed is known to have no other local minimum.
    pub is_convex: bool,
    /// The numbers of the model's own states, and of its constraints.
    pub own_states: usize,
    pub(crate) constraints: usize,
    pub(crate) unknowns: &'a Unknowns,
    /// For each cell. Neighbours that are equal are stored once.
    rules: Vec<Arc<CellRules>>,
}

impl<'a> Discretisation<'a> {
    pub fn new(
        problem: &Problem,
        cost: &'a ContinuousCost,
        parameters: &[f64],
        stop: Stop,
    ) -> Result<Self, Error> {
        let held =
            cost.family().held(&Continuous::new(cost.values().controls.clone(), parameters.to_vec()))?;
        let constraints = held.constraints();
        let list = constraints.map_or(&[][..], |constraints| constraints.list());
        let mut discretisation = Self {
            cost,
            problem: problem.with_grid(held.grid()),
            has_certain_exclusions: true,
            is_convex: held.is_convex() && constraints.is_none_or(|constraints| constraints.are_convex()),
            own_states: cost.family().initial_state(parameters).len(),
            constraints: list.len(),
            unknowns: cost.unknowns(),
            rules: Vec::new(),
        };
        let (mut presolver, mut cells) =
            (Presolver::new(&discretisation, parameters), Vec::<Arc<CellRules>>::new());
        for cell in 0..held.grid().cells() {
            if cell.is_multiple_of(VALUES_BETWEEN_POLLS.div_ceil(problem.set().count())) && stop() {
                return Err(Error::Stopped);
            }
            let rules = presolver
                .rules(cell, constraints.map_or(Vec::new(), |constraints| rows(constraints, cell)))?;
            cells.push(
                cells.last().filter(|last| ***last == rules).cloned().unwrap_or_else(|| Arc::new(rules)),
            );
        }
        drop(presolver);
        let culprits =
            || cells.iter().flat_map(|cell| cell.culprits.iter().map(|culprit| Some(&list[(*culprit)?])));
        let (mut names, mut limits) = (Vec::new(), problem.limits().clone());
        for culprit in culprits().flatten() {
            discretisation.has_certain_exclusions &= culprit.is_affine;
            if !names.contains(&&culprit.name) {
                names.push(&culprit.name);
                let allowed = culprits().map(|other| other.is_none_or(|other| other.name != culprit.name));
                limits = limits.with_exclusion(Exclusion::new(&culprit.name, held.grid(), allowed.collect()));
            }
        }
        Ok(Self { problem: discretisation.problem.with_limits(limits)?, rules: cells, ..discretisation })
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.rules.len()
    }

    /// The model's own states and then the parameters are the state of a [`Trajectory`](crate::trajectory::Trajectory).
    #[inline]
    pub fn states(&self) -> usize {
        self.own_states + self.unknowns.parameters.len()
    }

    /// The number of continuous controls.
    #[inline]
    pub fn controls(&self) -> usize {
        self.unknowns.controls.len()
    }

    #[inline]
    pub fn rows(&self, cell: usize) -> &[Row] {
        &self.rules[cell].rows
    }

    /// The range of each continuous control in a cell that has this value.
    #[inline]
    pub fn ranges(&self, cell: usize, value: u32) -> &[[f64; 2]] {
        &self.rules[cell].ranges[value as usize * self.controls()..][..self.controls()]
    }

    /// Whether each cell of another grid has the same rows and ranges.
    pub fn has_the_rules_of(&self, other: &Self) -> bool {
        let places = |rules: &CellRules| Vec::from_iter(rules.rows.iter().map(|row| row.output));
        self.rules.iter().zip(&other.rules).all(|(own, others)| {
            places(own) == places(others) && own.ranges == others.ranges && own.culprits == others.culprits
        })
    }

    /// The nearest controls within those ranges.
    pub fn clamped(&self, cell: usize, value: u32, controls: &[f64]) -> Vec<f64> {
        let ranges = controls.iter().zip(self.ranges(cell, value));
        ranges.map(|(control, &[low, high])| control.clamp(low, high)).collect()
    }

    /// Controls that lie within those ranges as these lie within their whole ones.
    pub fn rescaled(&self, cell: usize, value: u32, controls: &[f64]) -> Vec<f64> {
        let ranges = self.unknowns.controls.iter().zip(self.ranges(cell, value));
        let moved = |(control, (whole, [low, high])): (&f64, (&Unknown, &[f64; 2]))| {
            if low < high {
                low + (high - low) * (control - whole.min()) / (whole.max() - whole.min())
            } else {
                *low
            }
        };
        controls.iter().zip(ranges).map(moved).collect()
    }

    pub fn initial_state(&self, parameters: &[f64]) -> Vec<f64> {
        [&self.cost.family().initial_state(parameters), parameters].concat()
    }

    /// A cell map, and inputs of the right sizes for it. They round no kink off.
    pub(crate) fn cell_map(&self) -> Result<(Box<dyn CellMap + 'a>, CellInputs), tvp::Error> {
        let entries = self.states() + self.controls();
        let inputs = CellInputs {
            integers: vec![Lanes::ZERO; self.problem.set().dimension()],
            point: vec![Lanes::ZERO; entries],
            ..CellInputs::default()
        };
        Ok((self.cost.family().cell_map(self.problem.grid())?, inputs))
    }

    /// Makes a cell under an admissible value the last lane of the inputs, given the cell's rows. Its point is still to be set.
    #[inline]
    pub(crate) fn set_lane(
        &self,
        inputs: &mut CellInputs,
        lane: usize,
        (cell, rows): (usize, &[Row]),
        value: u32,
    ) {
        (inputs.count, inputs.cells[lane]) = (lane + 1, cell);
        let levels = inputs.integers.iter_mut().zip(&self.problem.set()[value]);
        levels.for_each(|(integer, &level)| integer[lane] = level.into());
        let [at_start, at_end] = if lane == 0 { [false; 2] } else { inputs.has_rows };
        inputs.has_rows = [
            at_start || rows.first().is_some_and(|row| !row.is_end),
            at_end || rows.last().is_some_and(|row| row.is_end),
        ];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_model::swing;

    #[test]
    fn a_row_on_one_control_becomes_its_range() {
        let (problem, cost) = swing(Default::default());
        let discretisation =
            Discretisation::new(&problem, &cost, &cost.values().parameters, &|| false).unwrap();
        // 2·c ≤ 3·u, within 0 ≤ c ≤ 2.
        for (value, most) in [(0, 0.0), (1, 1.5), (2, 2.0)] {
            assert_eq!(discretisation.ranges(1, value), [[-1.0, 1.0], [0.0, most]]);
        }
        assert!(discretisation.rows(1).iter().all(|row| row.position == 0));
    }
}
