//! Timing on plain files, for comparisons with other solvers.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
use tvp_bellman::{Solver, Subproblem};

/// Minimises Σ gᵢᵀ(uᵢ − vᵢ) + β·TVₚ(u) subject to Σ ‖uᵢ − vᵢ‖₁ ≤ B, for each β and each B. Prints
/// CSV with the optimal value and the least time of the repeats.
#[derive(clap::Args)]
pub struct Arguments {
    /// A file with each cell's gradient g on a line, already multiplied by Δt
    #[arg(long)]
    gradient: PathBuf,
    /// A file with each cell's current value v on a line
    #[arg(long)]
    control: PathBuf,
    /// The levels that each component may take
    #[arg(long, value_delimiter = ',', required = true, allow_hyphen_values = true)]
    values: Vec<i32>,
    /// The weights β
    #[arg(long, value_delimiter = ',', required = true)]
    beta: Vec<f64>,
    /// The budgets B
    #[arg(long, value_delimiter = ',', required = true)]
    budget: Vec<u64>,
    /// The exponent of the norm
    #[arg(long, default_value_t = 1.0)]
    p: f64,
    /// How often each instance is solved, each time from the start
    #[arg(long, default_value_t = 5)]
    repeats: usize,
}

fn read(path: &Path) -> Result<Vec<Vec<f64>>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let lines =
        (1..).zip(text.trim_start_matches('\u{feff}').lines()).filter(|line| !line.1.trim().is_empty());
    let row = |(number, line): (usize, &str)| {
        let cells = line.split([',', ' ', '\t']).filter(|cell| !cell.is_empty()).map(str::parse);
        cells.collect::<Result<_, _>>().with_context(|| format!("line {number} of {}", path.display()))
    };
    lines.map(row).collect()
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (gradient, values) = (read(&arguments.gradient)?.concat(), read(&arguments.control)?);
    ensure!(
        values.iter().flatten().all(|level| (level - level.round()).abs() < 1e-6),
        "the control must hold whole numbers"
    );
    let grid = Grid::new(0.0, values.len() as f64, values.len())?;
    let set = AdmissibleSet::from_filtered_product(&vec![&arguments.values; values[0].len()], |_| true)?;
    let current = GridControl::from_values(
        &grid,
        &set,
        values.iter().map(|value| value.iter().map(|level| level.round() as i32).collect::<Vec<_>>()),
    )?;
    println!("beta,budget,objective,distance,seconds");
    for &beta in &arguments.beta {
        let problem = Problem::new(&set, &grid, beta, Norm::new(arguments.p)?)?;
        let mut solver = Solver::new(&problem)?;
        for &budget in &arguments.budget {
            let (mut seconds, mut found) = (f64::INFINITY, (0.0, 0));
            for _ in 0..arguments.repeats.max(1) {
                let started = Instant::now();
                let solution = solver.solve(Subproblem::from_gradient(&current, &gradient, budget))?;
                (seconds, found) =
                    (seconds.min(started.elapsed().as_secs_f64()), (solution.decrease, solution.distance));
            }
            println!(
                "{beta},{budget},{:e},{},{seconds:e}",
                beta * problem.variation(&current.to_schedule()) - found.0,
                found.1
            );
        }
    }
    Ok(())
}
