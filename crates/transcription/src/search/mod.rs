//! The search for the best values of a program. An engine does not know that columns are cells of units, and this does.
//!
//! ```text
//! lifting ─► relaxation ─► first plan ─► neighbourhoods ─► cuts ─► another plan ─► neighbourhoods ⇄ branch and bound
//! ```
//!
//! Work is planned in the engines' counts, so a seed gives the same result on any machine and any number of threads.

mod decommitment;
mod diving;
mod first;
mod fix_and_optimise;
mod lifting;
mod neighbourhood;
mod part;
mod ranks;
mod reduced;
mod replan;
mod root;
mod run_cuts;
mod state;
#[cfg(test)]
mod tests;
mod tree;
mod tuning;
mod units;
mod windows;
mod workers;

use std::{borrow::Cow, cell::Cell};

use fix_and_optimise::FixAndOptimise;
use root::Relaxation;
use state::{Halt, Search};
use tuning::*;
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
    pub threads: usize,
    /// Feasible values to begin with.
    pub start: Option<&'a [f64]>,
    /// In a receding horizon, the integer controls of the last plan, by cell.
    pub last_plan: Option<&'a [Vec<i32>]>,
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
    neighbourhoods: Option<FixAndOptimise>,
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
        first::take_start(search, start)?;
    }
    if let Some(plan) = search.settings.last_plan {
        replan::mend_ends(search, plan)?;
    }
    let mut root = root::relax(search, &search.reduced.program.clone())?;
    // A start with little effort asks only for a bound.
    if search.incumbent.is_some() && search.settings.last_plan.is_none() && search.work > search.budget {
        return Ok(());
    }
    let Sequence { share, wants_bound, .. } = *sequence;
    // A rounding would not beat a start that has been through the neighbourhoods.
    let has_been_searched = sequence.neighbourhoods.is_some() || search.settings.last_plan.is_some();
    let needs_rounding = !has_been_searched || search.incumbent.is_none();
    if needs_rounding {
        first::round(search, &root, share)?;
    }
    let (mut allowed, is_small) = (share * search.budget, search.reduced.is_small());
    let neighbourhoods = sequence.neighbourhoods.get_or_insert_with(|| FixAndOptimise::new(search));
    neighbourhoods.resume(search);
    if wants_bound && !search.relies_on_the_engine() {
        let (end, first_bound) = (search.work + allowed, root.objective);
        let before_cuts = if is_small { FIRST_TURN } else { BUDGET_BEFORE_CUTS_WHEN_LARGE };
        neighbourhoods.improve(search, &root, before_cuts * allowed)?;
        root = root::add_cuts(search, root, (BUDGET_FOR_A_ROOT_STAGE * allowed).min(end - search.work))?;
        if needs_rounding && is_worth_rounding_again(search, first_bound, root.objective) {
            first::round(search, &root, share)?;
        }
        if !is_small {
            allowed = end - search.work;
        }
    }
    if search.incumbent.is_none() {
        tree::find_first_plan(search)?;
    }
    neighbourhoods.resume(search);
    let wants_tree = wants_bound || search.reduced.cells <= FEW_CELLS;
    let adds_cuts = search.settings.engine.adds_cuts();
    let can_pay_for_its_root = allowed > WORK_OF_A_ROOT_WITH_CUTS * search.reduced.program.nonzeros() as f64;
    if !(adds_cuts && wants_tree && can_pay_for_its_root) {
        return in_turns(search, neighbourhoods, &root, allowed, wants_tree && !adds_cuts && is_small);
    }
    // An engine with cuts spends most of its time at the root of its tree, so that tree is started only once.
    let end = search.work + allowed;
    neighbourhoods.improve(search, &root, if is_small { FIRST_TURN * allowed } else { allowed })?;
    if search.incumbent.is_none() { Ok(()) } else { tree::branch_and_bound(search, &root, end - search.work) }
}

/// Whether cuts have changed the relaxation enough, given its objective before and after them.
fn is_worth_rounding_again(search: &Search, before: f64, after: f64) -> bool {
    let is_costly = !search.reduced.is_small() && search.incumbent.is_some();
    let least_rise = if is_costly { RISE_FOR_A_LARGE_ROUNDING * (search.objective - before) } else { 0.0 };
    after - before > least_rise + search.rounding()
}

/// Branch and bound takes turns with the neighbourhoods, for as long as it may close the gap.
fn in_turns(
    search: &mut Search,
    neighbourhoods: &mut FixAndOptimise,
    root: &Relaxation,
    allowed: f64,
    mut may_close_the_gap: bool,
) -> Result<(), Halt> {
    let (end, mut turn) = (search.work + allowed, FIRST_TURN * search.budget);
    while search.incumbent.is_some() && search.work < end {
        let is_gaining = neighbourhoods.improve(search, root, turn.min(end - search.work))?;
        let work = turn.min(end - search.work);
        if may_close_the_gap && work > RELAXATIONS_OF_A_TREE * root.work {
            tree::branch_and_bound(search, root, work)?;
            let closable =
                CLOSING_RATE * (search.budget / turn).ln().max(0.0) * (search.objective - root.objective);
            let open = search.objective - search.bound - search.settings.gap * search.objective.abs();
            may_close_the_gap = search.reduced.cells <= FEW_CELLS || open < closable;
        }
        if !(is_gaining || may_close_the_gap) || turn >= allowed {
            break;
        }
        turn *= GROWTH_OF_TURNS;
    }
    Ok(())
}
