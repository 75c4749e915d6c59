use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Error;

/// Relative tolerance within which a duration counts as a whole number of cells.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// A time span cut into equal cells.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Grid {
    start: f64,
    end: f64,
    cells: usize,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 100_000_000;

    /// `cells` cells (the paper's n) from `start` to `end`.
    pub fn new(start: f64, end: f64, cells: usize) -> Result<Self, Error> {
        if cells > Self::MAX_CELLS {
            return Err(Error::TooLarge { what: "cells", found: cells as u128, limit: Self::MAX_CELLS });
        }
        let grid = Self { start, end, cells };
        let resolution = 16.0 * f64::EPSILON * start.abs().max(end.abs());
        if grid.step().is_normal() && grid.step() > resolution {
            Ok(grid)
        } else {
            Err(Error::InvalidGrid { start, end, cells })
        }
    }

    /// The same time span with another number of cells.
    pub fn with_cells(&self, cells: usize) -> Result<Self, Error> {
        Self::new(self.start, self.end, cells)
    }

    /// The first border.
    #[inline]
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The last border.
    #[inline]
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The number of cells.
    #[inline]
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The length of a cell, Δt.
    #[inline]
    pub fn step(&self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// The time at which cell `index` starts; past the last cell, the end.
    #[inline]
    pub fn border(&self, index: usize) -> f64 {
        if index >= self.cells {
            return self.end;
        }
        self.start + (self.end - self.start) * index as f64 / self.cells as f64
    }

    /// The index of the border closest to `time`.
    pub fn nearest_border(&self, time: f64) -> usize {
        // The nudge sends all midpoints the same way, so that rounding keeps whole-cell durations.
        (((time - self.start) / self.step() + 0.500_001) as usize).min(self.cells)
    }

    /// ⌊`duration`/Δt⌋, where a quotient within 1e-9 relative of a whole number is that number.
    pub fn cells_within(&self, duration: f64) -> u64 {
        self.in_cells(duration).floor() as u64
    }

    /// ⌈`duration`/Δt⌉, with the tolerance of [`Grid::cells_within`].
    pub fn cells_covering(&self, duration: f64) -> u64 {
        self.in_cells(duration).ceil() as u64
    }

    fn in_cells(&self, duration: f64) -> f64 {
        let cells = duration / self.step();
        if (cells - cells.round()).abs() <= TOLERANCE * cells.abs().max(1.0) { cells.round() } else { cells }
    }

    /// Fails with [`Error::GridMismatch`] unless `found` is this grid.
    pub fn check_same(&self, found: &Self) -> Result<(), Error> {
        if self == found {
            Ok(())
        } else {
            Err(Error::GridMismatch { expected: self.clone(), found: found.clone() })
        }
    }
}

/// A time at the end of a step, moved towards the step's middle by just more than its rounding. A jump on the
/// border is then seen from inside.
#[doc(hidden)]
#[inline(always)]
pub fn just_inside(time: f64, middle: f64) -> f64 {
    let way = middle - time;
    time + 1e-13 * way + (4.0 * f64::EPSILON * time.abs()).min(way.abs()).copysign(way)
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cells from {} to {}", self.cells, self.start, self.end)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    start: f64,
    end: f64,
    cells: usize,
}

impl TryFrom<Stored> for Grid {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(stored.start, stored.end, stored.cells)
    }
}
