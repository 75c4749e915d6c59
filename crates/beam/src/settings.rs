/// The settings of a pass.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The most nodes at a border; 256 by default. `usize::MAX` leaves only the memory limit.
    pub width: usize,
    /// Controls with this objective or more are of no interest; +∞ by default. It saves work where the
    /// tangent is a bound.
    pub cutoff: f64,
    /// From 0 to 1: the share of the children beyond the width that merging should remove, where ranking
    /// removes the rest; 0.3 by default. More spreads the beam over the states, which suits a poor tangent.
    pub diversity: f64,
    /// How far the optimum is thought to lie above the relaxed cost; 0 by default. Under limits on switches
    /// or starts, it sets what those that a node has left are worth.
    pub gap: f64,
    /// The most controls to return; 1 by default.
    pub finalists: usize,
    /// What a unit of a hard constraint's violation adds to a node's cost. With +∞, the default, the pass keeps
    /// the constraints exactly. With less it cannot die of them, and its finalists may break them.
    pub violation_price: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            width: 256,
            cutoff: f64::INFINITY,
            diversity: 0.3,
            gap: 0.0,
            finalists: 1,
            violation_price: f64::INFINITY,
        }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), tvp::Error> {
        if !(0.0..=1.0).contains(&self.diversity) {
            return Err(tvp::Error::OutOfRange {
                what: "the diversity",
                expected: "from 0 to 1",
                found: self.diversity,
            });
        }
        if self.violation_price != f64::INFINITY {
            tvp::Error::check_not_negative("the price of a violation", self.violation_price)?;
        }
        tvp::Error::check_not_negative("the gap", self.gap)
    }
}
