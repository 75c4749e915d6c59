//! `tvp-trust-region`: the paper's method from many starts, and the default strategy once.

use tvp_models_ode::Lvm;
use tvp_trust_region::{Settings, Solver, Strategy};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (problem, cost) = Lvm::default().build(512)?;
    let solver = Solver::new(&problem, &cost);
    println!("default strategy: {:.7}", solver.solve()?.evaluation.objective);

    let mut best = f64::INFINITY;
    for solution in solver.with_settings(&Settings::new(Strategy::Paper)).solve_samples(0..100) {
        best = best.min(solution?.evaluation.objective);
    }
    println!("best of 100 runs of the paper's method: {best:.7}");
    Ok(())
}
