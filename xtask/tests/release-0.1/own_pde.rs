//! `tvp-models-pde`: a plate that is heated through one side.

use tvp::{AdmissibleSet, Grid, Norm, Problem};
use tvp_models_pde::{Boundary, Equation, Field, Forcing, Mesh, PdeCost, Settings, Tracking};
use tvp_trust_region::Solver;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mesh = Mesh::rectangle([0.0, 0.0], [2.0, 1.0], [10, 5])?.with_region("far end", |x, _| x > 1.5)?;
    let equation = Equation::new(1)
        .with_boundary("all", Boundary::robin(0.1, 0.0))
        .with_boundary("left", Boundary::neumann(Forcing::default().with_control(0, 2.0)));
    let tracking = Tracking::new(Field::of_time(|t| 2.0 + t.sin())).with_region("far end");

    let grid = Grid::new(0.0, 12.0, 480)?;
    let cost = PdeCost::new(&mesh, &equation, &tracking, &grid, &Settings::default())?;
    let problem = Problem::new(&AdmissibleSet::from_box(&[0..=2])?, &grid, 0.01, Norm::ONE)?;
    let solution = Solver::new(&problem, &cost).solve()?;
    println!("{:?}, lower bound {:?}", solution.evaluation, solution.lower_bound);
    Ok(())
}
