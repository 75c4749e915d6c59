//! A problem with continuous unknowns, laid out on one grid.

use std::sync::Arc;

use tvp::{Constraints, ContinuousCost, Cost, Problem, Unknown, Unknowns, shared::Exclusion};

use super::{
    Stop,
    ranges::{CellRules, Prober, unrestricted},
    rows::{Row, rows},
};
use crate::Error;

/// The problem on the grid that some parameters give. Other parameters may stretch its cells.
pub struct Frame<'a> {
    pub(super) cost: &'a ContinuousCost,
    pub(super) open: Box<dyn Cost + Send>,
    /// With the values that the constraints on the controls rule out among its limits.
    pub problem: Problem,
    /// Whether those constraints are known to be affine, so that no value is ruled out in error.
    pub has_certain_exclusions: bool,
    /// For each cell. Neighbours that are equal are stored once.
    pub(super) rules: Vec<Arc<CellRules>>,
    /// The number of the model's own states.
    pub(super) own_states: usize,
    pub(super) unknowns: &'a Unknowns,
}

impl<'a> Frame<'a> {
    /// The frame at these parameters.
    pub fn new(
        problem: &Problem,
        cost: &'a ContinuousCost,
        parameters: &[f64],
        stop: Stop,
    ) -> Result<Self, Error> {
        let (grid, controls) = (cost.family().grid(parameters)?, &cost.unknowns().controls);
        let (open, initial) = (cost.family().open(&grid)?, cost.family().initial_state(parameters));
        let (set, mut cells) = (problem.set(), Vec::<Arc<CellRules>>::new());
        let constraints = open.constraints();
        let has_any_on_controls =
            |all: &Constraints| all.list().iter().any(|one| one.is_hard() && !one.uses_outputs);
        let mut probing = constraints.filter(has_any_on_controls).map(|constraints| {
            (Prober::new(set, controls, &[&initial, parameters].concat(), grid.end()), constraints.tester())
        });
        for cell in 0..grid.cells() {
            if stop() {
                return Err(Error::Stopped);
            }
            let rows = constraints.map_or(Vec::new(), |constraints| rows(constraints, cell));
            let rules = match &mut probing {
                Some((prober, tester)) => prober.rules(cell, rows, tester),
                None => CellRules { rows, ..unrestricted(controls, set.count()) },
            };
            cells.push(
                cells.last().filter(|last| ***last == rules).cloned().unwrap_or_else(|| Arc::new(rules)),
            );
        }
        drop(probing);
        let (problem, own_states) = (problem.with_grid(&grid), initial.len());
        Self {
            cost,
            unknowns: cost.unknowns(),
            open,
            problem,
            has_certain_exclusions: true,
            rules: cells,
            own_states,
        }
        .with_exclusions()
    }

    fn with_exclusions(mut self) -> Result<Self, Error> {
        let list = self.open.constraints().map_or(&[][..], |constraints| constraints.list());
        let culprits = || {
            self.rules.iter().flat_map(|cell| cell.culprits.iter().map(|culprit| Some(&list[(*culprit)?])))
        };
        let (mut names, mut limits) = (Vec::new(), self.problem.limits().clone());
        for culprit in culprits().flatten() {
            self.has_certain_exclusions &= culprit.is_affine;
            if !names.contains(&&culprit.name) {
                names.push(&culprit.name);
                let allowed = culprits().map(|other| other.is_none_or(|other| other.name != culprit.name));
                limits = limits.with_exclusion(Exclusion::new(
                    &culprit.name,
                    self.problem.grid(),
                    allowed.collect(),
                ));
            }
        }
        self.problem = self.problem.with_limits(limits)?;
        Ok(self)
    }

    #[inline]
    pub(super) fn cells(&self) -> usize {
        self.rules.len()
    }

    /// The model's own states and then the parameters are the state of a [`Path`](super::Path).
    #[inline]
    pub(super) fn states(&self) -> usize {
        self.own_states + self.unknowns.parameters.len()
    }

    /// The number of continuous controls.
    #[inline]
    pub(super) fn controls(&self) -> usize {
        self.unknowns.controls.len()
    }

    #[inline]
    pub(super) fn rows(&self, cell: usize) -> &[Row] {
        &self.rules[cell].rows
    }

    /// The range of each continuous control in a cell that has this value.
    #[inline]
    pub(super) fn ranges(&self, cell: usize, value: u32) -> &[[f64; 2]] {
        &self.rules[cell].ranges[value as usize * self.controls()..][..self.controls()]
    }

    /// The nearest controls within those ranges.
    pub fn clamped(&self, cell: usize, value: u32, controls: &[f64]) -> Vec<f64> {
        controls
            .iter()
            .zip(self.ranges(cell, value))
            .map(|(control, &[low, high])| control.clamp(low, high))
            .collect()
    }

    /// Controls that lie within those ranges as these lie within their whole ones.
    pub fn centred(&self, cell: usize, value: u32, controls: &[f64]) -> Vec<f64> {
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

    pub(super) fn initial_state(&self, parameters: &[f64]) -> Vec<f64> {
        [&self.cost.family().initial_state(parameters), parameters].concat()
    }

    /// Whether the problem with the integers fixed is known to have no other local minimum.
    pub fn is_convex(&self) -> bool {
        self.open.is_convex() && self.open.constraints().is_none_or(|constraints| constraints.are_convex())
    }
}
