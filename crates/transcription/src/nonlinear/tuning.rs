//! The constants for models with curves. They were chosen on `benches/suite/curved`, and on the generated plants of seed 0.

/// A convex or concave curve starts with this many tangents, spread evenly over its range.
pub const FIRST_TANGENTS: usize = 4;
/// Without a range, it starts with tangents this far to each side of the value nearest to 0.
pub const DISTANCES_OF_TANGENTS: [f64; 3] = [1.0, 1e2, 1e4];
/// Of the later ones, it keeps this many. With fewer, a plant with many equally good plans goes round in circles.
pub const LATER_TANGENTS: usize = 16;
/// Two tangents closer than this fraction of their range are as good as one. Their error is about its square.
pub const SAME_TANGENT: f64 = 5e-3;
/// Near a pole it is far more, so they must also agree to this fraction of the value.
pub const SAME_VALUE: f64 = 1e-4;

/// The continuous problem is solved until a step gains less than this fraction of the objective: with the integers
/// relaxed, where it only gives a point to linearise at, and with them fixed.
pub const RELAXED_ACCURACY: f64 = 3e-4;
pub const ACCURACY: f64 = 2e-5;
pub const MOST_STEPS: usize = 30;

/// The share of its predicted reduction that a step must achieve to keep its radius, σ. It is the paper's.
pub const ACCEPTANCE: f64 = 0.5;

/// Feasibility is restored by steps within this fraction of each range at first. The radius then changes by this factor:
/// it grows where no step fits, and shrinks where one has not been enough.
pub const RADIUS_OF_RESTORATION: f64 = 1e-3;
pub const RESIZING: f64 = 10.0;
pub const MOST_RESTORING_STEPS: usize = 8;

/// The shares of the search's budget that a mixed-integer subproblem gets. The first only looks for a plan, so that the
/// others have good tangents and a feasible incumbent. A linearisation is out of date once the plan has moved.
pub const FIRST_SHARE: f64 = 0.02;
pub const SHARE_OF_A_RELAXATION: f64 = 0.5;
pub const SHARE_OF_A_LINEARISATION: f64 = 0.12;
/// A search that has used less than this share was easy, and can afford one more.
pub const WORK_TO_SPARE: f64 = 0.5;
pub const MOST_SUBPROBLEMS: usize = 20;
/// A subproblem that was left open is the last one if the plan is within this many times the gap of its bound.
pub const GOOD_ENOUGH: f64 = 10.0;

/// A subproblem takes its slopes from these fractions of the way from the incumbent to the relaxed solution, each until it
/// fails. A unit's switch is a long step, so the incumbent's own slopes misjudge it, while those halfway along it would be
/// exact for a product. The relaxed solution lies amid the good plans.
pub const BLENDS: [f64; 3] = [1.0, 0.5, 0.0];
