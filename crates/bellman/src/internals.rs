//! Switches for this workspace's tests and benchmarks. They may change in any release.

use fearless_simd::{Level, dispatch};

use crate::{Solver, solver::Engine};

/// Every instruction set that this processor has.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![best, Level::fallback()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(
        [
            best.as_sse2().map(Level::Sse2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
        ]
        .into_iter()
        .flatten(),
    );
    levels
}

/// Makes a solver use one instruction set.
pub fn set_level(solver: &mut Solver, level: Level) {
    if let Engine::Joint(exact) = &mut solver.engine {
        exact.search.table.level = level;
    }
}

/// Makes a solver fill the whole vectorised table.
pub fn disable_pruning(solver: &mut Solver) {
    if let Engine::Joint(exact) = &mut solver.engine {
        exact.search.may_prune = false;
    }
}

/// Runs the inner loop once.
pub fn merge(level: Level, target: &mut [f64], source: &[f64], price: f64, bits: &mut Vec<u64>) -> bool {
    dispatch!(level, simd => crate::table::merge(simd, target, source, price, bits))
}
