//! How the time and the memory of a linear program grow with its cells and its units.

use tvp_benches::{Result, seconds};
use tvp_report::{Table, rounded};
use tvp_solve::{Job, Overrides, ProblemFile};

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

fn main() -> Result<()> {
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
    print!("{}", table.to_markdown());
    Ok(())
}
