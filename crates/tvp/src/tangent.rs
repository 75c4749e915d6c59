use crate::{Error, Problem};

/// The tangent of a [`Stepper`](crate::Stepper)'s cost along a relaxed trajectory.
///
/// From the state x at border i, it estimates the cost of the cells that remain, under the values uⱼ, as
/// `remaining`ᵢ + λᵢᵀ(x − x̄ᵢ) + Σⱼ `prices`ⱼ(uⱼ). `tvp-relaxation` makes one, and it guides `tvp-beam`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tangent {
    /// The state x̄ at each border, border after border.
    pub states: Vec<f64>,
    /// The costate λ, likewise.
    pub costates: Vec<f64>,
    /// The cost along the trajectory from each border on.
    pub remaining: Vec<f64>,
    /// What value `l` adds in cell `i`, at `i * values + l`. They are finite.
    pub prices: Vec<f64>,
    /// Whether the estimate is never above the true cost.
    pub is_bound: bool,
}

impl Tangent {
    /// A tangent that knows nothing, for a stepper with this many states: all its entries are 0.
    pub fn flat(problem: &Problem, states: usize) -> Self {
        let cells = problem.grid().cells();
        Self {
            states: vec![0.0; (cells + 1) * states],
            costates: vec![0.0; (cells + 1) * states],
            remaining: vec![0.0; cells + 1],
            prices: vec![0.0; cells * problem.set().count()],
            is_bound: false,
        }
    }

    /// Fails unless it has finite entries for this problem and this many states.
    #[doc(hidden)]
    pub fn check(&self, problem: &Problem, states: usize) -> Result<(), Error> {
        let cells = problem.grid().cells();
        for (what, entries, size) in [
            ("the tangent's states", &self.states, (cells + 1) * states),
            ("the tangent's costates", &self.costates, (cells + 1) * states),
            ("the tangent's remaining costs", &self.remaining, cells + 1),
            ("the tangent's prices", &self.prices, cells * problem.set().count()),
        ] {
            Error::check_size(what, size, entries.len())?;
            if let Some(&found) = entries.iter().find(|entry| !entry.is_finite()) {
                return Err(Error::OutOfRange { what, expected: "finite", found });
            }
        }
        Ok(())
    }
}
