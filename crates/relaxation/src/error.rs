use tvp::CostError;

/// Why there is no relaxed solution, or no bound.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem, the cost and the start do not fit together.
    #[error(transparent)]
    Input(#[from] tvp::Error),
    /// The cost failed, or is not finite at any start.
    #[error(transparent)]
    Cost(#[from] CostError),
    /// The subproblem behind a bound has no solution.
    #[error(transparent)]
    Subproblem(#[from] tvp_bellman::Error),
    /// It was asked to stop.
    #[error("stopped on request")]
    Stopped,
}

/// Turns a cost that is not finite into `None`.
pub(crate) fn if_finite<T>(outcome: Result<T, impl Into<Error>>) -> Result<Option<T>, Error> {
    match outcome.map_err(Into::into) {
        Err(Error::Cost(CostError::NotFinite { .. })) => Ok(None),
        other => other.map(Some),
    }
}
