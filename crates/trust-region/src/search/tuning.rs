//! The constants that steer the default strategy.
//!
//! Work is counted in operations, of which a core does about a billion in a second. Allowances scale with
//! the effort. "Measured" means chosen on `cargo xtask suite` and confirmed on its generated problems.

use super::stopping::Allowance;

// What things cost, from profiles.

/// Any call to the cost or to a subproblem solver.
pub(super) const WORK_PER_CALL: f64 = 5000.0;
/// Pricing one value in one cell.
pub(super) const WORK_PER_CELL_COST: f64 = 6.0;
/// F alone, as a share of its gradient.
pub(super) const VALUE_PER_GRADIENT: f64 = 0.4;
/// One move of a subproblem's table.
pub(super) const WORK_PER_MOVE: f64 = 12.0;
/// The eigenvalues of a Newton step, per cube of the switches.
pub(super) const WORK_PER_CUBED_SWITCH: f64 = 30.0;
/// L-BFGS's own arithmetic, per share and gradient.
pub(super) const WORK_PER_SHARE: f64 = 60.0;
/// The interior-point method, in gradients per state: some 30 Newton steps of three or four each.
pub(super) const GRADIENTS_PER_RELAXED_STATE: f64 = 150.0;
/// A pass of the forward search: per child beside its step, per cell, and per entry of its tables.
pub(super) const WORK_PER_CHILD: f64 = 100.0;
pub(super) const WORK_PER_LAYER: f64 = 1500.0;
pub(super) const WORK_PER_TABLE_ENTRY: f64 = 3.0;
/// A step within a batch, as a share of a cell's gradient.
pub(super) const BATCH_STEP_PER_GRADIENT: f64 = 0.2;
/// The memory that the relaxed problem and the forward search take per cell and value, or cell and state.
pub(super) const BYTES_PER_SHARE: usize = 96;

// When a stage ends.

/// A gain below this share of the gap to the relaxed cost does not count as one. Measured.
pub(super) const LEAST_GAIN: f64 = 1e-3;
/// Widening. Four rounds try both diversities twice. Measured: thrice the work mends few misses.
pub(super) const WIDENING: Allowance =
    Allowance { total: 1e9, least_fruitless: 2e7, most_fruitless: 3e8, fruitless_rounds: 4 };
/// Neighbourhoods. Measured: with several pumps they gain more than the same work on wider passes.
pub(super) const NEIGHBOURHOODS: Allowance =
    Allowance { total: 1e9, least_fruitless: 8e7, most_fruitless: 2e8, fruitless_rounds: 3 };
/// Restarts. Measured: a PDE with three heaters still gains after ten rounds.
pub(super) const RESTARTS: Allowance =
    Allowance { total: 5e9, least_fruitless: 3e7, most_fruitless: 1.5e9, fruitless_rounds: 6 };

// The relaxed problem.

/// The interior-point method takes 20 to 70 iterations on the suite. L-BFGS gets at most as many.
pub(super) const MOST_RELAXED_ITERATIONS: usize = 200;
/// The work of L-BFGS: for a guide to round, and for a lower bound, which needs far more digits.
pub(super) const GUIDE_WORK: f64 = 1.5e7;
pub(super) const BOUND_WORK: f64 = 4e8;
/// It takes this many gradients whatever they cost.
pub(super) const FEWEST_GRADIENTS: usize = 4;
/// The work and the most steps of the Frank–Wolfe method that tightens that bound.
pub(super) const TIGHTENING_WORK: f64 = 2e8;
pub(super) const MOST_TIGHTENING_STEPS: usize = 60;
/// A relaxation with more work is long enough for a time limit to cut, so a narrow pass comes first,
/// guided by this many iterations.
pub(super) const LONG_RELAXATION: f64 = 3e8;
pub(super) const ROUGH_ITERATIONS: usize = 1;
/// Up to this many controls may all be tried instead. Such a pass fits the memory, even with many states.
pub(super) const MOST_TRIED_CONTROLS: f64 = 4096.0;

// The forward search.

/// The first width. It already solves a third of the suite.
pub(super) const FIRST_WIDTH: usize = 16;
/// The diversities that passes take in turn. Measured: the first suits stores, and the second tight caps.
pub(super) const DIVERSITIES: [f64; 2] = [0.3, 0.9];
/// The most controls of a pass that get local steps, and their work as a share of the pass's. Measured.
pub(super) const FINALISTS: usize = 8;
pub(super) const REFINING_PER_PASS: f64 = 0.5;
/// The share of the size of a bound's terms that covers their rounding errors.
pub(super) const BOUND_MARGIN: f64 = 1e-12;
/// A pass that leaves less than this share of the gap to the lower bound is nearing a proof.
pub(super) const NEARING_A_PROOF: f64 = 0.8;
/// The width of a pass through a neighbourhood. Measured: 64 and 1024 both miss more often.
pub(super) const NEIGHBOURHOOD_WIDTH: usize = 256;
/// The neighbourhoods of a round. It is fixed, so that the number of threads changes nothing.
pub(super) const NEIGHBOURHOODS_PER_ROUND: usize = 4;
/// The longest stretch that is freed, as a share of the horizon: of a lone control, and summed over several.
pub(super) const LONGEST_LONE_STRETCH: f64 = 0.7;
pub(super) const LONGEST_STRETCHES: f64 = 1.3;
/// The shortest, as a share of that.
pub(super) const SHORTEST_STRETCH: f64 = 0.3;

// Hard constraints.

/// A price of violations beside which no cost counts, for passes that have no better one.
pub(super) const OVERRIDING_PRICE: f64 = 1e30;
/// Where no control is feasible, the last pass has this many times the price, and still tells costs apart.
pub(super) const LAST_PRICE_GROWTH: f64 = 1e4;
/// The width of a pass that tests an aim, the most aims after the first, and their work.
pub(super) const AIMING_WIDTH: usize = 64;
pub(super) const MOST_AIMS: usize = 4;
pub(super) const AIMING_WORK: f64 = 1e9;
/// A constraint moves by this many times what a pass missed it by.
pub(super) const OVERSHOOT: f64 = 1.5;
/// How often the local steps start again from a control that breaks a constraint. Each time, its term gets this
/// much stiffer, and its broken tests are pushed by this share of a cell's move.
pub(super) const MENDING_ROUNDS: usize = 4;
pub(super) const STIFFENING: f64 = 4.0;
pub(super) const PUSH: f64 = 0.5;

// Other basins of the relaxed problem.

/// Up to this many values, each constant control is tried.
pub(super) const MOST_CONSTANTS: usize = 64;
/// The most starts, and the most arcs of one.
pub(super) const MOST_STARTS: f64 = 48.0;
pub(super) const MOST_ARCS: usize = 12;
/// Where this many all end at the same minimum, there seems to be one basin alone. Where they do not, their work may grow by
/// this factor.
pub(super) const UNANIMOUS_STARTS: usize = 8;
pub(super) const DISSENT_FACTOR: f64 = 3.0;
/// With integer controls alone: the cells and the gradients of a start, and the work of all as a fraction of the forward search's.
/// Measured on the F-8 aircraft: one in nine finds the narrow global basin, and no more do on a finer grid.
pub(super) const MULTISTART_CELLS: usize = 32;
pub(super) const MULTISTART_GRADIENTS: usize = 60;
pub(super) const MULTISTART_PER_SEARCH: f64 = 0.4;
/// A relaxed cost that is lower by this share of the gap belongs to another basin.
pub(super) const CLEARLY_LOWER: f64 = 0.1;

// The local steps.

/// Beyond this, switches are too many to treat one by one.
pub(super) const MOST_SWITCHES: usize = 60;
/// Newton's method stops at steps of this many cells, or after this many steps and one more per switch.
pub(super) const TIME_TOLERANCE: f64 = 0.05;
pub(super) const NEWTON_STEPS: usize = 30;
/// What it usually takes with the shifts that follow, in gradients: at least, and per switch.
pub(super) const REFINING_GRADIENTS: usize = 15;
pub(super) const REFINING_GRADIENTS_PER_SWITCH: usize = 3;
/// Free switching times must beat the member of this rank, from 0, to be worth the steps on the grid.
pub(super) const RIVAL: usize = 1;
/// The work of one trial's trust-region steps, and of its shifts.
pub(super) const TRUST_REGION_WORK: f64 = 1e8;
pub(super) const SHIFTING_WORK: f64 = 3e7;
/// The share of the predicted reduction that a step must achieve. The paper's ½ rejects useful steps.
pub(super) const ACCEPTANCE: f64 = 0.1;
/// The budget is this many times the last accepted step, and a rejected one is divided by it.
pub(super) const BUDGET_FACTOR: u64 = 3;
/// The first budget moves each switch by this many cells, and opens an arc of this many.
pub(super) const FIRST_SHIFT: f64 = 2.0;
pub(super) const FIRST_ARC: f64 = 8.0;

// Restarts.

/// The controls that a level remembers.
pub(super) const POOL_SIZE: usize = 16;
/// The trials of a round. It is fixed, so that the number of threads changes nothing.
pub(super) const TRIALS_PER_ROUND: usize = 8;
/// The share of the trials that change a member, and of the others that round the relaxed control.
/// Measured: without changes, a PDE with three heaters ends 0.4% higher.
pub(super) const CHANGED_SHARE: f64 = 0.7;
pub(super) const ROUNDED_SHARE: f64 = 0.8;
/// Rounding looks at most this share of the horizon ahead.
pub(super) const MOST_FORESIGHT: f64 = 0.125;
/// A random control has about as many arcs as the best one, within this range.
pub(super) const RANDOM_ARCS: std::ops::RangeInclusive<usize> = 4..=30;

// A warm start. Measured with `cargo bench --bench receding`.

/// The width of its pass over the whole horizon, and of those through neighbourhoods.
pub(super) const WARM_WIDTH: f64 = 64.0;
pub(super) const WARM_NEIGHBOURHOOD_WIDTH: usize = 128;
/// Its neighbourhoods. The first is this share of the horizon at its end, where a plan is least ripe.
pub(super) const WARM_NEIGHBOURHOODS: f64 = 3.0;
pub(super) const UNRIPE_SHARE: f64 = 0.3;

// Coarse levels.

/// The coarsest has this many cells or up to twice as many, and this many in the shortest limit.
pub(super) const FEWEST_CELLS: f64 = 128.0;
pub(super) const CELLS_PER_DURATION: f64 = 3.0;
/// With fewer cells per switch, a level holds the control back.
pub(super) const CELLS_PER_SWITCH: usize = 6;
/// It has missed something if the gap to the relaxed cost grows more than this many times on that grid,
/// and by more than this share of what the run has gained.
pub(super) const GAP_GROWTH: f64 = 2.0;
pub(super) const NEGLIGIBLE_GAP: f64 = 1e-3;
/// A cost that is convex or has kinks is also searched on its own grid, if relaxing it takes less than this.
pub(super) const FINE_RELAXATION_WORK: f64 = 1e9;
