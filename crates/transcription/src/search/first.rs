//! A first plan from the relaxation.

use std::ops::Range;

use tvp_milp::{
    Embedded, Program,
    shared::{Presolved, Reductions, WarmLp},
};

use super::{
    root::Relaxation,
    state::{Halt, Search},
    tuning::{
        BUDGET_FOR_A_ROOT_STAGE, GAP_OF_A_WINDOW, INTEGERS_AT_ONCE, INTEGRALITY, MOST_SIMPLEX_ROWS, USUAL_GAP,
    },
};

/// A window without a solution is widened to at most this many times its length.
const MOST_REACH: usize = 32;
/// On a part with more rows, the simplex method would take minutes.
const MOST_ROWS_OF_A_PART: usize = 40_000;

/// Offers a plan near a relaxation's values. Each way of finding one is tried where those before it have found none.
/// `share` is the part of the budget that the whole search has.
pub fn round(search: &mut Search, relaxation: &Relaxation, share: f64) -> Result<(), Halt> {
    let mut values = relaxation.values.clone();
    if let Some(lp) = &relaxation.basis {
        let mut lp = lp.clone();
        // Where the true model refutes a kink, the dive goes on with that kink's side as an integer.
        loop {
            let is_integer =
                Vec::from_iter(search.reduced.program.columns().iter().map(|column| column.is_integer));
            let Some(whole) = dive(search, lp, &is_integer, search.objective) else { break };
            if search.offer(search.reduced.with_whole_integers(whole.values()))? {
                break;
            }
            lp = whole;
        }
    } else {
        // Only parts are solved from here on, and there it costs little to make every kink exact.
        search.reduced.settle_sides(&mut values);
        search.reduced.require_all_sides();
        among_roundings(search, &values)?;
    }
    if search.incumbent.is_none() || (relaxation.basis.is_none() && !search.relies_on_the_engine()) {
        relax_and_fix(search, &values, share * search.budget)?;
    }
    search.check()
}

/// Fixes the integer that lies nearest below a whole number there, or else at the one under it, and solves again, until
/// all are whole. Rounding up mostly keeps a plant feasible, since a unit that is on can give more.
fn dive(search: &mut Search, mut lp: WarmLp, is_integer: &[bool], cutoff: f64) -> Option<WarmLp> {
    while lp.objective() < cutoff && !search.settings.monitor.should_stop() {
        let values = lp.values();
        let fraction = |column: usize| values[column] - values[column].floor();
        let is_fractional = |&column: &usize| {
            is_integer[column] && (INTEGRALITY..1.0 - INTEGRALITY).contains(&fraction(column))
        };
        let Some(column) =
            (0..values.len()).filter(is_fractional).max_by(|&a, &b| fraction(a).total_cmp(&fraction(b)))
        else {
            return Some(lp);
        };
        let up = lp.clone().with_fixed(column, values[column].ceil(), &mut search.work);
        lp = up.or_else(|| lp.with_fixed(column, values[column].floor(), &mut search.work))?;
    }
    None
}

/// A dive in a part of the program, and then branch and bound for about this much work. An engine with cuts takes a
/// large part alone.
fn solve_part(search: &mut Search, program: &Program, work: f64) -> Option<Vec<f64>> {
    let presolved = Presolved::new(program, Reductions::All)?;
    if search.relies_on_the_engine() && presolved.program().rows().len() > MOST_SIMPLEX_ROWS {
        let found =
            search.solve_part(search.settings.engine, presolved.program(), None, USUAL_GAP, work).values;
        return Some(presolved.restored(&found?));
    }
    let program = Some(presolved.program()).filter(|program| program.rows().len() <= MOST_ROWS_OF_A_PART)?;
    let lp = WarmLp::solve(program, search.settings.monitor, &mut search.work).ok()?.ok()?;
    let is_integer = Vec::from_iter(program.columns().iter().map(|column| column.is_integer));
    let start = dive(search, lp, &is_integer, f64::INFINITY).map(|whole| whole.values());
    let found = search.solve_part(&Embedded::new(), program, start.as_deref(), GAP_OF_A_WINDOW, work).values;
    Some(presolved.restored(&found.or(start)?))
}

/// Keeps the integers that the relaxation has whole (RENS: Berthold, 2014). With many units, those are nearly all.
fn among_roundings(search: &mut Search, relaxed: &[f64]) -> Result<(), Halt> {
    let mut program = search.reduced.program.clone();
    for (column, value) in program.columns_mut().iter_mut().zip(relaxed).filter(|pair| pair.0.is_integer) {
        (column.lower, column.upper) = ((value + INTEGRALITY).floor(), (value - INTEGRALITY).ceil());
    }
    match solve_part(search, &program, 0.0) {
        Some(values) => search.offer(search.reduced.with_whole_integers(values)).map(drop),
        None => Ok(()),
    }
}

/// Relax-and-fix: from left to right, makes the integers of a window whole and fixes them. The next window stays
/// relaxed, and all after that keeps its relaxed values, so no program is longer than the windows. Where a window has no
/// solution, it reaches twice as far both ways.
fn relax_and_fix(search: &mut Search, relaxed: &[f64], budget: f64) -> Result<(), Halt> {
    let (cells, mut values) = (search.reduced.cells, relaxed.to_vec());
    let integers = (0..values.len()).filter(|&column| search.reduced.is_integer(column)).count();
    let length = (INTEGERS_AT_ONCE as usize * cells).div_ceil(integers.max(1)).min(cells);
    let work = BUDGET_FOR_A_ROOT_STAGE * budget * length as f64 / cells as f64;
    // With a plan at hand, another is worth only a part of the budget.
    let end_of_work = search.work + 2.0 * BUDGET_FOR_A_ROOT_STAGE * budget;
    for start in (0..cells).step_by(length) {
        let end = start + length;
        if !search.reduced.columns_in(start..end).any(|column| search.reduced.is_fractional(column, &values))
        {
            continue;
        }
        let mut reach = length;
        while !solve_window(search, &mut values, start.saturating_sub(reach - length)..end + reach, end, work)
        {
            search.check()?;
            if reach >= cells.min(MOST_REACH * length)
                || (search.incumbent.is_some() && search.work > end_of_work)
            {
                return Ok(());
            }
            reach *= 2;
        }
        search.check()?;
    }
    search.offer(search.reduced.with_whole_integers(values)).map(drop)
}

/// Solves for the columns in these cells, with the integers from `relaxed_from` on relaxed. Returns whether it could.
fn solve_window(
    search: &mut Search,
    values: &mut [f64],
    cells: Range<usize>,
    relaxed_from: usize,
    work: f64,
) -> bool {
    let free = search.reduced.with_their_peaks(search.reduced.columns_in(cells).collect());
    let mut program = search.reduced.restricted(&free, values);
    for (own, &column) in program.columns_mut().iter_mut().zip(&free) {
        own.is_integer &= search.reduced.places[column].cell.is_none_or(|cell| cell < relaxed_from);
    }
    let found = solve_part(search, &program, work);
    found.map(|found| free.iter().zip(found).for_each(|(&column, value)| values[column] = value)).is_some()
}
