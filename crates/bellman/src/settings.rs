use serde::{Deserialize, Serialize};

use crate::Error;

/// How the subproblem is solved. Both methods give the same control.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Vectorised, and pruned with Lagrangian bounds.
    #[default]
    Fast,
    /// The paper's recursion in plain loops: the oracle for tests and the baseline for benchmarks.
    /// The paper has none for limits other than windows, and those get the unpruned table.
    Textbook,
}

/// The settings of a [`Solver`](crate::Solver).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub method: Method,
    /// The bytes that the solver's tables may take; 512 MiB by default.
    pub memory_limit: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Fast, memory_limit: 512 << 20 }
    }
}

impl Settings {
    /// The bytes that remain once `needed` are taken.
    pub(crate) fn spare(&self, needed: u128) -> Result<usize, Error> {
        let limit = self.memory_limit;
        (limit as u128)
            .checked_sub(needed)
            .map(|spare| spare as usize)
            .ok_or(Error::MemoryLimit { needed, limit })
    }
}
