use serde::{Deserialize, Serialize};

/// Which controls a solution is the best of. Only switching limits or a huge set can narrow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scope {
    /// All feasible controls within the budget.
    Exact,
    /// Those whose running total, such as the time up so far, stays as near the current control's
    /// as the memory limit demands.
    NearCurrentTotal,
    /// Those reached by solving for one control after another, with the others fixed, because the
    /// joint table is beyond the memory limit.
    OneControlAtATime,
    /// Those whose run across the end of a cycle keeps its limits with some cells to spare, because the exact
    /// table is beyond the memory limit.
    RoomAtTheWrap,
}
