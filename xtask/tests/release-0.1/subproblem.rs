//! `tvp-bellman`: one table, several budgets.

use tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
use tvp_bellman::{Solver, Subproblem};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (set, grid) = (AdmissibleSet::from_box(&[-1..=1])?, Grid::new(0.0, 10.0, 1000)?);
    let current = GridControl::constant(&grid, &set, &[0])?;
    let gradient: Vec<f64> = (0..grid.cells()).map(|cell| grid.border(cell).sin()).collect();

    let mut solver = Solver::new(&Problem::new(&set, &grid, 0.1, Norm::ONE)?)?;
    let mut table = solver.table(Subproblem::from_gradient(&current, &gradient, 400))?;
    for budget in [400, 200, 100] {
        let solution = table.solve(budget)?;
        println!(
            "B = {budget}: decrease {:.4} with {} arcs",
            solution.decrease,
            solution.control.arcs().count()
        );
    }
    Ok(())
}
