use crate::conflict::Conflicting;

/// Why there is no program, or no plan.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    /// The model cannot be transcribed. `place` names the expression, and ends with a comma if it quotes that.
    #[error("{place} {obstacle}")]
    Unsupported { place: String, obstacle: Obstacle },
    #[error("its program has more than {limit} coefficients, which is all that the memory limit allows")]
    TooLarge { limit: usize },
    #[error("the limits and the constraints on the controls admit no plan")]
    Conflict(Vec<Conflicting>),
    #[error("no plan was found that keeps the limits, though one may exist")]
    NoPlan,
    /// With the continuous control that runs away, and whether it rises.
    #[error("the objective has no least value")]
    Unbounded(Option<(usize, bool)>),
    #[error("stopped before a plan was found")]
    Stopped,
    #[error(transparent)]
    Engine(#[from] tvp_milp::Error),
    #[error(transparent)]
    Simulation(#[from] tvp::Error),
}

/// What keeps a part of a model from being transcribed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    #[error("multiplies or divides two quantities that both vary continuously")]
    Product,
    #[error("has a curve in a quantity that varies continuously")]
    Curve,
    #[error("has a function of integer controls with too many cases")]
    TooManyCases,
    #[error("repeats a long sum too often")]
    TooManyTerms,
    #[error("is undefined for some values")]
    Undefined,
    #[error("has a kink, a jump or a product in a quantity that has no known range")]
    NoRange,
    #[error("is free")]
    FreeEnd,
    #[error("has a norm other than p = 1 and p = inf")]
    Norm,
}
