//! The constants that steer the interior-point method.

/// When the method ends.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    /// What the barrier and the smoothing may still cost, as a share of what the values differ by.
    pub tolerance: f64,
    /// With kinks, the last step may gain only this share of the tolerance, unless noise stalls it first.
    pub last_gain: f64,
}

impl Accuracy {
    /// Enough for the bounds that prove a control optimal.
    pub const FULL: Self = Self { tolerance: 1e-6, last_gain: 1e-7 };
    /// Enough to guide a short search. Chosen with `cargo bench --bench receding`.
    pub const LOOSE: Self = Self { tolerance: 2e-2, last_gain: 1e-2 };
}

/// Where all values end up equally good, a share of something else stands in for their difference: of what it
/// was at the start, or of what a single cell's whole switch costs. The first is too large after a start that
/// runs away, and the second at a kink.
pub(super) const SHARE_OF_FIRST_SCALE: f64 = 1e-5;
pub(super) const SHARE_OF_SWITCHING: f64 = 1e-1;
/// What the barrier costs at first, as a share of what the values differ by.
pub(super) const FIRST_BARRIER: f64 = 0.1;
/// The barrier falls, and the smoothing is divided by the first, once a step gains less than this share of what
/// they cost. On the suite, the iterations hardly change with half or twice these.
pub(super) const NARROWING: f64 = 3.0;
pub(super) const NEAR: f64 = 0.3;
/// One of the two waits while it costs less than this share of the other.
pub(super) const BALANCE: f64 = 0.2;
/// The first smoothing, and the least, as shares of each state's range.
pub(super) const WIDEST: f64 = 0.1;
pub(super) const NARROWEST: f64 = 1e-9;
/// A difference quotient's step: as a share of the range, of the smoothing, and at least of the state.
pub(super) const NUDGE_PER_RANGE: f64 = 1e-6;
pub(super) const NUDGE_PER_WIDTH: f64 = 1e-3;
pub(super) const LEAST_NUDGE: f64 = 1e-11;
/// No step leaves less than this part of a share, which keeps it inside.
pub(super) const LEAST_KEPT: f64 = 0.02;
/// The share of the predicted gain that a step must achieve, and the shortest step that is tried.
pub(super) const SUFFICIENT_GAIN: f64 = 1e-2;
pub(super) const SHORTEST_STEP: f64 = 1e-6;
/// The inertia correction counts this much beside μ, whose curvature at a typical share is ten times μ.
pub(super) const CORRECTION_PER_BARRIER: f64 = 0.1;
