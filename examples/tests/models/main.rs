//! The crates together, on the paper's models and on the example problems.

mod algebraic;
mod constrained_enumeration;
mod constraints;
mod continuous;
mod deconvolution;
mod difficult;
mod enumeration;
mod paper;
mod problems;
#[path = "../../../crates/bellman/tests/common/problems.rs"]
mod random;
mod search;
mod steppers;
mod suite;
mod switching;

use tvp_problem_file::{Overrides, ProblemFile};

fn open(name: &str, overrides: &Overrides) -> ProblemFile {
    ProblemFile::open(
        &std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("problems").join(name),
        overrides,
    )
    .unwrap()
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
