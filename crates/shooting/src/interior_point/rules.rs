//! The rules that both of tvp's interior-point methods follow. Most are those of Wächter and Biegler (2006).

/// The barrier parameter falls by this factor each time. The iterations hardly change with half or twice that.
pub const BARRIER_DECAY: f64 = 6.0;
/// A change below this fraction of a sum's terms is lost in rounding.
pub const ROUNDING: f64 = 1e-14;

/// The best slacks s⁻ and s⁺ of an elastic row with the excess s⁺ − s⁻. `width` is μ over the sum of their penalties.
#[inline]
pub fn central_slacks(excess: f64, width: f64) -> [f64; 2] {
    // Written so that nothing cancels.
    let smaller =
        width + 2.0 * width * width / ((excess * excess + 4.0 * width * width).sqrt() + excess.abs());
    [smaller + (-excess).max(0.0), smaller + excess.max(0.0)]
}

/// Keeps a dual within a factor of its value on the central path, μ over its slack.
#[inline]
pub fn safeguarded(dual: f64, central: f64) -> f64 {
    const BAND: f64 = 1e3;
    dual.min(central * BAND).max(central / BAND)
}

/// The curvature δ that is added to every variable where the problem is not convex.
#[derive(Default, Clone, Copy)]
pub struct InertiaCorrection(pub f64);

impl InertiaCorrection {
    /// The corrections to try in an iteration with this barrier parameter, in their order. The first has faded since the last
    /// iteration.
    pub fn candidates(self, barrier: f64) -> impl Iterator<Item = Self> {
        /// In units of μ. A smaller one would hardly add to the barrier's own curvature.
        const LEAST: f64 = 0.01;
        const GROWTH: f64 = 8.0;
        const DECAY: f64 = 4.0;
        /// They then span 27 orders of magnitude.
        const MOST: usize = 30;
        let least = LEAST * barrier;
        let first = if self.0 > least { self.0 / DECAY } else { 0.0 };
        std::iter::successors(Some(first), move |last| Some((GROWTH * last).max(least))).take(MOST).map(Self)
    }
}
