//! Ten heating units and a tank over a week, a month and a year of hours, on one thread and on two.
//!
//! Numbers on the command line pick other horizons, in hours: `cargo bench --bench large_plants -- 168 730`.

use tvp_benches::{Result, seconds};
use tvp_report::{Table, rounded};
use tvp_solve::{Columns, Job, Overrides, ProblemFile};

const UNITS: usize = 10;
const HORIZONS: [usize; 3] = [168, 730, 8760];

/// The first units of `district-20`, with half of its tank and its demand. Its week repeats, with seasons and some ripple.
fn plant(hours: usize, threads: usize) -> Result<ProblemFile> {
    let path = format!("{}/suite/language/district-20.toml", env!("CARGO_MANIFEST_DIR"));
    let week = ProblemFile::open(path.as_ref(), &Overrides::default())?;
    let columns = week.series().iter().fold(Columns::default(), |columns, series| {
        let value = |hour: usize| {
            let (time, repeated) = (hour as f64, series.values[hour % HORIZONS[0]]);
            let season = 0.4 + 0.1 * (std::f64::consts::TAU * time / 8760.0).cos();
            repeated * (1.0 + 0.04 * (0.7 * time).sin()) * if series.name == "demand" { season } else { 1.0 }
        };
        columns.with(&series.name, &Vec::from_iter((0..hours).map(value)))
    });
    let overrides = Overrides::default()
        .with_series(&columns)
        .with("time.end", &hours.to_string())
        .with_steps(hours)
        .with("families.unit", &first_members())
        .with("states.tank", "{ initial = 116, rate = 'surplus - 0.002*tank', min = 0, max = 232 }")
        .with("constraints.pipe", "'-28 <= surplus <= 28'")
        .with("constraints.refilled", "{ require = 'tank >= 116', at = 'end' }")
        .with("solver.engine", "embedded")
        .with("threads", &threads.to_string());
    Ok(ProblemFile::open(path.as_ref(), &overrides)?)
}

/// As an inline table.
fn first_members() -> String {
    let lines = include_str!("../suite/language/district-20-members.csv").lines();
    let rows = Vec::from_iter(lines.take(1 + UNITS).map(|line| Vec::from_iter(line.split(','))));
    let column = |k: usize| Vec::from_iter(rows[1..].iter().map(|row| row[k]));
    let parameter = |k: usize| format!("{} = [{}]", rows[0][k], column(k).join(", "));
    let parameters = Vec::from_iter((1..rows[0].len()).map(parameter)).join(", ");
    format!("{{ members = {:?}, parameters = {{ {parameters} }} }}", column(0))
}

fn main() -> Result<()> {
    let picked = Vec::from_iter(std::env::args().filter_map(|text| text.parse().ok()));
    let mut table = Table::new(["hours", "gap", "one thread, s", "two threads, s", "ratio"]);
    for &hours in if picked.is_empty() { &HORIZONS[..] } else { &picked } {
        let mut results = Vec::new();
        let mut time = |threads| {
            seconds(1, || {
                let solved = Job::new(plant(hours, threads)?).solve()?;
                results.push((solved.solution().evaluation.objective, solved.solution().lower_bound));
                Ok(solved.check_feasible()?)
            })
        };
        let (one, two) = (time(1)?, time(2)?);
        if results[0] != results[1] {
            return Err("the result depends on the threads".into());
        }
        let (objective, bound) = (results[0].0, results[0].1.ok_or("there is no bound")?);
        let gap = format!("{:.2}%", 100.0 * (1.0 - bound / objective));
        eprintln!("{hours} hours have taken {one:.0} s and {two:.0} s");
        table.row([hours.to_string(), gap, rounded(one, 3), rounded(two, 3), rounded(one / two, 3)]);
    }
    print!("{}", table.to_markdown());
    Ok(())
}
