use serde::{Deserialize, Serialize};

use crate::{Error, Grid};

/// A control's counts and totals apply to each stretch of this length, and not to the horizon.
///
/// The length is rounded to whole cells. A change at the border of two periods belongs to the later one. A last,
/// partial period keeps its maxima, and owes its minimum only if that fits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Period {
    /// Its length, in time units.
    pub length: f64,
    /// How much of the first period lies before the start.
    pub elapsed: f64,
    /// The time up in that part.
    pub time_up: f64,
    /// The starts in it.
    pub starts: u32,
    /// The changes in it.
    pub switches: u32,
}

impl Period {
    /// Periods from the start of the horizon on.
    pub fn new(length: f64) -> Self {
        Self { length, elapsed: 0.0, time_up: 0.0, starts: 0, switches: 0 }
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let check = |what, expected, found, holds: bool| {
            if holds { Ok(()) } else { Err(Error::OutOfRange { what, expected, found }) }
        };
        let Self { length, elapsed, time_up, .. } = *self;
        check("a period", "finite and above 0", length, length.is_finite() && length > 0.0)?;
        check(
            "the elapsed part of a period",
            "at least 0 and below its length",
            elapsed,
            (0.0..length).contains(&elapsed),
        )?;
        Error::check_not_negative("the time up in a period", time_up)
    }

    /// With each time at the nearest whole number of cells.
    pub(super) fn rounded(&self, grid: &Grid) -> Self {
        let whole = |time: f64| (time / grid.step()).round().min(f64::from(u32::MAX)) * grid.step();
        let (length, elapsed) = (whole(self.length).max(grid.step()), whole(self.elapsed));
        if elapsed < length {
            Self { length, elapsed, time_up: whole(self.time_up), ..*self }
        } else {
            Self::new(length)
        }
    }
}
