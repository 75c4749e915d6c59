use tvp::{CostError, Rule};

/// Why a solve has no control to return.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings are not valid, or the problem, the cost and the start do not fit together.
    #[error(transparent)]
    Input(tvp::Error),
    /// The cost failed, or is not finite at the start or at any control that was tried.
    #[error(transparent)]
    Cost(#[from] CostError),
    /// The limits, with any constraints on the controls alone, admit no control.
    #[error("{}", tvp_bellman::Error::Infeasible { conflict: conflict.clone() })]
    Infeasible {
        /// A smallest set of limits that conflict.
        conflict: Vec<Rule>,
    },
    /// The paper's strategy cannot keep a hard constraint on states or other outputs.
    #[error(
        "the paper's strategy cannot keep the constraint `{name}`; take the default strategy, or give it a penalty"
    )]
    HardConstraint {
        /// The first such constraint.
        name: String,
    },
    /// The paper's strategy cannot choose continuous controls or unknown parameters.
    #[error(
        "the paper's strategy cannot choose continuous controls or unknown parameters; take the default strategy"
    )]
    Unknowns,
    /// With a free end time, the limits admit no control at any that was tried. That is no proof.
    #[error("no control meets the limits at any of the end times that were tried")]
    NoEndTime,
    /// Continuous controls or unknown parameters need more memory than the subproblem's settings allow.
    #[error("the continuous unknowns need about {needed} bytes, and the memory limit is {limit}")]
    MemoryLimit {
        /// An estimate, in bytes.
        needed: u128,
        /// In bytes.
        limit: usize,
    },
    /// A subproblem cannot be solved, as when it is beyond the memory limit.
    #[error(transparent)]
    Subproblem(tvp_bellman::Error),
    /// The time limit or the observer ended the run first.
    #[error("stopped before a feasible control was found")]
    Stopped,
}

impl From<tvp::Error> for Error {
    fn from(error: tvp::Error) -> Self {
        match error {
            tvp::Error::Cost(error) => Self::Cost(error),
            other => Self::Input(other),
        }
    }
}

impl From<tvp_bellman::Error> for Error {
    fn from(error: tvp_bellman::Error) -> Self {
        use tvp_bellman::Error::*;
        match error {
            Input(error) => error.into(),
            Infeasible { conflict } => Self::Infeasible { conflict },
            Stopped => Self::Stopped,
            NotFinite { .. } | Overflow => {
                CostError::NotFinite { what: "the gradient".into(), time: None }.into()
            }
            other => Self::Subproblem(other),
        }
    }
}

impl From<tvp_relaxation::Error> for Error {
    fn from(error: tvp_relaxation::Error) -> Self {
        use tvp_relaxation::Error::*;
        match error {
            Input(error) => error.into(),
            Cost(error) => error.into(),
            Subproblem(error) => error.into(),
            Stopped => Self::Stopped,
            other => CostError::failed(other).into(),
        }
    }
}

impl From<tvp_shooting::shared::Error> for Error {
    fn from(error: tvp_shooting::shared::Error) -> Self {
        use tvp_shooting::shared::Error::*;
        match error {
            Input(error) => error.into(),
            Cost(error) => error.into(),
            Stopped => Self::Stopped,
        }
    }
}

impl From<tvp_beam::Error> for Error {
    fn from(error: tvp_beam::Error) -> Self {
        use tvp_beam::Error::*;
        match error {
            Input(error) => error.into(),
            Cost(error) => error.into(),
            Stopped => Self::Stopped,
            other => CostError::failed(other).into(),
        }
    }
}

/// Turns a cost that is not finite into `None`.
pub(crate) fn if_finite<T>(outcome: Result<T, impl Into<Error>>) -> Result<Option<T>, Error> {
    match outcome.map_err(Into::into) {
        Err(Error::Cost(CostError::NotFinite { .. })) => Ok(None),
        other => other.map(Some),
    }
}
