use std::sync::Arc;

use crate::{Grid, Rule};

/// Input that does not describe a problem or a control.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the admissible set has no values, or its values have no components")]
    EmptySet,
    #[error("the admissible set holds {value:?} twice")]
    RepeatedValue { value: Vec<i32> },
    #[error("{what}: {found} is more than the limit of {limit}")]
    TooLarge { what: &'static str, found: u128, limit: usize },
    #[error("{what}: expected {expected}, found {found}")]
    SizeMismatch { what: &'static str, expected: usize, found: usize },
    #[error("{what} must be {expected}, but is {found}")]
    OutOfRange { what: &'static str, expected: &'static str, found: f64 },
    #[error("cannot cut the time from {start} to {end} into {cells} cells of positive length")]
    InvalidGrid { start: f64, end: f64, cells: usize },
    #[error("the times must be finite, ascending and span some time, but time {position} is {time}")]
    InvalidTimes { position: usize, time: f64 },
    #[error("the value {value:?} at position {position} is not admissible")]
    NotAdmissible { position: usize, value: Vec<i32> },
    #[error("the index {index} at position {position} is outside a set of {values} values")]
    IndexOutsideSet { position: usize, index: u32, values: usize },
    #[error("expected a grid of {expected}, found one of {found}")]
    GridMismatch { expected: Grid, found: Grid },
    #[error("expected the time from {} to {}, found {} to {}", expected.0, expected.1, found.0, found.1)]
    HorizonMismatch { expected: (f64, f64), found: (f64, f64) },
    #[error("the control belongs to another admissible set")]
    SetMismatch,
    #[error("there is no control {control}: the values have {dimension} components")]
    NoSuchControl { control: usize, dimension: usize },
    #[error("{rule}: {reason}")]
    InvalidLimit { rule: Rule, reason: &'static str },
    #[error("a cyclic horizon {reason}")]
    Cyclic { reason: &'static str },
    #[error("a range must have a finite width and not be empty, but is from {min:?} to {max:?}")]
    InvalidRange { min: f64, max: f64 },
    #[error("{what} must be from {min} to {max}, but is {found}")]
    OutsideRange { what: &'static str, min: f64, max: f64, found: f64 },
    #[error(transparent)]
    Cost(#[from] CostError),
    #[error(
        "the set holds only some of the admissible values, so its best control need not be the problem's"
    )]
    PartialSet,
}

impl Error {
    /// Fails with [`Error::SizeMismatch`] unless the two sizes agree.
    pub fn check_size(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::SizeMismatch { what, expected, found }) }
    }

    /// Fails with [`Error::OutOfRange`] unless the number is finite and not negative.
    pub fn check_not_negative(what: &'static str, found: f64) -> Result<(), Self> {
        if found.is_finite() && found >= 0.0 {
            Ok(())
        } else {
            Err(Self::OutOfRange { what, expected: "finite and at least 0", found })
        }
    }
}

/// Why a cost has no value.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum CostError {
    /// The model diverges or is undefined for this control. Solvers reject it and go on, as they do
    /// for a value that is not finite.
    #[error("{what} is not finite{}", time.map(|time| format!(" at t = {time}")).unwrap_or_default())]
    NotFinite {
        /// The quantity.
        what: String,
        /// When it happened, if that is known.
        time: Option<f64>,
    },
    /// The evaluation itself failed. Solvers stop.
    #[error("the cost failed: {0}")]
    Failed(Arc<dyn std::error::Error + Send + Sync>),
}

impl CostError {
    /// A [`CostError::Failed`] from an error or a message.
    pub fn failed(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Failed(error.into().into())
    }

    /// Passes a finite value of F on, and turns any other into [`CostError::NotFinite`].
    pub fn check_finite(value: f64) -> Result<f64, Self> {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Self::NotFinite { what: "the cost".into(), time: None })
        }
    }
}

impl From<Error> for CostError {
    fn from(error: Error) -> Self {
        match error {
            Error::Cost(error) => error,
            other => Self::failed(other),
        }
    }
}
