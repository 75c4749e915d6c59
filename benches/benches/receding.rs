//! A receding horizon: each new plan from the last, beside a cold solve of the same problem, on one thread.
//!
//! Texts on the command line pick files of the suite: `cargo bench --bench receding -- boiler pumps`.

use std::path::Path;

use tvp_benches::{Result, seconds};
use tvp_report::{Table, rounded};
use tvp_solve::{Columns, Job, Overrides, ProblemFile};

/// The horizon moves on this often, each time by this share of its length, as a day's does by an hour.
const SHIFTS: usize = 6;
const SHIFTS_PER_HORIZON: usize = 24;

/// Over all shifts.
#[derive(Default)]
struct Sums {
    cold_seconds: f64,
    warm_seconds: f64,
    /// Of the new plan's objective over the cold one, as a share of that.
    excess: f64,
}

fn main() -> Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|text| !text.starts_with('-')).collect();
    let mut table = Table::new(["file", "cold seconds", "new plan", "ratio", "mean excess"]);
    let (mut ratios, mut excesses) = (Vec::new(), Vec::new());
    let files = include_str!("../suite/targets.csv").lines().skip(1).filter_map(|row| row.split(',').next());
    // These take minutes, so they run only if they are picked.
    let plants =
        ["plants/", "language/", "../../examples/problems/heating-plant", "../../examples/problems/home"];
    let files =
        files.filter(|name| !(wanted.is_empty() && plants.iter().any(|start| name.starts_with(start))));
    for name in files.filter(|name| wanted.is_empty() || wanted.iter().any(|text| name.contains(text))) {
        let Some(sums) = recede(&Path::new(env!("CARGO_MANIFEST_DIR")).join("suite").join(name))? else {
            continue;
        };
        let mean = |sum: f64| sum / SHIFTS as f64;
        let (ratio, excess) = (sums.warm_seconds / sums.cold_seconds, 100.0 * mean(sums.excess));
        table.row([
            name.trim_start_matches("../../").into(),
            rounded(mean(sums.cold_seconds), 3),
            rounded(mean(sums.warm_seconds), 3),
            rounded(ratio, 2),
            format!("{excess:.2}%"),
        ]);
        ratios.push(ratio);
        excesses.push(excess);
    }
    print!("{}", table.to_markdown());
    excesses.sort_by(f64::total_cmp);
    println!(
        "\n{} of {} take at most a third. The geometric mean of the ratios is {:.2}, and the median excess {:.2}%.",
        ratios.iter().filter(|&&ratio| ratio <= 1.0 / 3.0).count(),
        ratios.len(),
        (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp(),
        excesses.get(excesses.len() / 2).unwrap_or(&f64::NAN),
    );
    Ok(())
}

/// Returns `None` for a problem that cannot be shifted, or whose cold solve is then not feasible.
fn recede(path: &Path) -> Result<Option<Sums>> {
    let (file, news) = (with_repeating_series(path)?, Overrides::default());
    let cells = (file.problem().grid().cells() / SHIFTS_PER_HORIZON).max(1);
    let (mut plan, mut sums) = (Job::new(file).solve()?, Sums::default());
    for _ in 0..SHIFTS {
        let shifted = || plan.file().shifted(&plan.solution().control, cells, &news).map(|shifted| shifted.0);
        if shifted().is_err() {
            return Ok(None);
        }
        let (mut cold, mut warm) = (None, None);
        sums.cold_seconds += seconds(1, || Ok(cold.replace(Job::new(shifted()?).solve().ok())))?;
        let Some(cold) = cold.flatten().filter(|cold| cold.check_feasible().is_ok()) else { return Ok(None) };
        sums.warm_seconds += seconds(1, || Ok(warm.replace(Job::after(&plan, cells, &news)?.solve()?)))?;
        plan = warm.ok_or("no plan")?;
        let [cold, warm] = [&cold, &plan].map(|solved| solved.solution().evaluation.objective);
        let excess = if warm == cold { 0.0 } else { (warm - cold) / cold.abs() };
        sums.excess += if plan.check_feasible().is_ok() { excess } else { f64::INFINITY };
    }
    Ok(Some(sums))
}

/// The file, with its series repeated beyond the horizon.
fn with_repeating_series(path: &Path) -> Result<ProblemFile> {
    let overrides = Overrides::default().with("threads", "1");
    let file = ProblemFile::open(path, &overrides)?;
    let (grid, cells) = (file.problem().grid(), file.problem().grid().cells());
    let times: Vec<f64> = (0..=2 * cells).map(|border| grid.start() + border as f64 * grid.step()).collect();
    let columns = file.series().iter().fold(Columns::default().with_times(&times), |columns, series| {
        let values: Vec<f64> = series.values[..cells].iter().cycle().take(times.len()).copied().collect();
        columns.with(&series.name, &values)
    });
    Ok(ProblemFile::open(path, &overrides.with_series(&columns))?)
}
