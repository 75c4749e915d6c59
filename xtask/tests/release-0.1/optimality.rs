//! `tvp-switching`: is this control a local minimum, and if not, what should move?

use tvp::Schedule;
use tvp_models_ode::Lvm;
use tvp_switching::{Settings, check, refine, schedule_cost};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (problem, cost) = Lvm::default().build(512)?;
    let cost = schedule_cost(&cost);
    let times = vec![0.0, 2.0, 2.5, 4.5, 5.0, 11.0, 12.0];
    let guess = Schedule::from_indices(problem.set(), times, vec![2, 0, 1, 0, 2, 0])?;
    println!("{}\n", check(&problem, &*cost, &guess)?);

    let refined = refine(&problem, &*cost, &guess, &Settings::default())?;
    println!("{}", check(&problem, &*cost, &refined.schedule)?);
    Ok(())
}
