use serde::{Deserialize, Serialize};

use super::Limit;
use crate::Error;

/// The state of one control just before the start.
///
/// A change at the start then counts in TVₚ and in every limit, and so does the time already served.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Before {
    pub(super) value: i32,
    /// Time served towards `MinHold`; `None` is all of it.
    pub(super) held: Option<f64>,
    /// Time served towards `MinUp` or `MinDown`; `None` is all of it.
    pub(super) run: Option<f64>,
    /// Time used of `MaxUp` or `MaxDown`.
    #[serde(default)]
    pub(super) age: f64,
}

impl Before {
    /// A value held for an unknown time: minima count as served, and maxima start at zero.
    pub fn new(value: i32) -> Self {
        Self { value, held: None, run: None, age: 0.0 }
    }

    /// A value that has been held for `duration`.
    pub fn held_for(value: i32, duration: f64) -> Self {
        Self { value, held: Some(duration), run: Some(duration), age: duration }
    }

    /// The value.
    pub fn value(&self) -> i32 {
        self.value
    }

    /// For how long the control has been up, or down, if that is known.
    #[doc(hidden)]
    pub fn run(&self) -> Option<f64> {
        self.run
    }

    /// For a limit on the run that is under way, the time that it still owes or still allows.
    pub fn remaining(&self, limit: &Limit) -> f64 {
        let served = match limit {
            Limit::MinHold(_) => self.held,
            Limit::MinUp(_) | Limit::MinDown(_) => self.run,
            _ => Some(self.age),
        };
        served.zip(limit.duration()).map_or(0.0, |(served, duration)| (duration - served).max(0.0))
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let mut times = [self.held, self.run, Some(self.age)].into_iter().flatten();
        times.try_for_each(|time| Error::check_not_negative("the time before the start", time))
    }
}
