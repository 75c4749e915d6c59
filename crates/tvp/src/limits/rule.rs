use std::fmt;

use serde::{Deserialize, Serialize};

use super::Exclusion;
use crate::Error;

/// A limit on one control. "Up" is any value but 0, and durations are in time units.
///
/// On a grid, minima round up to whole cells and maxima down, after a tolerance of 1e-9 relative.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limit {
    /// The most changes.
    MaxSwitches(u32),
    /// The most changes from 0 to up.
    MaxStarts(u32),
    /// The shortest unbroken up run.
    MinUp(f64),
    /// The longest unbroken up run.
    MaxUp(f64),
    /// The shortest unbroken down run.
    MinDown(f64),
    /// The longest unbroken down run.
    MaxDown(f64),
    /// How long each value, once taken, is held.
    MinHold(f64),
    /// The least time up within the horizon.
    MinTotalUp(f64),
    /// The most time up within the horizon.
    MaxTotalUp(f64),
    /// The largest change at once.
    MaxJump(u32),
    /// A change that may not happen.
    Forbid {
        /// The value before the change.
        from: i32,
        /// The value after it.
        to: i32,
    },
    /// The values allowed in every cell that overlaps [`from`, `to`).
    Window {
        /// The time at which the window opens.
        from: f64,
        /// The time at which it closes.
        to: f64,
        /// The allowed values.
        values: Vec<i32>,
    },
    /// What solvers make of a cost's constraint on the controls alone.
    #[doc(hidden)]
    #[serde(skip)]
    Exclusion(Exclusion),
}

impl Limit {
    /// The key of this limit in a problem file.
    pub fn key(&self) -> &'static str {
        match self {
            Self::MaxSwitches(_) => "max_switches",
            Self::MaxStarts(_) => "max_starts",
            Self::MinUp(_) => "min_up",
            Self::MaxUp(_) => "max_up",
            Self::MinDown(_) => "min_down",
            Self::MaxDown(_) => "max_down",
            Self::MinHold(_) => "min_hold",
            Self::MinTotalUp(_) => "min_total_up",
            Self::MaxTotalUp(_) => "max_total_up",
            Self::MaxJump(_) => "max_jump",
            Self::Forbid { .. } => "forbid",
            Self::Window { .. } => "windows",
            Self::Exclusion(_) => "constraint",
        }
    }

    /// The duration that this limit sets, if it sets one.
    pub fn duration(&self) -> Option<f64> {
        use Limit::*;
        match *self {
            MinUp(time) | MaxUp(time) | MinDown(time) | MaxDown(time) | MinHold(time) | MinTotalUp(time)
            | MaxTotalUp(time) => Some(time),
            _ => None,
        }
    }

    /// For a limit on the length of runs, whether it applies to runs at this value.
    pub fn covers_run(&self, value: i32) -> bool {
        match self {
            Self::MinUp(_) | Self::MaxUp(_) => value != 0,
            Self::MinDown(_) | Self::MaxDown(_) => value == 0,
            Self::MinHold(_) => true,
            _ => false,
        }
    }

    /// Whether this limit lets its control change between two values.
    pub fn allows_change(&self, old: i32, new: i32) -> bool {
        match *self {
            Self::MaxJump(jump) => old.abs_diff(new) <= jump,
            Self::Forbid { from, to } => (old, new) != (from, to),
            _ => true,
        }
    }

    pub(super) fn is_minimum(&self) -> bool {
        matches!(self, Self::MinUp(_) | Self::MinDown(_) | Self::MinHold(_) | Self::MinTotalUp(_))
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Exclusion(exclusion) = self {
            write!(f, "the constraint `{}`", exclusion.name())?;
            return exclusion
                .first_dead_end()
                .map_or(Ok(()), |time| write!(f, ", which no value keeps in the cell from t = {time}"));
        }
        write!(f, "{} = ", self.key())?;
        match self {
            Self::MaxSwitches(count) | Self::MaxStarts(count) | Self::MaxJump(count) => write!(f, "{count}"),
            Self::Forbid { from, to } => write!(f, "[{from}, {to}]"),
            Self::Window { from, to, values } => {
                write!(f, "{{ from = {from}, to = {to}, values = {values:?} }}")
            }
            other => write!(f, "{}", other.duration().unwrap_or_default()),
        }
    }
}

/// A limit, and the control that it applies to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// The component, counted from 0, or `None` for a limit on all controls together.
    pub control: Option<usize>,
    /// The limit.
    pub limit: Limit,
}

impl Rule {
    pub(super) fn validate(&self) -> Result<(), Error> {
        let reason = match self.limit {
            Limit::MaxSwitches(_) | Limit::Exclusion(_) => return Ok(()),
            _ if self.control.is_none() => "this limit needs a control",
            Limit::Forbid { from, to } if from == to => "staying at a value is no change",
            Limit::Window { from, to, .. } if !(from.is_finite() && to.is_finite() && from <= to) => {
                "a window needs finite times, and cannot close before it opens"
            }
            _ if self.limit.duration().is_some_and(|time| !(time.is_finite() && time >= 0.0)) => {
                "a duration must be finite and at least 0"
            }
            _ => return Ok(()),
        };
        Err(Error::InvalidLimit { rule: self.clone(), reason })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.control {
            Some(control) => write!(f, "{} on control {control}", self.limit),
            None if matches!(self.limit, Limit::Exclusion(_)) => self.limit.fmt(f),
            None => write!(f, "{} on all controls together", self.limit),
        }
    }
}
