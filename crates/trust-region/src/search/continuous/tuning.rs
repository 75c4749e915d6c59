//! The constants that steer the pipeline for continuous unknowns.
//!
//! Work is in operations, as in the strategy's other constants. A barrier is a relative one, as in `tvp_shooting::shared::Options`.
//! "Measured" means chosen on the suite and on other storage, dispatch and least-time problems.

use std::ops::RangeInclusive;

use super::rollout::Penalties;
use crate::search::stopping::Allowance;

// The interior-point method.

/// The first barrier: from a guess, from a solution of a similar problem, and from a finalist. Measured.
pub(super) const FIRST_BARRIER: f64 = 1.0;
pub(super) const REPEATED_BARRIER: f64 = 3e-2;
pub(super) const TRIAL_BARRIER: f64 = 3e-3;
/// The last: of the relaxed problem, which is only a guide, and of a result.
pub(super) const RELAXED_BARRIER: f64 = 1e-5;
pub(super) const LAST_BARRIER: f64 = 1e-8;
/// The last where what is left of the smoothing still breaks a constraint, as it can at a root.
pub(super) const SMALLEST_BARRIER: f64 = 1e-12;
/// Costs within this many duality gaps of each other cannot be told apart.
pub(super) const CLOSED_GAP: f64 = 3.0;
/// What a solve or a pass takes beside its steps, in all and for each cell. From profiles.
pub(super) const SETUP_WORK: f64 = 1e5;
pub(super) const SETUP_WORK_PER_CELL: f64 = 3e3;
/// The fixed-integer solves that run at once, and that a pass gets. It is fixed, so that the number of threads changes nothing.
pub(super) const TRIALS_AT_ONCE: usize = 2;
/// How often a program is solved again, with other modes or on the grid that it has led to. That ends early once the cost
/// changes by less than this fraction of what it moves by.
pub(super) const MOST_REPETITIONS: usize = 5;
pub(super) const LEAST_PROGRESS: f64 = 1e-3;

// The relaxed problem.

/// A cell has as many modes as have this many weights and controls together, within this range. A Newton step takes
/// the cube of that.
pub(super) const MOST_STAGE_CONTROLS: usize = 48;
pub(super) const MODES: RangeInclusive<usize> = 4..=16;
/// The work of further starts: where a minimum is known, and where none keeps the constraints.
pub(super) const MULTISTART_WORK: f64 = 1e8;
pub(super) const RESCUING_WORK: f64 = 3e9;
/// In such a start, the schedule's value has this weight beyond its even part of the rest.
pub(super) const FAVOUR: f64 = 0.7;

// The forward search.

/// What values are priced with where no pass follows.
pub(super) const PRICING: Penalties =
    Penalties { has_feedback: false, violation: 10.0, stiffness: 1.0, phase: 0.5 };
/// A pass's settings lie within this factor of the typical ones. Measured.
pub(super) const SETTINGS_SPREAD: f64 = 10.0;
/// The largest barrier of a guide.
pub(super) const VAGUEST_GUIDE: f64 = 0.05;
/// After a pass whose controls all break a constraint, the penalties rise by this factor, up to this.
pub(super) const HARDENING: f64 = 4.0;
pub(super) const MOST_HARDNESS: f64 = 30.0;
/// The first width, the factor by which a fruitless round widens it, and the most.
pub(super) const FIRST_WIDTH: f64 = 32.0;
pub(super) const WIDENING: f64 = 1.2;
pub(super) const MOST_WIDTH: f64 = 256.0;
/// After a gain, this many shifts are tried, and more until they have taken this much work.
pub(super) const FEWEST_SHIFTS: usize = 6;
pub(super) const SHIFTING_WORK: f64 = 2e7;

// When it ends.

/// Measured.
pub(super) const ROUNDS: Allowance =
    Allowance { total: 4e9, least_fruitless: 3e7, most_fruitless: 4e8, fruitless_rounds: 7 };
/// This many rounds do not count as fruitless while no control keeps the constraints, or while most passes break them and the
/// incumbent lies above the relaxed cost by this fraction of what the cost moves by.
pub(super) const ROUNDS_WHILE_BROKEN: usize = 100;
pub(super) const WIDE_GAP: f64 = 0.01;
/// The passes from a warm start: one with feedback, and one without.
pub(super) const WARM_PASSES: f64 = 2.0;

// Parameters whose derivatives miss something.

/// While no control keeps the limits or the constraints, their ranges are tried in this many even steps.
pub(super) const SCANNING_STEPS: usize = 16;
/// Their moves, as fractions of a range. Down to the second, they come with a forward search.
pub(super) const LONGEST_MOVE: f64 = 0.25;
pub(super) const SHORTEST_SEARCHED_MOVE: f64 = 3e-3;
pub(super) const SHORTEST_MOVE: f64 = 1e-4;
