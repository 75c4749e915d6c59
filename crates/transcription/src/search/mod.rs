//! The search for the best values of a program. An engine does not know that columns are cells of units, and this does.
//!
//! ```text
//! relaxation ─► first plan ─► cuts ─► another plan ─► neighbourhoods ⇄ branch and bound
//! ```
//!
//! Work is planned in the engines' counts, so a seed gives the same result on any machine and any number of threads.

mod first;
mod neighbourhoods;
mod ranks;
mod reduced;
mod root;
mod run_cuts;
mod state;
mod tree;
mod tuning;

use std::{borrow::Cow, cell::Cell};

use neighbourhoods::Neighbourhoods;
use root::Relaxation;
use state::{Halt, Search};
use tuning::{
    BUDGET_FOR_A_ROOT_STAGE, CLOSING_RATE, FEW_CELLS, FIRST_TURN, GROWTH_OF_TURNS, WORK_OF_A_ROOT_WITH_CUTS,
};
use tvp_milp::{Engine, Error, Monitor, Outcome, Request, Status};

use crate::transcription::Transcription;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub engine: &'a dyn Engine,
    pub monitor: &'a dyn Monitor,
    pub gap: f64,
    /// The work in proportion to the usual.
    pub effort: f64,
    pub seed: u64,
    /// Feasible values to begin with.
    pub start: Option<&'a [f64]>,
    /// Gets the values of the latest relaxation, if a stop comes before the first plan.
    pub unrounded: &'a Cell<Option<Vec<f64>>>,
}

/// Sees each new best values with their objective, and says whether the true model confirms them.
pub type Confirm<'a> = &'a mut dyn FnMut(&[f64], f64) -> bool;

/// What the searches of a sequence of similar programs hand on. They share one budget.
pub struct Sequence {
    /// The part of the budget that the next one has.
    pub share: f64,
    /// Whether the next one is to work on its bound. Otherwise it has no cuts, and a tree only if its cells are few.
    pub wants_bound: bool,
    /// The part of the budget that they have used.
    pub spent: f64,
    neighbourhoods: Option<Neighbourhoods>,
}

impl Default for Sequence {
    fn default() -> Self {
        Self { share: 1.0, wants_bound: true, spent: 0.0, neighbourhoods: None }
    }
}

/// The outcome has duals if one linear program has given it.
pub fn search(transcription: &Transcription, settings: Settings, confirm: Confirm) -> Result<Outcome, Error> {
    search_next(transcription, settings, confirm, &mut Sequence::default())
}

/// Searches the next program of a sequence.
pub fn search_next(
    transcription: &Transcription,
    settings: Settings,
    confirm: Confirm,
    sequence: &mut Sequence,
) -> Result<Outcome, Error> {
    let mut relaxed = Cow::Borrowed(&transcription.program);
    for kink in transcription.kinks.iter().filter(|kink| kink.is_often_exact) {
        relaxed.to_mut().columns_mut()[kink.side].is_integer = false;
    }
    if !relaxed.has_integers() {
        let mut request = Request::new();
        (request.wants_duals, request.monitor) = (true, settings.monitor);
        let outcome = settings.engine.solve(&relaxed, &request)?;
        let is_refuted =
            outcome.values.as_ref().is_some_and(|values| !confirm(values, relaxed.objective(values)));
        if !is_refuted || transcription.kinks.is_empty() {
            return Ok(outcome);
        }
    }
    let Some(mut search) = Search::new(transcription, settings, confirm) else {
        return Ok(Outcome::new(Status::Infeasible));
    };
    let ending = stages(&mut search, sequence);
    sequence.spent += search.work / search.budget;
    match ending {
        Ok(()) => Ok(search.into_outcome(Status::WorkLimit)),
        Err(Halt::Ended(status)) => Ok(search.into_outcome(status)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn stages(search: &mut Search, sequence: &mut Sequence) -> Result<(), Halt> {
    if let Some(start) = search.settings.start {
        search.offer(search.reduced.to_reduced(start))?;
    }
    let first = root::relax(search, &search.reduced.program.clone())?;
    // A start with little effort asks only for a bound.
    if search.incumbent.is_some() && search.work > search.budget {
        return Ok(());
    }
    let Sequence { share, wants_bound, .. } = *sequence;
    // A rounding would not beat a start that has been through the neighbourhoods.
    let needs_rounding = sequence.neighbourhoods.is_none() || search.incumbent.is_none();
    if needs_rounding {
        first::round(search, &first, share)?;
    }
    let (first_bound, allowed) = (first.objective, share * search.budget);
    let root = if wants_bound && !search.relies_on_the_engine() {
        root::add_cuts(search, first, BUDGET_FOR_A_ROOT_STAGE * allowed)?
    } else {
        first
    };
    if needs_rounding && root.objective > first_bound + search.rounding() {
        first::round(search, &root, share)?;
    }
    if search.incumbent.is_none() {
        tree::find_first_plan(search)?;
    }
    let neighbourhoods = sequence.neighbourhoods.get_or_insert_with(|| Neighbourhoods::new(search));
    neighbourhoods.resume(search);
    let wants_tree = wants_bound || search.reduced.cells <= FEW_CELLS;
    let adds_cuts = search.settings.engine.adds_cuts();
    let before_the_tree = allowed - WORK_OF_A_ROOT_WITH_CUTS * search.reduced.program.nonzeros() as f64;
    if !(adds_cuts && wants_tree && before_the_tree > 0.0) {
        let has_turns_of_the_tree = wants_tree && !adds_cuts && search.reduced.is_small();
        return in_turns(search, neighbourhoods, &root, allowed, has_turns_of_the_tree);
    }
    // An engine with cuts spends most of its time at the root of its tree, so that tree is started only once.
    let end = search.work + allowed;
    neighbourhoods.improve(
        search,
        &root,
        if search.reduced.is_small() { FIRST_TURN * allowed } else { before_the_tree },
    )?;
    if search.incumbent.is_none() { Ok(()) } else { tree::branch_and_bound(search, &root, end - search.work) }
}

/// Branch and bound takes turns with the neighbourhoods, for as long as it may close the gap.
fn in_turns(
    search: &mut Search,
    neighbourhoods: &mut Neighbourhoods,
    root: &Relaxation,
    allowed: f64,
    mut may_close_the_gap: bool,
) -> Result<(), Halt> {
    let (end, mut turn) = (search.work + allowed, FIRST_TURN * search.budget);
    while search.incumbent.is_some() && search.work < end {
        let is_gaining = neighbourhoods.improve(search, root, turn)?;
        if may_close_the_gap {
            tree::branch_and_bound(search, root, turn)?;
            let closable =
                CLOSING_RATE * (search.budget / turn).ln().max(0.0) * (search.objective - root.objective);
            let open = search.objective - search.bound - search.settings.gap * search.objective.abs();
            may_close_the_gap = search.reduced.cells <= FEW_CELLS || open < closable;
        }
        if !(is_gaining || may_close_the_gap) {
            break;
        }
        turn = (GROWTH_OF_TURNS * turn).min(end - search.work);
    }
    Ok(())
}
