use tvp::CostError;

/// Why there is no solution.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    /// The problem and the cost do not fit together.
    #[error(transparent)]
    Input(#[from] tvp::Error),
    /// The cost failed, or is not finite at the start.
    #[error(transparent)]
    Cost(#[from] CostError),
    /// It was asked to stop.
    #[error("stopped on request")]
    Stopped,
}

/// Says whether to end with [`Error::Stopped`].
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);
