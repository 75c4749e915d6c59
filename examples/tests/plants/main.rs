//! Problem files as the command solves them, most as mixed-integer programs, against enumeration and closed forms.

mod accuracy;
mod curves;
mod draw;
mod engines;
mod enumeration;
mod language;
mod memory;
mod stops;
mod tolerances;
mod verdicts;

#[cfg(not(feature = "highs"))]
use tvp_milp::Embedded as Engine;
#[cfg(feature = "highs")]
use tvp_milp::Highs as Engine;
use tvp_problem_file::{Overrides, ProblemFile, shared::FileInternals};
use tvp_solve::{Job, Solved};
use tvp_transcription::shared::{Error, Report, Settings, Task};

/// With the feature `highs`, the same tests run on HiGHS.
const ENGINE: &str = if cfg!(feature = "highs") { "highs" } else { "embedded" };

fn parse(text: &str) -> ProblemFile {
    ProblemFile::parse(text, "test".as_ref(), &Overrides::default().with("solver.engine", ENGINE))
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// As the command solves it.
fn solve(text: &str) -> Solved {
    Job::new(parse(text)).solve().unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// By its program, however small it is, and to its optimum.
fn by_program(file: &ProblemFile) -> Result<Report, Error> {
    by_program_within(file, 0.0)
}

fn by_program_within(file: &ProblemFile, gap: f64) -> Result<Report, Error> {
    let (model, lowered) = file.model().unwrap();
    let settings = Settings {
        gap,
        effort: 1.0,
        seed: 0,
        threads: 1,
        is_replan: false,
        max_nonzeros: usize::MAX,
        only_bounds_curves: false,
        widest_gap: f64::INFINITY,
    };
    Task::new(model, lowered.cost(), &Engine::new(), settings, &()).solve(None)
}

/// `SEEDS=20000` tries more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn is_near(first: f64, second: f64) -> bool {
    (first - second).abs() <= 1e-6 * first.abs().max(1.0)
}

/// Every sequence of `cells` digits below `base`.
fn sequences(base: usize, cells: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..base.pow(cells as u32))
        .map(move |code| (0..cells as u32).map(|cell| code / base.pow(cell) % base).collect())
}
