/// How closely to follow a path. Prices are in units of what the cost of all cells moves by, and violations in units
/// of what their rows move by.
#[derive(Debug, Clone, Copy)]
pub struct Manner {
    /// Whether the continuous controls follow the state, and the rank has a quadratic term. That keeps a node near the
    /// path. Without it, the search branches over several variants of the controls, and can go far from it.
    pub has_feedback: bool,
    /// The price of a violation.
    pub price: f64,
    /// The curvature of the price of missing a target, and the most that any row adds to the quadratic term.
    pub stiffness: f64,
    /// An inequality on the states counts as broken this much earlier, which leaves room for the parameters to change.
    pub margin: f64,
    /// From 0 to 1. It places the variants that lie between others.
    pub phase: f64,
}
