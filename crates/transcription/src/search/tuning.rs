//! The constants of the search. Work is in the engines' counts, of which a billion take about a second.
//!
//! They were chosen on `benches/suite/plants`, on the generated plants of seed 0, and on the `pumps` of seed 1. Those
//! for large programs were chosen on `benches/suite/language`, on four cases of PGLib-UC, and on a year of ten heating units.

/// With more rows, the simplex method is given only windows of the program.
pub const MOST_SIMPLEX_ROWS: usize = 4000;
/// On a part with more rows, the simplex method would take minutes.
pub const MOST_ROWS_OF_A_PART: usize = 40_000;
pub use tvp_milp::shared::INTEGRALITY;

/// The work that a program with so many rows plans with, at an effort of 1.
pub fn budget(rows: usize, engine_adds_cuts: bool) -> f64 {
    /// The simplex method's time grows with the square of the rows.
    const PER_SQUARED_ROW: f64 = 3000.0;
    /// What a small program gets anyway, and what a user will wait for a large one.
    const USUAL: [f64; 2] = [5e9, 1.2e10];
    /// A large one gets this much for each row, up to a limit. An engine with cuts takes longer for each part, so it
    /// gets that limit sooner.
    const PER_ROW: f64 = 1.5e6;
    const MOST: f64 = 5e10;
    /// A very long program needs this much to visit each of its windows a few times.
    const LEAST_PER_ROW: f64 = 5e5;
    let rows = rows as f64;
    let most = if engine_adds_cuts { MOST } else { (PER_ROW * rows).clamp(USUAL[1], MOST) };
    (PER_SQUARED_ROW * rows * rows).clamp(USUAL[0], most).max(LEAST_PER_ROW * rows)
}

/// A relaxation goes by windows if it has at least this many blocks of this many rows.
pub const FEWEST_BLOCKS: usize = 3;
pub const ROWS_OF_A_BLOCK: usize = 20_000;
/// The window around the border of two blocks has at least this many cells, since a daily store remembers a day or two. A block is this many
/// times as long, so that the seams add only half to the work.
pub const CELLS_OF_A_SEAM: usize = 56;
pub const SEAMS_IN_A_BLOCK: usize = 4;
/// If the windows may have lost more than this fraction of the objective, the relaxation is solved whole.
pub const LOSS_OF_WINDOWS: f64 = 5e-3;

/// Lifting leaves out rows with more terms, such as totals, since each cell would walk all of them.
pub const MOST_TERMS_FOR_LIFTING: usize = 64;

/// The most of the budget that goes into cuts, and into relax-and-fix.
pub const BUDGET_FOR_A_ROOT_STAGE: f64 = 0.2;
/// The most cuts of a round are this fraction of the rows, and a few more.
pub const CUTS_PER_ROW: f64 = 0.15;
pub const EXTRA_CUTS: usize = 20;
/// A cut adds nothing beside a deeper one if the cosine of their angle is above this.
pub const PARALLEL: f64 = 0.9;
/// Cuts end after a round that gains less than this fraction of all their gain, or of the gap.
pub const LEAST_GAIN_OF_CUTS: f64 = 0.025;

/// In a large program, each round of cuts takes as long as many neighbourhoods, so those come first with this share.
pub const BUDGET_BEFORE_CUTS_WHEN_LARGE: f64 = 0.8;
/// Its relaxation is rounded again only if the cuts have closed this share of the gap.
pub const RISE_FOR_A_LARGE_ROUNDING: f64 = 0.3;

/// A long program is rounded in windows of this many rows. Twice as many take half as long again, for the same plan.
pub const ROWS_OF_A_ROUNDING: usize = 10_000;
/// About how many integers a window of relax-and-fix has, and a neighbourhood at first.
pub const INTEGERS_AT_ONCE: f64 = 50.0;
/// The gap at which a window of relax-and-fix is left, since neighbourhoods follow.
pub const GAP_OF_A_WINDOW: f64 = 1e-3;

/// The last plan of a receding horizon is first freed in this many cells at each end.
pub const FIRST_CELLS_AT_AN_END: usize = 4;

/// Neighbourhoods and branch and bound take turns. The first turn has this share of the budget, and each is this many
/// times as long as the last, so that starting the tree anew wastes little.
pub const FIRST_TURN: f64 = 0.02;
pub const GROWTH_OF_TURNS: f64 = 3.0;
/// Branch and bound closes about this share of the root's gap each time its work grows e-fold. It is given up where that
/// would not close the gap within the budget.
pub const CLOSING_RATE: f64 = 0.15;
/// It starts with the work of about this many relaxations, so a shorter turn is left out.
pub const RELAXATIONS_OF_A_TREE: f64 = 2.0;
/// With up to this many cells, it is never given up: there are few windows to try, and the tree is often finished.
pub const FEW_CELLS: usize = 32;

/// The work of one neighbourhood for each of its nonzeros: some tens of nodes. Many small searches beat a few long ones.
pub const WORK_OF_A_NEIGHBOURHOOD: f64 = 4e4;
/// It gets at most this share of the budget, so that a short search is not spent on one.
pub const BUDGET_FOR_A_NEIGHBOURHOOD: f64 = 0.2;
/// A neighbourhood grows by this factor when it was searched to its end, and shrinks by it when not.
pub const RESIZING: f64 = 1.2;
/// In a scaled program, where a typical cost is 1, a column with this reduced cost hardly ever leaves its bound.
pub const HIGH_REDUCED_COST: f64 = 0.3;
/// The most units in a neighbourhood by unit.
pub const MOST_UNITS: usize = 6;
/// In a local neighbourhood, continuous columns are free for this many times its window before and after it.
pub const MARGIN: f64 = 1.0;
/// Local neighbourhoods get this many times the work of the others.
pub const LOCAL_WEIGHT: f64 = 2.0;
/// Decommitment gets this many times, since it makes most of the gains where there are many units.
pub const WEIGHT_OF_DECOMMITMENT: f64 = 8.0;
/// Each gain raises the work of its kind of neighbourhood by this share of the first.
pub const WEIGHT_OF_A_GAIN: f64 = 0.3;
/// Neighbourhoods end after this share of the budget without a gain of this fraction, or after as long as all gains took.
pub const PATIENCE: f64 = 0.2;
/// In a large program, a single neighbourhood can take that long.
pub const PATIENCE_WHEN_LARGE: f64 = 0.5;
pub const LEAST_GAIN: f64 = 1e-4;
/// That holds at this gap. Patience grows with the square root of the gap, within these factors.
pub const USUAL_GAP: f64 = 0.005;
pub const PATIENCE_FACTORS: [f64; 2] = [0.3, 5.0];

/// So many neighbourhoods are scheduled ahead, for threads to work on: one for so many integers, within these numbers.
/// With more, the search would learn its sizes later.
pub const INTEGERS_PER_SCHEDULED: usize = 100;
pub const SCHEDULED: [usize; 2] = [4, 64];

/// A dive by units bars at most this many, which passes a few identical ones.
pub const MOST_BARRED_UNITS: usize = 8;
/// Once it has gained, it takes only this many more steps, since later ones seldom gain again.
pub const STEPS_AFTER_A_GAIN: usize = 2;
/// It may change the integers in this many cells before and after the run that it replaces.
pub const CELLS_BESIDE_A_RUN: usize = 4;
/// A run is chosen e times less often for each such share of the gap that it earns.
pub const PROFIT_OF_A_WEAK_RUN: f64 = 0.1;
/// An engine with cuts rounds a relaxation to this gap. Proving more would take it far longer than finding its plan.
pub const GAP_OF_A_ROUNDING: f64 = 0.005;

/// The window of RINS by unit has this many cells, which is room for a run or two.
pub const CELLS_OF_RINS_BY_UNIT: std::ops::Range<f64> = 8.0..32.0;
/// Each of its units gives its place to another with this chance, so that the same few do not always come back.
pub const CHANCE_OF_ANOTHER_UNIT: f64 = 0.2;

/// An engine with cuts needs about this much for each nonzero at the root of its tree, and no limit ends that early.
pub const WORK_OF_A_ROOT_WITH_CUTS: f64 = 2e5;
