//! Random small instances, and their optimum by enumeration.
#![allow(dead_code, reason = "each test file uses a part")]

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tvp::{AdmissibleSet, Grid, GridControl, Norm, Problem};
use tvp_bellman::{Method, Settings, Solver, internals};

pub type Rng = ChaCha8Rng;

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

pub fn random_set(rng: &mut Rng) -> AdmissibleSet {
    match rng.random_range(0..8) {
        0 => AdmissibleSet::from_box(&[0..=1]),
        1 => AdmissibleSet::from_list([[2], [-1], [0]]),
        2 => AdmissibleSet::one_hot(rng.random_range(1..6)),
        3 => AdmissibleSet::from_box(&[0..=1, 0..=1]),
        4 => AdmissibleSet::from_box(&[-1..=1, 0..=1]),
        5 => AdmissibleSet::from_list([[-4], [0], [2], [8], [10]]),
        6 => AdmissibleSet::from_filtered_box(&[0..=2, 0..=2], |value| value[0] + value[1] <= 2),
        _ => AdmissibleSet::from_box(&[0..=2]),
    }
    .unwrap()
}

pub fn random_problem(rng: &mut Rng, set: &AdmissibleSet, cells: usize) -> Problem {
    let norm = Norm::new(*[1.0, 1.5, 2.0, 4.0, f64::INFINITY].choose(rng).unwrap()).unwrap();
    let beta = *[0.0, 0.03125, 0.25, 1.0, 3.0].choose(rng).unwrap();
    Problem::new(set, &Grid::new(-1.0, cells as f64 / 2.0 - 1.0, cells).unwrap(), beta, norm).unwrap()
}

pub fn random_control(rng: &mut Rng, problem: &Problem) -> GridControl {
    let (chance, mut index) = (rng.random_range(0.0..0.6), 0);
    let indices = (0..problem.grid().cells()).map(|cell| {
        if cell == 0 || rng.random_bool(chance) {
            index = rng.random_range(0..problem.set().count() as u32);
        }
        index
    });
    GridControl::from_indices(problem.grid(), problem.set(), indices.collect()).unwrap()
}

/// Noise, smooth waves, whole numbers with many ties, a constant or zeros.
pub fn random_costs(rng: &mut Rng, cells: usize, width: usize) -> Vec<f64> {
    let (style, phase) = (rng.random_range(0..8), rng.random_range(0.0..6.0));
    let mut entry = |cell: usize, k: usize| match style {
        0 | 1 => rng.random_range(-1.0..1.0),
        2 | 3 => (cell as f64 * 0.07 * (k + 1) as f64 + phase).sin(),
        4 | 5 => f64::from(rng.random_range(-2..=2)),
        6 => 1.0 - k as f64,
        _ => 0.0,
    };
    (0..cells * width).map(|k| entry(k / width, k % width)).collect()
}

pub fn all_controls(values: usize, cells: usize) -> impl Iterator<Item = Vec<u32>> {
    (0..values.pow(cells as u32))
        .map(move |code| (0..cells).map(|k| (code / values.pow(k as u32) % values) as u32).collect())
}

/// As many cells as can be enumerated with about this many controls.
pub fn most_cells(set: &AdmissibleSet, controls: f64) -> usize {
    (controls.ln() / (set.count() as f64).max(2.0).ln()) as usize
}

pub fn jump(p: f64, a: &[i32], b: &[i32]) -> f64 {
    let sizes = a.iter().zip(b).map(|(a, b)| f64::from((a - b).abs()));
    if p.is_infinite() {
        sizes.fold(0.0, f64::max)
    } else {
        sizes.map(|x| x.powf(p)).sum::<f64>().powf(1.0 / p)
    }
}

pub fn distance(set: &AdmissibleSet, a: &[u32], b: &[u32]) -> u64 {
    a.iter().zip(b).map(|(&a, &b)| jump(1.0, &set[a], &set[b]) as u64).sum()
}

pub fn settings(method: Method, memory_limit: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.memory_limit) = (method, memory_limit);
    settings
}

/// The textbook solver, then the pruned and the dense one on every instruction set.
pub fn all_solvers(problem: &Problem) -> Vec<Solver> {
    let mut solvers = vec![Solver::with_settings(problem, &settings(Method::Textbook, 1 << 30)).unwrap()];
    let fast = Solver::new(problem).unwrap();
    for level in internals::levels() {
        let mut solver = fast.clone();
        internals::set_level(&mut solver, level);
        solvers.push(solver.clone());
        internals::disable_pruning(&mut solver);
        solvers.push(solver);
    }
    solvers
}
