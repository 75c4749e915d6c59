//! The constants of the search. Work is in the engines' counts, of which a billion take about a second.
//!
//! They were chosen on `benches/suite/plants`, on the generated plants of seed 0, and on the `pumps` of seed 1. Those
//! for an engine with cuts were chosen on `district-20` and four cases of PGLib-UC.

/// With more rows, the simplex method is given only windows of the program.
pub const MOST_SIMPLEX_ROWS: usize = 4000;
pub use tvp_milp::shared::INTEGRALITY;

/// The work that a program with so many rows plans with, at an effort of 1.
pub fn budget(rows: usize, engine_adds_cuts: bool) -> f64 {
    /// The simplex method's time grows with the square of the rows.
    const PER_SQUARED_ROW: f64 = 3000.0;
    /// What a small program gets anyway, and what a user will wait for a large one.
    const USUAL: [f64; 2] = [5e9, 1.2e10];
    /// An engine with cuts takes longer for each part, and goes on gaining for longer.
    const MOST_WITH_CUTS: f64 = 5e10;
    /// A very long program needs this much to visit each of its windows a few times.
    const PER_ROW: f64 = 5e5;
    let rows = rows as f64;
    let most = if engine_adds_cuts { MOST_WITH_CUTS } else { USUAL[1] };
    (PER_SQUARED_ROW * rows * rows).clamp(USUAL[0], most).max(PER_ROW * rows)
}

/// The most of the budget that goes into cuts, and into relax-and-fix.
pub const BUDGET_FOR_A_ROOT_STAGE: f64 = 0.2;
/// The most cuts of a round are this fraction of the rows, and a few more.
pub const CUTS_PER_ROW: f64 = 0.15;
pub const EXTRA_CUTS: usize = 20;
/// A cut adds nothing beside a deeper one if the cosine of their angle is above this.
pub const PARALLEL: f64 = 0.9;
/// Cuts end after a round that gains less than this fraction of all their gain, or of the gap.
pub const LEAST_GAIN_OF_CUTS: f64 = 0.025;

/// About how many integers a window of relax-and-fix has, and a neighbourhood at first.
pub const INTEGERS_AT_ONCE: f64 = 50.0;
/// The gap at which a window of relax-and-fix is left, since neighbourhoods follow.
pub const GAP_OF_A_WINDOW: f64 = 1e-3;

/// Neighbourhoods and branch and bound take turns. The first turn has this part of the budget, and each is this many
/// times as long as the last, so that starting the tree anew wastes little.
pub const FIRST_TURN: f64 = 0.02;
pub const GROWTH_OF_TURNS: f64 = 3.0;
/// Branch and bound closes about this part of the root's gap each time its work grows e-fold. It is given up where that
/// would not close the gap within the budget.
pub const CLOSING_RATE: f64 = 0.15;
/// With up to this many cells, it is never given up: there are few windows to try, and the tree is often finished.
pub const FEW_CELLS: usize = 32;

/// The work of one neighbourhood for each of its nonzeros: some tens of nodes. Many small searches beat a few long ones.
pub const WORK_OF_A_NEIGHBOURHOOD: f64 = 4e4;
/// A neighbourhood grows by this factor when it was searched to its end, and shrinks by it when not.
pub const RESIZING: f64 = 1.2;
/// The most units in a neighbourhood by unit.
pub const MOST_UNITS: usize = 6;
/// In a local neighbourhood, continuous columns are free for this many times its window before and after it.
pub const MARGIN: f64 = 1.0;
/// Local neighbourhoods get this many times the work of the others.
pub const LOCAL_WEIGHT: f64 = 2.0;
/// Each gain raises the work of its kind of neighbourhood by this part of the first.
pub const WEIGHT_OF_A_GAIN: f64 = 0.3;
/// Neighbourhoods end after this part of the budget without a gain of this fraction, or after as long as all gains took.
pub const PATIENCE: f64 = 0.2;
pub const LEAST_GAIN: f64 = 1e-4;
/// That holds at this gap. Patience grows with the square root of the gap, within these factors.
pub const USUAL_GAP: f64 = 0.005;
pub const PATIENCE_FACTORS: [f64; 2] = [0.3, 5.0];

/// A neighbourhood of disputed units has about this many integers at first, and this much work.
pub const DISPUTED_INTEGERS: f64 = 300.0;
pub const WORK_OF_DISPUTED_UNITS: f64 = 3e9;
/// It is searched to this part of the whole gap. Proving more would take the engine far longer than finding its plan.
pub const GAP_OF_DISPUTED_UNITS: f64 = 0.25;
/// Its window has this many cells, which is room for a run or two.
pub const CELLS_OF_DISPUTED_UNITS: std::ops::Range<f64> = 8.0..32.0;
/// Each disputed unit gives its place to another with this chance, so that the same few do not always come back.
pub const CHANCE_OF_ANOTHER_UNIT: f64 = 0.2;
/// Its margin, as for a local neighbourhood.
pub const MARGIN_OF_DISPUTED_UNITS: f64 = 0.25;

/// An engine with cuts needs about this much for each nonzero at the root of its tree, and no limit ends that early.
pub const WORK_OF_A_ROOT_WITH_CUTS: f64 = 2e5;
