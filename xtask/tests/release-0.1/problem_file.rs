//! `tvp-problem-file`: a sweep over a parameter of a file.

use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::Solver;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/problems/heat-pump.toml");
    for loss in ["0.03", "0.05", "0.07"] {
        let file = ProblemFile::open(path.as_ref(), &Overrides::default().with("loss", loss))?;
        let solution = Solver::new(file.problem(), file.cost()).solve()?;
        println!("loss = {loss}: objective {:.4}", solution.evaluation.objective);
    }
    Ok(())
}
