use serde::{Deserialize, Serialize};

use super::Limits;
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

pub(super) fn validate_starts(starts: &[f64]) -> Result<(), Error> {
    let is_wrong = |k: &usize| !starts[*k].is_finite() || starts[..*k].last() >= Some(&starts[*k]);
    (0..starts.len()).find(is_wrong).map_or(Ok(()), |k| {
        Err(Error::OutOfRange {
            what: "the start of a period",
            expected: "finite and after the one before",
            found: starts[k],
        })
    })
}

impl Limits {
    /// Like [`Self::with_period`], for periods that differ in length, as months do. Those after the first begin at
    /// these times. Beyond the last, each has the length of the first.
    #[doc(hidden)]
    pub fn with_listed_periods(mut self, control: usize, first: Period, later_starts: Vec<f64>) -> Self {
        self.periods.insert(control, first);
        self.period_starts.remove(&control);
        self.period_starts.extend((!later_starts.is_empty()).then_some((control, later_starts)));
        self
    }

    #[doc(hidden)]
    pub fn has_listed_periods(&self, control: usize) -> bool {
        self.period_starts.contains_key(&control)
    }

    /// Gives `control` the periods that one has in other limits, if it has any.
    #[doc(hidden)]
    pub fn with_periods_of(self, control: usize, other: &Self, other_control: usize) -> Self {
        let Some(&first) = other.period(other_control) else { return self };
        self.with_listed_periods(control, first, other.later_starts(other_control).to_vec())
    }

    /// Takes the first period of a control from other limits, with what has been used of it. Listed periods stay.
    #[doc(hidden)]
    pub fn with_period_used_as_in(mut self, other: &Self, control: usize) -> Self {
        self.periods.extend(other.period(control).map(|&period| (control, period)));
        self
    }

    pub(super) fn later_starts(&self, control: usize) -> &[f64] {
        self.period_starts.get(&control).map_or(&[], Vec::as_slice)
    }

    /// When the periods of a control end, counted from 0, in a horizon with this start.
    pub(super) fn period_end(&self, control: usize, first: &Period, number: usize, start: f64) -> f64 {
        match self.later_starts(control) {
            listed if number < listed.len() => listed[number],
            listed @ [.., last] => last + first.length * (number + 1 - listed.len()) as f64,
            [] => start + (first.length * (number + 1) as f64 - first.elapsed),
        }
    }
}
