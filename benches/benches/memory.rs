//! The peak heap memory of large problems, on one thread.

use tvp::{Cost, GridControl};
use tvp_bellman::Subproblem;
use tvp_benches::Result;
use tvp_models_ode::Lvm;
use tvp_report::Table;
use tvp_trust_region::Solver;

fn subproblem() -> Result<()> {
    let (problem, cost) = Lvm::default().build(100_000)?;
    let (current, mut gradient) =
        (GridControl::random(problem.grid(), problem.set(), 0, 0), vec![0.0; 300_000]);
    cost.gradient(&current.to_reals(), &mut gradient)?;
    tvp_bellman::Solver::new(&problem)?.solve(Subproblem::from_gradient(
        &current,
        &gradient,
        problem.grid().cells_within(2.0),
    ))?;
    Ok(())
}

fn long_horizon() -> Result<()> {
    let (problem, cost) = Lvm::default().build(1_000_000)?;
    Ok(Solver::new(&problem, &cost).solve().map(drop)?)
}

fn fine_mesh() -> Result<()> {
    let file = tvp_benches::heat_with_unknowns(50_000)?;
    Ok(Solver::new(file.problem(), file.cost()).solve().map(drop)?)
}

fn main() -> Result<()> {
    // Allocations are counted per thread.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut table = Table::new(["work", "peak MiB", "target"]);
    for (name, work, target) in [
        ("an (LVM) subproblem, n = 100,000, Δ = 2", subproblem as fn() -> Result<()>, 1024),
        ("a default solve of (LVM), n = 1,000,000", long_horizon, 1024),
        ("a default solve of (HEAT), 50,000 unknowns", fine_mesh, 2048),
    ] {
        let mut outcome = Ok(());
        let peak = allocation_counter::measure(|| outcome = work()).bytes_max >> 20;
        outcome?;
        table.row([name.to_string(), peak.to_string(), format!("≤ {target}")]);
    }
    print!("{}", table.to_markdown());
    Ok(())
}
