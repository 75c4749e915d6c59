//! Instances and timing for the benchmarks.

use std::time::Instant;

use tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
use tvp_bellman::{Method, Settings, Solver, Subproblem, internals};
use tvp_problem_file::{Overrides, ProblemFile};

/// The result of a benchmark, whose errors end it.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The least time of some runs, which is the one that other work disturbed least.
pub fn seconds<T>(repeats: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    (0..repeats).try_fold(f64::INFINITY, |least, _| {
        let started = Instant::now();
        std::hint::black_box(work()?);
        Ok(least.min(started.elapsed().as_secs_f64()))
    })
}

/// A way to solve a subproblem.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variant {
    /// What users get.
    Fast,
    /// The vectorised table without pruning.
    Dense,
    /// The paper's recursion.
    Textbook,
}

/// A subproblem.
pub struct Instance {
    /// Its problem.
    pub problem: Problem,
    /// The current control.
    pub current: GridControl,
    /// The gradient.
    pub gradient: Vec<f64>,
    /// The budget.
    pub budget: u64,
}

impl Instance {
    /// Smooth waves as the gradient, and a current control with twelve random arcs.
    pub fn smooth(set: &AdmissibleSet, norm: Norm, cells: usize, budget: u64) -> Result<Self> {
        let grid = Grid::new(0.0, 12.0, cells)?;
        let current = GridControl::random(&grid.with_cells(110)?, set, 0, 0).to_schedule().to_grid(&grid)?;
        let wave = |entry: usize| {
            let (time, k) = (grid.border(entry / set.dimension()), (entry % set.dimension()) as f64);
            0.1 * ((1.0 + 0.37 * k) * time + k).sin() * (-0.1 * time).exp()
        };
        let gradient = (0..cells * set.dimension()).map(wave).collect();
        Ok(Self { problem: Problem::new(set, &grid, 1e-3, norm)?, current, gradient, budget })
    }

    /// A solver for it.
    pub fn solver(&self, variant: Variant) -> Result<Solver> {
        let mut settings = Settings::default();
        if variant == Variant::Textbook {
            (settings.method, settings.memory_limit) = (Method::Textbook, 4 << 30);
        }
        let mut solver = Solver::with_settings(&self.problem, &settings)?;
        if variant == Variant::Dense {
            internals::disable_pruning(&mut solver);
        }
        Ok(solver)
    }

    /// Solves it, and returns the decrease.
    pub fn solve(&self, solver: &mut Solver) -> Result<f64> {
        Ok(solver.solve(Subproblem::from_gradient(&self.current, &self.gradient, self.budget))?.decrease)
    }

    /// The least time of some solves.
    pub fn seconds(&self, variant: Variant, repeats: usize) -> Result<f64> {
        let mut solver = self.solver(variant)?;
        seconds(repeats, || self.solve(&mut solver))
    }
}

/// Instances that differ in one size.
pub struct Family {
    /// The size that varies: n, d or B.
    pub symbol: &'static str,
    /// What stays the same.
    pub description: &'static str,
    /// Each size with its instance.
    pub members: Vec<(usize, Instance)>,
}

/// The families that show the scaling in n, d and B.
pub fn families() -> Result<[Family; 3]> {
    let modes = AdmissibleSet::one_hot(3)?;
    let family = |symbol, description, sizes: &[usize], instance: &dyn Fn(usize) -> Result<Instance>| {
        Ok(Family {
            symbol,
            description,
            members: sizes.iter().map(|&size| Ok((size, instance(size)?))).collect::<Result<_>>()?,
        }) as Result<Family>
    };
    let square = |values: usize| AdmissibleSet::from_box(&vec![0..=values.isqrt() as i32 - 1; 2]);
    Ok([
        family("n", "3 one-hot values, B = n/6", &[256, 1024, 4096, 16_384], &|cells| {
            Instance::smooth(&modes, Norm::INFINITY, cells, cells as u64 / 6)
        })?,
        family("d", "a square box, p = 2, n = 512, B = 100", &[4, 16, 64, 144], &|values| {
            Instance::smooth(&square(values)?, Norm::TWO, 512, 100)
        })?,
        family("B", "3 one-hot values, n = 4096", &[16, 64, 256, 1024, 4096], &|budget| {
            Instance::smooth(&modes, Norm::INFINITY, 4096, budget as u64)
        })?,
    ])
}

/// (HEAT) from its problem file at n = 1024, on a mesh with about this many unknowns.
pub fn heat_with_unknowns(unknowns: usize) -> Result<ProblemFile> {
    let cells = (unknowns as f64 / 8.0).sqrt().round();
    let text = include_str!("../../examples/problems/heat.toml")
        .replace("cells = [1, 1], refine = 3", &format!("cells = [{cells}, {cells}]"));
    Ok(ProblemFile::parse(&text, "heat.toml".as_ref(), &Overrides::default())?)
}
