//! How the time and the memory of a linear program grow with its cells and its units, and how long a large family takes
//! to read and to transcribe.

use tvp_benches::{Result, seconds};
use tvp_problem_file::shared::FileInternals;
use tvp_report::{Table, rounded};
use tvp_solve::{Job, Overrides, ProblemFile};
use tvp_transcription::shared::{Options, Transcription};

/// Batteries of different sizes behind one fuse, on cells of a quarter of an hour.
fn batteries(units: usize, cells: usize) -> String {
    let mut text =
        format!("time = {{ end = {}, steps = {cells} }}\nintegrator.method = 'euler'\n", cells / 4);
    for k in 0..units {
        text += &format!("controls.p{k} = {{ min = -3, max = 3 }}\n");
        text +=
            &format!("states.e{k} = {{ initial = 2, rate = 'p{k}', min = 0, max = '6 + {}/10' }}\n", k % 70);
    }
    let total = Vec::from_iter((0..units).map(|k| format!("p{k}"))).join(" + ");
    text + &format!(
        "definitions.total = '{total}'\nconstraints.fuse = '-1.5*{units} <= total <= 1.5*{units}'\n\
         cost.running = '(0.25 + 0.1*sin(t/3.82) + 0.05*sin(t*1.3))*total'"
    )
}

/// A family, and its parameters. Each member's lie a little above the last one's.
type Members = (&'static str, &'static str, &'static [f64]);

const VANS: Members = ("van", "arrives leaves left need", &[4.0, 17.0, 15.0, 65.0]);
const UNITS: Members = (
    "unit",
    "burns makes ramp up down hot cold q0 q1 q2 q3 f0 f1 f2 f3",
    &[1.0, 0.8, 2.3, 4.0, 3.0, 180.0, 410.0, 4.5, 6.1, 7.6, 9.1, 10.8, 13.2, 16.1, 19.5],
);

/// A file of the suite, with 1,000 members and 96 cells.
fn family(model: &str, (family, names, numbers): Members) -> Result<ProblemFile> {
    let list = |entry: &dyn Fn(f64) -> String| Vec::from_iter((0..1000).map(|k| entry(k.into()))).join(", ");
    let column = |(name, first): (&str, &f64)| {
        format!("{name} = [{}]", list(&|k| (first * (1.0 + k / 1e4)).to_string()))
    };
    let columns = Vec::from_iter(names.split(' ').zip(numbers).map(column)).join(", ");
    let members = format!("{{ members = [{}], parameters = {{ {columns} }} }}", list(&|k| k.to_string()));
    let overrides = Overrides::default().with(&format!("families.{family}"), &members).with_steps(96);
    let path = format!("{}/suite/language/{model}.toml", env!("CARGO_MANIFEST_DIR"));
    Ok(ProblemFile::open(path.as_ref(), &overrides)?)
}

/// To read it and to prove its optimum.
fn time(units: usize, cells: usize) -> Result<f64> {
    let text = batteries(units, cells);
    seconds(2, || {
        let solved =
            Job::new(ProblemFile::parse(&text, "batteries".as_ref(), &Overrides::default())?).solve()?;
        if solved.solution().optimal { Ok(()) } else { Err("the optimum is not proven".into()) }
    })
}

/// The most memory that this process has held so far, where Linux tells it. The engines allocate on threads of their own.
fn peak_mebibytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: usize = status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes >> 10)
}

fn growth() -> Result<()> {
    let mut table =
        Table::new(["batteries", "cells", "seconds", "ten times the", "seconds", "ratio", "peak MiB"]);
    // The peak only rises, so they come in the order of their size.
    for (units, cells, grows_in_units) in
        [(1, 3504, false), (50, 96, true), (50, 96, false), (1, 35_040, false)]
    {
        let small = time(units, cells)?;
        let large = if grows_in_units { time(10 * units, cells) } else { time(units, 10 * cells) }?;
        table.row([
            units.to_string(),
            cells.to_string(),
            rounded(small, 2),
            if grows_in_units { "batteries" } else { "cells" }.into(),
            rounded(large, 2),
            rounded(large / small, 2),
            peak_mebibytes().map_or(String::new(), |peak| peak.to_string()),
        ]);
    }
    println!("{}", table.to_markdown());
    Ok(())
}

fn large_families() -> Result<()> {
    let mut table =
        Table::new(["1,000 members over 96 cells", "reading, s", "and transcribing, s", "coefficients"]);
    for (name, members, model) in [("vans", VANS, "depot-100"), ("heating units", UNITS, "district-5")] {
        let read = || family(model, members);
        let transcribe = || -> Result<Transcription> {
            let file = read()?;
            let (model, lowered) = file.model().ok_or("it has no model")?;
            Ok(Transcription::new(model, lowered.cost(), &Options::default())?)
        };
        let [reading, both] = [seconds(3, read)?, seconds(3, transcribe)?].map(|seconds| rounded(seconds, 2));
        table.row([name.into(), reading, both, transcribe()?.program.nonzeros().to_string()]);
    }
    print!("{}", table.to_markdown());
    Ok(())
}

/// With the argument `families`, it leaves the first table out.
fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "families") {
        growth()?;
    }
    large_families()
}
