use tvp::{Breach, CostError, Problem, Schedule};

/// Why a control cannot be refined or checked.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is not valid, or the cost has no value at it.
    #[error(transparent)]
    Input(#[from] tvp::Error),
    /// The control breaks a limit.
    #[error("the control is not feasible: {0}")]
    Breach(Breach),
}

impl From<CostError> for Error {
    fn from(error: CostError) -> Self {
        Self::Input(error.into())
    }
}

pub(crate) fn require_feasible(problem: &Problem, schedule: &Schedule) -> Result<(), Error> {
    problem
        .schedule_breaches(schedule)?
        .into_iter()
        .next()
        .map_or(Ok(()), |breach| Err(Error::Breach(breach)))
}

/// Turns a cost that is not finite into `None`.
pub(crate) fn if_finite<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Input(tvp::Error::Cost(CostError::NotFinite { .. }))) => Ok(None),
        other => other.map(Some),
    }
}
