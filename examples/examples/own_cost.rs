//! A hand-written cost: check its methods, and solve. The cost itself is in `src/deconvolution.rs`.

use tvp::{GridControl, check_gradient, check_methods};
use tvp_examples::deconvolution::Deconvolution;
use tvp_trust_region::Solver;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (problem, cost) = Deconvolution::build(2048)?;
    let probe = GridControl::random(problem.grid(), problem.set(), 0, 0);
    println!("gradient passes: {}", check_gradient(&cost, &probe.to_reals())?.passed());
    println!("{}", check_methods(&cost, &probe)?);

    let solution = Solver::new(&problem, &cost).solve()?;
    println!("{:?}, lower bound {:?}", solution.evaluation, solution.lower_bound);
    Ok(())
}
