//! A first plan: the start, or a rounding of the relaxation.

use std::ops::Range;

use tvp_milp::{Program, shared::WarmLp};

use super::{
    diving::PartSolver,
    lifting::lower_starts,
    root::Relaxation,
    state::{Halt, Search},
    tuning::{BUDGET_FOR_A_ROOT_STAGE, INTEGERS_AT_ONCE, MOST_ROWS_OF_A_PART, ROWS_OF_A_ROUNDING},
};

/// A window without a solution is widened to at most this many times its length.
const MOST_REACH: usize = 32;

/// Offers values that keep the transcription's rows. Lifted rows may ask for other values beside the same integers.
pub fn take_start(search: &mut Search, start: &[f64]) -> Result<(), Halt> {
    let mut start = start.to_vec();
    lower_starts(&search.transcription.variables.runs, &mut start);
    let mut values = search.reduced.to_reduced(&start);
    if !search.reduced.keeps_rows_of(0..values.len(), &values) {
        let mended = search.with_part_solver(|solver, program| solver.among_roundings(program, &values));
        values = mended.map_or(values, |mended| search.reduced.with_whole_integers(mended));
    }
    search.offer(values).map(drop)
}

/// Offers a plan near a relaxation's values. Each way of finding one is tried where those before it have found none.
/// `share` is the part of the budget that the whole search has.
pub fn round(search: &mut Search, relaxation: &Relaxation, share: f64) -> Result<(), Halt> {
    let mut values = relaxation.values.clone();
    if let Some(lp) = &relaxation.basis {
        dive(search, lp.clone())?;
    } else {
        // Only parts are solved from here on, and there it costs little to make every kink exact.
        search.reduced.settle_sides(&mut values);
        search.reduced.require_all_sides();
        // The simplex method is slow on all the continuous columns of a long program at once.
        if search.reduced.program.rows().len() <= MOST_ROWS_OF_A_PART {
            among_roundings(search, &values)?;
        } else {
            among_roundings_by_windows(search, &mut values)?;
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

/// Where the true model refutes a kink, the dive goes on with that kink's side as an integer.
fn dive(search: &mut Search, mut lp: WarmLp) -> Result<(), Halt> {
    loop {
        let cutoff = search.objective;
        match search.with_part_solver(|solver, program| solver.dive(lp, program, cutoff)) {
            Some(whole) if !search.offer(search.reduced.with_whole_integers(whole.values()))? => lp = whole,
            _ => return Ok(()),
        }
    }
}

fn among_roundings(search: &mut Search, relaxed: &[f64]) -> Result<(), Halt> {
    let whole = search.with_part_solver(|solver, program| solver.among_roundings(program, relaxed));
    whole.map_or(Ok(()), |whole| search.offer(search.reduced.with_whole_integers(whole)).map(drop))
}

/// Makes the values whole from left to right, in long windows. A quarter of the next stays relaxed, to lead back to the
/// values after it. A window that has no rounding stays as it is.
fn among_roundings_by_windows(search: &mut Search, values: &mut [f64]) -> Result<(), Halt> {
    let cells = search.reduced.cells;
    let length = (ROWS_OF_A_ROUNDING * cells).div_ceil(search.reduced.program.rows().len());
    for start in (0..cells).step_by(length) {
        let end = start + length;
        solve_window(search, values, start..end + length.div_ceil(4), end, |solver, program, relaxed| {
            solver.among_roundings(program, relaxed)
        });
        search.check()?;
    }
    Ok(())
}

/// Relax-and-fix: from left to right, makes the integers of a window whole and fixes them. The next window stays
/// relaxed, and all after that keeps its relaxed values, so no program is longer than the windows. Where a window has no
/// solution, it reaches twice as far both ways.
pub fn relax_and_fix(search: &mut Search, relaxed: &[f64], budget: f64) -> Result<(), Halt> {
    let (cells, mut values) = (search.reduced.cells, relaxed.to_vec());
    let integers = search.reduced.integers().count();
    let length = (INTEGERS_AT_ONCE as usize * cells).div_ceil(integers.max(1)).min(cells);
    let work = BUDGET_FOR_A_ROOT_STAGE * budget * length as f64 / cells as f64;
    for start in (0..cells).step_by(length) {
        let end = start + length;
        let is_whole = !search
            .reduced
            .columns_in(start..end)
            .any(|column| search.reduced.is_fractional(column, &values));
        // A relaxation by windows may break a few rows.
        if is_whole && search.reduced.keeps_rows_of(search.reduced.columns_in(start..end), &values) {
            continue;
        }
        let mut reach = length;
        while !solve_window(
            search,
            &mut values,
            start.saturating_sub(reach - length)..end + reach,
            end,
            |solver, program, _| solver.find_whole_values(program, work),
        ) {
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
/// `solve` gets their program and their present values.
fn solve_window(
    search: &mut Search,
    values: &mut [f64],
    cells: Range<usize>,
    relaxed_from: usize,
    solve: impl FnOnce(&mut PartSolver, &Program, &[f64]) -> Option<Vec<f64>>,
) -> bool {
    let free = search.reduced.with_their_peaks(search.reduced.columns_in(cells).collect());
    let mut program = search.reduced.restricted(&free, values);
    for (own, &column) in program.columns_mut().iter_mut().zip(&free) {
        own.is_integer &= search.reduced.places[column].cell.is_none_or(|cell| cell < relaxed_from);
    }
    let present = Vec::from_iter(free.iter().map(|&column| values[column]));
    let found = search.with_part_solver(|solver, _| solve(solver, &program, &present));
    found.map(|found| free.iter().zip(found).for_each(|(&column, value)| values[column] = value)).is_some()
}
