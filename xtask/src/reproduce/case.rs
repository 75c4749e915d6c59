use tvp::Problem;
use tvp_trust_region::Solution;

use super::store::Sample;
use crate::models::{Model, Name};

/// One problem at one size.
pub struct Case<'a> {
    pub name: Name,
    pub problem: &'a Problem,
    pub model: &'a Model,
    pub samples: &'a [Sample],
    pub best: Solution,
}

impl Case<'_> {
    pub fn cells(&self) -> usize {
        self.problem.grid().cells()
    }
}
