//! The relaxed problem and one pass of the forward search, for a cost with a stepper of its own.

use tvp::{AdmissibleSet, Grid, Limit, Limits, Norm, Problem};
use tvp_beam::{Search, Settings};
use tvp_examples::store::Store;
use tvp_relaxation::Relaxation;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = Grid::new(0.0, 60.0, 60)?;
    let problem = Problem::new(&AdmissibleSet::from_box(&[-2..=2])?, &grid, 0.05, Norm::ONE)?
        .with_limits(Limits::new().with(0, Limit::MinHold(2.0)))?;
    let store = Store::new(&grid);

    let relaxed = Relaxation::new(&problem, &store).solve()?;
    println!("relaxed: {:.4} after {} iterations", relaxed.cost, relaxed.iterations);
    let search = Search::new(&problem, &store, relaxed.tangent.ok_or("no stepper")?)?;
    let pass = search.pass(&Settings::default())?;
    println!("found: {:.4} in {} steps", pass.finalists.first().ok_or("no control")?.objective, pass.steps);
    Ok(())
}
