//! Plans twelve hours ahead, carries out one, and plans again. Minimum run times hold across the plans.

use tvp::{AdmissibleSet, Before, Grid, GridControl, Limit, Limits, Norm, Problem};
use tvp_models_ode::{Integrator, Model, OdeCost, Scalar};
use tvp_trust_region::{Settings, Solver};

/// A room with its present temperature.
struct Room([f64; 1]);

impl Model for Room {
    fn initial(&self) -> &[f64] {
        &self.0
    }

    fn controls(&self) -> usize {
        1
    }

    fn rate<S: Scalar>(&self, time: f64, x: &[S], u: &[S], rate: &mut [S]) {
        rate[0] = u[0] * 2.5 - (x[0] - (5.0 + 4.0 * (time / 4.0).sin())) * 0.1;
    }

    fn running_cost<S: Scalar>(&self, _time: f64, x: &[S], _u: &[S]) -> S {
        (x[0] - 20.0).powi(2)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const CELLS_PER_HOUR: usize = 4;
    let (set, grid) = (AdmissibleSet::from_box(&[0..=1])?, Grid::new(0.0, 12.0, 12 * CELLS_PER_HOUR)?);
    let limits =
        Limits::new().with(0, Limit::MinUp(1.5)).with(0, Limit::MinDown(0.75)).with_before(0, Before::new(0));
    let mut problem = Problem::new(&set, &grid, 0.05, Norm::ONE)?.with_limits(limits)?;
    let (mut start, mut temperature) = (GridControl::constant(&grid, &set, &[0])?, 18.0);
    let mut settings = Settings::default();
    settings.effort = 0.2;
    for _ in 0..24 {
        let cost = OdeCost::new(Room([temperature]), problem.grid(), Integrator::default())?;
        let plan = Solver::new(&problem, &cost).with_settings(&settings).with_start(&start).solve()?.control;
        println!(
            "hour {:2}: {temperature:.2} degrees, heater {:?}",
            problem.grid().start(),
            &plan.indices()[..CELLS_PER_HOUR]
        );

        // A real plant would measure this.
        temperature = cost.states(&plan)?[CELLS_PER_HOUR];
        (problem, start) = problem.shifted(&plan, CELLS_PER_HOUR)?;
    }
    Ok(())
}
