//! The constants for models with curves. They were chosen on `benches/suite/curved`, and on the generated plants of seed 0.

/// A convex or concave curve starts with this many tangents, spread evenly over its range.
pub const FIRST_TANGENTS: usize = 4;
/// Without a range, it starts with tangents this far to each side of the value nearest to 0.
pub const DISTANCES_OF_TANGENTS: [f64; 3] = [1.0, 1e2, 1e4];
/// Of the later ones, it keeps this many, so that the programs stay small.
pub const LATER_TANGENTS: usize = 3;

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

/// The parts of the effort that the mixed-integer subproblems get, one after another. The first only looks for a plan, so
/// that the long search has good tangents and a feasible incumbent.
pub const EFFORTS: [f64; 5] = [0.02, 0.5, 0.2, 0.1, 0.1];
