//! The constants of the interior-point method.
//!
//! "Measured" means chosen by the Newton steps and the failures over many starts of published least-time, periodic and storage
//! problems.

// The start.

/// The variables start inside their bounds by the relative barrier, but by no more than this.
pub(super) const WIDEST_MARGIN: f64 = 0.02;
/// Kinks are rounded off over this many times the relative barrier, as a fraction of the scales, and at most over the second.
/// Measured: with a narrower width, the steps leap across them.
pub(super) const SMOOTHING_PER_BARRIER: f64 = 3.0;
pub(super) const WIDEST_SMOOTHING: f64 = 0.3;
/// Breaking a hard row by its scale costs this many times the whole cost, which exceeded the multipliers of all feasible problems tried.
pub(super) const FIRST_PENALTY: f64 = 30.0;

// The barrier.

/// It falls once the decrement is below this many duality gaps, and the largest residual below this times the root of the relative barrier.
pub(super) const NEAR: f64 = 0.5;
pub(super) const NEAR_RESIDUAL: f64 = 0.1;
/// Below this relative barrier, it falls twice as fast. Measured.
pub(super) const FAST_BELOW: f64 = 1e-4;

// Broken constraints.

/// A multiplier above this fraction of its penalty belongs to a row that is broken.
pub(super) const SATURATED: f64 = 0.98;
/// The penalties may then grow once by this factor, when the relative barrier has fallen to its inverse.
pub(super) const PENALTY_GROWTH: f64 = 100.0;
/// A nearest miss is found once the duality gap is this fraction of the penalties: for a result, and on the way to one.
pub(super) const MISS_ACCURACY: f64 = 1e-3;
pub(super) const ROUGH_MISS_ACCURACY: f64 = 3e-2;

// The step.

/// A step that reaches less far is corrected, at most this often.
pub(super) const LONG_ENOUGH: f64 = 0.5;
pub(super) const MOST_CORRECTIONS: usize = 2;
/// A correction brings each pair's product within this factor of μ.
pub(super) const CENTRAL_BAND: f64 = 10.0;
/// A step goes at most this far towards a bound, and is halved at most this often.
pub(super) const FRACTION_TO_THE_BOUNDARY: f64 = 0.995;
pub(super) const MOST_HALVINGS: i32 = 10;
/// A whole step may miss its linear model by these fractions of the decrement and of the duality gap. For a quadratic function
/// it misses by half the decrement.
pub(super) const MODEL_ERROR_PER_DECREMENT: f64 = 0.7;
pub(super) const MODEL_ERROR_PER_GAP: f64 = 0.1;

// Restarts.

/// This many steps in a row that are shorter than this are a stall.
pub(super) const MOST_SHORT_STEPS: usize = 4;
pub(super) const SHORT_STEP: f64 = 0.03;
pub(super) const MOST_RESTARTS: usize = 5;
/// A stall at the start mostly means that the constraints cannot be kept. Below this work, it is worth making sure.
pub(super) const NEGLIGIBLE_WORK: f64 = 2e6;
/// Below this relative barrier, a restart would lose more than it could gain.
pub(super) const NEARLY_DONE: f64 = 3e-6;
/// The barrier then grows by this factor, and the duality gap to at least what the violations cost over this factor.
pub(super) const RESTART_GROWTH: f64 = 3.0;

// The end.

/// Most programs take 10 to 60 Newton steps.
pub(super) const MOST_ITERATIONS: usize = 200;
/// A result's residuals go on to shrink to this, since an unstable model amplifies them.
pub(super) const CLOSED: f64 = 1e-12;

/// From profiles: the operations of a pass over a stage, for each of its variables and outputs.
pub(super) const WORK_PER_TERM: f64 = 20.0;
