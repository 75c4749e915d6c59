use tvp::CostError;

/// Why there is no search, or a pass did not end.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem, the cost and the tangent do not fit together.
    #[error(transparent)]
    Input(#[from] tvp::Error),
    /// The cost failed.
    #[error(transparent)]
    Cost(#[from] CostError),
    /// The cost has no [`Stepper`](tvp::Stepper).
    #[error("the cost cannot advance a state cell by cell")]
    NoStepper,
    /// The limits of one control have too many states for this many cells.
    #[error("the tables of the limits are too large for the forward search")]
    TooLarge,
    /// It was asked to stop.
    #[error("stopped on request")]
    Stopped,
}
