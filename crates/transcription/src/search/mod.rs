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
use state::{Halt, Search};
use tuning::{CLOSING_RATE, FEW_CELLS, FIRST_TURN, GROWTH_OF_TURNS};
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

/// The outcome has duals if one linear program has given it.
pub fn search(transcription: &Transcription, settings: Settings, confirm: Confirm) -> Result<Outcome, Error> {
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
    match stages(&mut search) {
        Ok(()) => Ok(search.into_outcome(Status::WorkLimit)),
        Err(Halt::Ended(status)) => Ok(search.into_outcome(status)),
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn stages(search: &mut Search) -> Result<(), Halt> {
    if let Some(start) = search.settings.start {
        search.offer(search.reduced.to_reduced(start))?;
    }
    let first = root::relax(search, &search.reduced.program.clone())?;
    // A start with little effort asks only for a bound.
    if search.incumbent.is_some() && search.work > search.budget {
        return Ok(());
    }
    first::round(search, &first)?;
    let first_bound = first.objective;
    let root = root::add_cuts(search, first)?;
    if root.objective > first_bound + search.rounding() {
        first::round(search, &root)?;
    }
    if search.incumbent.is_none() {
        tree::find_first_plan(search)?;
    }
    let mut neighbourhoods = Neighbourhoods::new(search, &root);
    let (end, mut turn) = (search.work + search.budget, FIRST_TURN * search.budget);
    let mut may_close_the_gap = search.reduced.is_small();
    while search.incumbent.is_some() && search.work < end {
        let is_gaining = neighbourhoods.improve(search, turn)?;
        if may_close_the_gap {
            tree::branch_and_bound(search, &root, turn)?;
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
