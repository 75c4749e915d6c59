//! The stored suite: the rows of `benches/suite/targets.csv`, and the cases that no file states.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, de::DeserializeOwned};
use tvp::GridControl;
use tvp_bellman::Subproblem;
use tvp_problem_file::Overrides;

use super::{
    case::{Case, Reference, Source},
    target::Target,
};
use crate::models::Name;

const FOLDER: &str = "benches/suite";
/// The start of the names of the example problems, which is their folder in the workspace.
const EXAMPLES: &str = "examples/problems/";

/// The paper's problems: the cells, the best objective known and the target.
const PAPER: [(Name, usize, f64, f64); 3] = [
    (Name::Lvm, 4096, 0.924_272_44, 0.92430),
    (Name::Lvm, 512, 0.950_297_8, 0.95040),
    (Name::Heat, 1024, 808.182_45, 808.30),
];

/// The fishing problem with a cap: the switches, the best objective known, and as the target the
/// published objective of relaxing and rounding.
const CAPPED: [(usize, f64, f64); 5] = [
    (2, 1.385_129_6, 1.54744),
    (4, 1.354_281_0, 1.42143),
    (6, 1.349_724_8, 1.35341),
    (8, 1.347_078_6, 1.38469),
    (12, 1.346_505_7, 1.35316),
];
/// The grid of those published objectives.
const CAPPED_CELLS: usize = 100;

const LINEAR: &str = "time = { end = 20, steps = 500 }\ncontrols = { a = [0, 1, 2], b = [-1, 1] }\n\
                      cost = { running = 'a*sin(t^1.3) + b*cos(2*t)' }\nswitching = { beta = 0.2, p = 2 }";
/// Controls that tie for the linear cost's optimum may differ by this much in rounding.
const LINEAR_ROUNDING: f64 = 1e-10;

#[derive(Deserialize)]
struct Row {
    file: String,
    best: f64,
    proven: Proven,
    within: f64,
    bound: Option<f64>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Proven {
    Yes,
    No,
}

pub fn all() -> Result<Vec<Case>> {
    Ok(files()?
        .into_iter()
        .chain(paper())
        .chain([linear()?, coarse_aircraft(), fine_home()?, replanned_district()?])
        .chain(capped())
        .collect())
}

/// An example problem, under its file's name alone.
pub fn example(name: &str) -> Result<Case> {
    let case = files()?.into_iter().find(|case| case.name.strip_prefix(EXAMPLES) == Some(name));
    Ok(Case { name: name.into(), ..case.with_context(|| format!("{name} has no row in targets.csv"))? })
}

/// The rows of a table in the suite's folder.
pub fn read_rows<T: DeserializeOwned>(name: &str) -> Result<Vec<T>> {
    let table = workspace().join(FOLDER).join(name);
    csv::Reader::from_path(&table)
        .and_then(|reader| reader.into_deserialize().collect())
        .with_context(|| format!("cannot read {}", table.display()))
}

fn files() -> Result<Vec<Case>> {
    let (folder, rows) = (workspace().join(FOLDER), read_rows::<Row>("targets.csv")?);
    let case = |row: Row| Case {
        name: row.file.trim_start_matches("../").into(),
        source: Source::File(folder.join(&row.file)),
        reference: Reference::Stated(Target {
            bound: row.bound,
            ..Target::within(row.within, row.best, row.proven == Proven::Yes)
        }),
    };
    Ok(rows.into_iter().map(case).collect())
}

pub fn paper() -> impl Iterator<Item = Case> {
    PAPER.into_iter().map(|(name, cells, best, at_most)| Case {
        name: format!("{}, n = {cells}", name.title()),
        source: Source::Paper(name, cells),
        reference: Reference::Stated(Target { best, proven: false, at_most, bound: None }),
    })
}

pub fn capped() -> impl Iterator<Item = Case> {
    CAPPED.into_iter().map(|(switches, best, at_most)| Case {
        name: format!("lotka.toml, {CAPPED_CELLS} steps, {switches} switches"),
        source: Source::ChangedFile(
            workspace().join(EXAMPLES).join("lotka.toml"),
            Overrides::default().with_steps(CAPPED_CELLS).with("max_switches", &switches.to_string()),
        ),
        reference: Reference::Stated(Target { best, proven: false, at_most, bound: None }),
    })
}

/// f8.toml on a grid where the relaxed problem leads into a poor basin. The target is that of the file.
fn coarse_aircraft() -> Case {
    let file = workspace().join(EXAMPLES).join("f8.toml");
    Case {
        name: "f8.toml, 1500 steps".into(),
        source: Source::ChangedFile(file, Overrides::default().with_steps(1500)),
        reference: Reference::Stated(Target { best: 1.6e-6, proven: false, at_most: 1e-4, bound: None }),
    }
}

/// The continuous home on ten times its cells, among which are all controls of the file. It has the file's target.
fn fine_home() -> Result<Case> {
    const NAME: &str = "continuous/home.toml";
    let source =
        Source::ChangedFile(workspace().join(FOLDER).join(NAME), Overrides::default().with_steps(960));
    let reference = Reference::Stated(Target { proven: false, ..target_of(NAME)? });
    Ok(Case { name: format!("{NAME}, 960 steps"), source, reference })
}

/// A day of hourly replans. With its deadline kept at the end of the week, the joined plan is one of the file's own.
/// It only has to be feasible, since later plans also pay for what they leave to the next week.
fn replanned_district() -> Result<Case> {
    const NAME: &str = "language/district-5.toml";
    let deadline = Overrides::default().with("constraints.refilled.at", "168");
    let source = Source::Replanned(workspace().join(FOLDER).join(NAME), deadline, 24);
    let reference = Reference::Stated(Target { at_most: f64::MAX, bound: None, ..target_of(NAME)? });
    Ok(Case { name: format!("{NAME}, a day of replans"), source, reference })
}

fn target_of(name: &str) -> Result<Target> {
    match files()?.into_iter().find(|case| case.name == name).map(|case| case.reference) {
        Some(Reference::Stated(target)) => Ok(target),
        _ => bail!("{name} has no row in targets.csv"),
    }
}

/// A running cost alone is linear in the shares of the values, so one subproblem gives its optimum.
pub fn linear() -> Result<Case> {
    let source = Source::Text(LINEAR.into());
    let instance = source.build()?;
    let (problem, cost) = (instance.problem(), instance.cost());
    let start = GridControl::random(problem.grid(), problem.set(), 0, 0);
    let mut costs = vec![0.0; problem.grid().cells() * problem.set().count()];
    cost.cell_costs(&(&start).into(), &mut costs)?;
    let mut solver = tvp_bellman::Solver::new(problem)?;
    let optimum = solver.solve(Subproblem::from_costs(&start, &costs, u64::MAX))?;
    let best = problem.evaluate(cost, optimum.control)?.objective;
    let target = Target { best, proven: true, at_most: best + LINEAR_ROUNDING, bound: None };
    Ok(Case { name: "a linear cost".into(), source, reference: Reference::Stated(target) })
}

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::{EXAMPLES, all, workspace};

    #[test]
    fn every_case_builds_and_every_problem_file_is_a_case() {
        let cases = all().unwrap();
        for case in &cases {
            case.build().unwrap();
        }
        let listed: Vec<_> =
            cases.iter().filter_map(|case| case.file()).map(|path| path.canonicalize().unwrap()).collect();
        let entries = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let folders = entries(workspace().join("benches/suite")).filter(|path| path.is_dir());
        for path in folders.chain([workspace().join(EXAMPLES)]).flat_map(entries) {
            let is_problem = path.extension().is_some_and(|extension| extension == "toml");
            assert!(!is_problem || listed.contains(&path.canonicalize().unwrap()), "{path:?} has no target");
        }
    }
}
