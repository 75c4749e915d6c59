//! Which constraint is tested where on a grid.

use std::ops::Range;

use super::{Conditions, Constraint, conditions::AnyConditions};
use crate::{ContinuousCost, Error, Grid};

/// One end of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spot {
    /// The cell.
    pub cell: usize,
    /// Whether it is its end, and not its start.
    pub is_end: bool,
}

impl Spot {
    /// The start and the end of a cell.
    pub fn of(cell: usize) -> [Self; 2] {
        [false, true].map(|is_end| Self { cell, is_end })
    }

    /// Where its entries start in a table with one for each cell, end and constraint.
    pub fn first_index(self, constraints: usize) -> usize {
        (2 * self.cell + usize::from(self.is_end)) * constraints
    }

    /// The border at which it lies.
    pub fn border(self) -> usize {
        self.cell + usize::from(self.is_end)
    }
}

pub(super) struct Plan {
    pub constraints: Vec<Constraint>,
    pub conditions: Box<dyn AnyConditions>,
    pub is_convex: bool,
    pub uses_controls: bool,
    /// About those of the tests of a cell, and their derivatives.
    pub operations: f64,
    pub grid: Grid,
    pub outputs: usize,
    pub dimension: usize,
    pub for_multiple_shooting: Option<ContinuousCost>,
    /// The cells of each constraint.
    cells: Vec<Range<usize>>,
}

impl Plan {
    /// The most that the constraints times the cells may be. The solvers keep about 130 bytes for each.
    const MAX_TESTS: usize = 10_000_000;
    const OPERATIONS_PER_CONSTRAINT: f64 = 20.0;

    pub fn new(
        conditions: impl Conditions + 'static,
        grid: &Grid,
        outputs: usize,
        dimension: usize,
    ) -> Result<Self, Error> {
        let constraints = conditions.constraints();
        constraints.iter().try_for_each(Constraint::validate)?;
        let found = constraints.len() as u128 * grid.cells() as u128;
        if found > Self::MAX_TESTS as u128 {
            return Err(Error::TooLarge { what: "cells times constraints", found, limit: Self::MAX_TESTS });
        }
        Ok(Self {
            cells: constraints.iter().map(|constraint| constraint.cells(grid)).collect(),
            uses_controls: constraints.iter().any(|constraint| constraint.uses_controls),
            operations: Self::OPERATIONS_PER_CONSTRAINT * constraints.len() as f64
                + conditions.extra_operations(),
            is_convex: conditions.is_convex(),
            conditions: Box::new(conditions),
            grid: grid.clone(),
            for_multiple_shooting: None,
            constraints,
            outputs,
            dimension,
        })
    }

    /// What a constraint's test at a spot counts for: ½ at each end of a cell, 1 for an instant, and 0 for no test.
    #[inline]
    pub fn weight(&self, position: usize, spot: Spot) -> f64 {
        let (constraint, cells) = (&self.constraints[position], &self.cells[position]);
        if !cells.contains(&spot.cell) || (spot.border() == 0 && constraint.exempts_the_start()) {
            0.0
        } else if constraint.span.is_instant() {
            let is_due =
                spot.cell + 1 == cells.end || constraint.earlier_cells.binary_search(&spot.cell).is_ok();
            f64::from(spot.is_end && is_due)
        } else if constraint.uses_controls
            || constraint.uses_cell
            || [cells.start, cells.end].contains(&spot.border())
        {
            0.5
        } else {
            // The two tests at an inner border are the same, and the first stands for both.
            f64::from(spot.is_end)
        }
    }

    #[inline]
    pub fn has_tests(&self, spot: Spot) -> bool {
        (0..self.constraints.len()).any(|position| self.weight(position, spot) > 0.0)
    }

    /// What a unit of a soft constraint's violation adds to F, for a test of weight 1.
    #[inline]
    pub fn price(&self, constraint: &Constraint) -> f64 {
        constraint.penalty.unwrap_or(0.0) * if constraint.span.is_instant() { 1.0 } else { self.grid.step() }
    }

    pub fn has_soft(&self) -> bool {
        !self.constraints.iter().all(Constraint::is_hard)
    }
}
