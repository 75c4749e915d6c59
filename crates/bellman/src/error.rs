use tvp::Rule;

/// Why a subproblem has no solution.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error(transparent)]
    Input(#[from] tvp::Error),
    #[error("entry {position} of the {what} is {value}")]
    NotFinite { what: &'static str, position: usize, value: f64 },
    #[error("the costs are too large to add up")]
    Overflow,
    #[error("the subproblem needs at least {needed} bytes, and the memory limit is {limit}")]
    MemoryLimit { needed: u128, limit: usize },
    /// No proper subset of `conflict` is in conflict.
    #[error("no control meets these limits together: {}", list(conflict))]
    Infeasible { conflict: Vec<Rule> },
    #[error("no allowed control lies within the budget of {budget}")]
    OutOfReach { budget: u64 },
    #[error(
        "found no control that meets the limits, and the table that could rule one out is beyond the \
         memory limit of {limit} bytes"
    )]
    Undecided { limit: usize },
    #[error("stopped on request")]
    Stopped,
}

fn list(rules: &[Rule]) -> String {
    rules.iter().map(Rule::to_string).collect::<Vec<_>>().join("; ")
}
