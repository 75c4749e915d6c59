//! Mends the last plan of a receding horizon at its two ends.
//!
//! Its first cells may no longer fit the measured states, and its last cells are new. Between them it is nearly the best.

use super::{
    state::{Halt, Search},
    tuning::{FIRST_CELLS_AT_AN_END, FIRST_TURN},
};

/// Fixes the integer controls of a plan, except in some cells at each end. Those double for as long as that gains, or there
/// is no plan yet. `plan` is by cell, and need not be feasible.
pub fn mend_ends(search: &mut Search, plan: &[Vec<i32>]) -> Result<(), Halt> {
    let controls: Vec<Vec<_>> = {
        let (cells, translate) =
            (search.transcription.variables.integers.iter(), search.reduced.translation());
        cells.map(|cell| cell.iter().map(&translate).collect()).collect()
    };
    let (mut free, work) = (FIRST_CELLS_AT_AN_END, FIRST_TURN * search.budget);
    while 2 * free < plan.len() {
        let (mut program, objective) = (search.reduced.program.clone(), search.objective);
        for cell in free..plan.len() - free {
            for (control, &value) in controls[cell].iter().zip(&plan[cell]) {
                let side = f64::from(value) - control.constant;
                program.add_row(control.terms.iter().copied(), side, side);
            }
        }
        if let Some(values) = search.with_part_solver(|solver, _| solver.find_whole_values(&program, work)) {
            search.offer(search.reduced.with_whole_integers(values))?;
        }
        search.check()?;
        // The next step would take about three times as long as all so far.
        let is_too_dear = 3.0 * search.work > search.budget;
        if search.incumbent.is_some() && (search.objective == objective || is_too_dear) {
            break;
        }
        free *= 2;
    }
    Ok(())
}
