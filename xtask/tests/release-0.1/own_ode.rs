//! `tvp-models-ode`: a model written once, with automatic derivatives.

use tvp::{AdmissibleSet, Grid, Norm, Problem};
use tvp_models_ode::{Integrator, Model, OdeCost, Scalar};
use tvp_trust_region::Solver;

/// A pendulum that is to come to rest.
struct Pendulum;

impl Model for Pendulum {
    fn initial(&self) -> &[f64] {
        &[2.0, 0.0]
    }

    fn controls(&self) -> usize {
        1
    }

    fn rate<S: Scalar>(&self, _time: f64, x: &[S], u: &[S], rate: &mut [S]) {
        rate[0] = x[1];
        rate[1] = u[0] * 0.3 - x[0].sin();
    }

    fn running_cost<S: Scalar>(&self, _time: f64, x: &[S], u: &[S]) -> S {
        x[0].powi(2) + u[0].powi(2) * 0.1
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = Grid::new(0.0, 15.0, 600)?;
    let problem = Problem::new(&AdmissibleSet::from_box(&[-1..=1])?, &grid, 0.01, Norm::ONE)?;
    let cost = OdeCost::new(Pendulum, &grid, Integrator::default())?;
    let solution = Solver::new(&problem, &cost).solve()?;
    for (span, index) in solution.control.to_schedule().arcs() {
        println!("from {:6.3}: {:?}", span.start, &problem.set()[index]);
    }
    Ok(())
}
