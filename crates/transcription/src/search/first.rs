//! A first plan from the relaxation.

use std::ops::Range;

use super::{
    root::Relaxation,
    state::{Halt, Search},
    tuning::{BUDGET_FOR_A_ROOT_STAGE, INTEGERS_AT_ONCE, MOST_ROWS_OF_A_PART},
};

/// A window without a solution is widened to at most this many times its length.
const MOST_REACH: usize = 32;

/// Offers a plan near a relaxation's values. Each way of finding one is tried where those before it have found none.
/// `share` is the part of the budget that the whole search has.
pub fn round(search: &mut Search, relaxation: &Relaxation, share: f64) -> Result<(), Halt> {
    let mut values = relaxation.values.clone();
    if let Some(lp) = &relaxation.basis {
        let mut lp = lp.clone();
        // Where the true model refutes a kink, the dive goes on with that kink's side as an integer.
        loop {
            let cutoff = search.objective;
            let Some(whole) = search.with_part_solver(|solver, program| solver.dive(lp, program, cutoff))
            else {
                break;
            };
            if search.offer(search.reduced.with_whole_integers(whole.values()))? {
                break;
            }
            lp = whole;
        }
    } else {
        // Only parts are solved from here on, and there it costs little to make every kink exact.
        search.reduced.settle_sides(&mut values);
        search.reduced.require_all_sides();
        // The simplex method is slow on all the continuous columns of a long program at once.
        if search.reduced.program.rows().len() <= MOST_ROWS_OF_A_PART {
            among_roundings(search, &values)?;
        }
    }
    if search.incumbent.is_none() {
        relax_and_fix(search, &values, share * search.budget)?;
    }
    if search.incumbent.is_none() && search.reduced.program.rows().len() > MOST_ROWS_OF_A_PART {
        among_roundings(search, &values)?;
    }
    search.check()
}

fn among_roundings(search: &mut Search, relaxed: &[f64]) -> Result<(), Halt> {
    let whole = search.with_part_solver(|solver, program| solver.among_roundings(program, relaxed));
    whole.map_or(Ok(()), |whole| search.offer(search.reduced.with_whole_integers(whole)).map(drop))
}

/// Relax-and-fix: from left to right, makes the integers of a window whole and fixes them. The next window stays
/// relaxed, and all after that keeps its relaxed values, so no program is longer than the windows. Where a window has no
/// solution, it reaches twice as far both ways.
fn relax_and_fix(search: &mut Search, relaxed: &[f64], budget: f64) -> Result<(), Halt> {
    let (cells, mut values) = (search.reduced.cells, relaxed.to_vec());
    let integers = (0..values.len()).filter(|&column| search.reduced.is_integer(column)).count();
    let length = (INTEGERS_AT_ONCE as usize * cells).div_ceil(integers.max(1)).min(cells);
    let work = BUDGET_FOR_A_ROOT_STAGE * budget * length as f64 / cells as f64;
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
            if reach >= cells.min(MOST_REACH * length) {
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
    let found = search.with_part_solver(|solver, _| solver.find_whole_values(&program, work));
    found.map(|found| free.iter().zip(found).for_each(|(&column, value)| values[column] = value)).is_some()
}
