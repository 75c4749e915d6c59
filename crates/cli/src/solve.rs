use tvp_problem_file::ProblemFile;
use tvp_trust_region::{Error, Settings, Solution, Solver, Status, Strategy};

use crate::{
    Failure,
    arguments::{self, Solve},
    input,
    output::Output,
    progress::Display,
    result::{aligned, describe_rule},
    solved::Solved,
    terminal::{self, number},
};

pub fn run(arguments: &Solve) -> Result<(), Failure> {
    let file = input::problem(&arguments.file)?;
    let start = arguments.start.as_ref().map(|path| input::control(&file, path)).transpose()?;
    let inputs = file.inputs().iter().chain(&arguments.start);
    let output = arguments.out.as_ref().map(|path| Output::prepare(path, inputs)).transpose()?;
    let settings = settings(arguments, &file);
    let solution = solve(&file, &settings, start.as_ref(), arguments.threads.or(file.solver().threads))?;
    solution
        .failure
        .iter()
        .for_each(|failure| terminal::tell(format!("warning: the run ended early: {failure}")));

    let mut result = Solved::new(&file, &settings, &solution);
    let doubt = Vec::from_iter(doubt_about_accuracy(&file, &solution));
    terminal::tell_notes(&doubt);
    result.summary.notes.extend(doubt);
    // The result is printed even if its files cannot be written, and the other way round.
    let written = output.map_or(Ok(()), |output| output.write(&file, &solution, &result));
    if arguments.file.json {
        terminal::print_json(&result)?;
    } else {
        let mut lines = result.lines();
        lines.extend(
            arguments
                .out
                .iter()
                .filter(|_| written.is_ok())
                .map(|path| ("report", path.join("report.html").display().to_string())),
        );
        terminal::print(aligned(&lines))?;
    }
    written.map_err(Failure::after_output)
}

fn settings(arguments: &Solve, file: &ProblemFile) -> Settings {
    let (options, mut settings) = (file.solver(), Settings::default());
    if let (Some(arguments::Strategy::Paper), _) | (None, Some("paper")) =
        (arguments.strategy, options.strategy)
    {
        settings.strategy = Strategy::Paper;
    }
    settings.seed = arguments.seed.or(options.seed).unwrap_or(settings.seed);
    settings.effort = arguments.effort.or(options.effort).unwrap_or(settings.effort);
    settings.time_limit = arguments.time_limit.or(options.time_limit);
    if let Some(mebibytes) = arguments.memory_limit.or(options.memory_limit) {
        settings.subproblem.memory_limit = mebibytes.saturating_mul(1 << 20);
    }
    settings
}

fn solve(
    file: &ProblemFile,
    settings: &Settings,
    start: Option<&tvp::GridControl>,
    threads: Option<usize>,
) -> Result<Solution, Failure> {
    // Merging a beam runs on one thread, so more would only wait for it.
    const MOST_THREADS: usize = 16;
    let threads = threads
        .filter(|&threads| threads > 0)
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.min(MOST_THREADS))
        .build()
        .map_err(Failure::other)?;
    if start
        .map(|start| file.problem().breaches(start))
        .transpose()?
        .is_some_and(|breaches| !breaches.is_empty())
    {
        terminal::tell("note: the start breaks the limits, so the nearest feasible control takes its place");
    }
    let display = Display::start();
    let solver = Solver::new(file.problem(), file.cost()).with_settings(settings).with_observer(&display);
    pool.install(|| start.into_iter().fold(solver, Solver::with_start).solve()).map_err(|error| match error {
        Error::Input(error) => error.into(),
        Error::Infeasible { conflict } => {
            Failure::infeasible(&conflict.iter().map(|rule| describe_rule(file, rule)).collect::<Vec<_>>())
        }
        Error::Subproblem(error) => {
            Failure::other(format!("{error}; raise --memory-limit, or take fewer steps"))
        }
        Error::Cost(error) if file.pde().is_none() => Failure::other(format!(
            "{error}\nIf the model is stiff, try more `substeps` or `method = \"radau\"` under [integrator]."
        )),
        other => Failure::other(other),
    })
}

/// An integrator that is unstable, yet stays finite, gives numbers that only a finer one exposes.
fn doubt_about_accuracy(file: &ProblemFile, solution: &Solution) -> Option<String> {
    let off_grid = file.cost().off_grid().filter(|_| solution.status == Status::Converged)?;
    let (own, finer) = (
        solution.evaluation.cost,
        off_grid.rediscretised()?.value(&solution.control.to_schedule()).unwrap_or(f64::NAN),
    );
    let advice = "take more `substeps`, or `method = \"radau\"`, under [integrator]";
    (finer.is_nan() || (own - finer).abs() > 0.1 * own.abs()).then(|| {
        format!("with finer integration the cost is {}, not {}; {advice}", number(finer), number(own))
    })
}
