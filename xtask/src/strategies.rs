//! The default strategy beside the paper's.

use std::path::Path;

use anyhow::Result;
use tvp::{Cost, Problem};
use tvp_bellman::Method;
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_report::{Table, rounded};
use tvp_trust_region::{Ingredient, Settings, Solver, Strategy};

use crate::models::Name;

#[derive(clap::Args)]
pub struct Arguments {
    /// The seeds per problem
    #[arg(long, default_value_t = 20)]
    seeds: u64,
    /// Only the problems whose names hold one of these texts
    #[arg(long, value_delimiter = ',', default_value = "")]
    only: Vec<String>,
    /// Leave out the timed runs of the textbook solver, which take about a minute
    #[arg(long)]
    no_textbook: bool,
    /// In place of the comparison, leave out each part of the default strategy in turn
    #[arg(long)]
    ingredients: bool,
}

struct Case<'a> {
    name: String,
    problem: &'a Problem,
    cost: &'a dyn Cost,
    target: f64,
    /// How many runs of the textbook solver its time is compared with.
    textbook_runs: u64,
}

/// The objectives and the times of one strategy over the seeds, each in ascending order.
struct Runs(Vec<f64>, Vec<f64>);

impl Case<'_> {
    fn runs(&self, mut settings: Settings, seeds: u64, without: Option<Ingredient>) -> Runs {
        let run = |seed| {
            settings.seed = seed;
            let solution =
                Solver::new(self.problem, self.cost).with_settings(&settings).without(without).solve();
            solution
                .map_or((f64::INFINITY, 0.0), |solution| (solution.evaluation.objective, solution.seconds))
        };
        let (mut objectives, mut seconds): (Vec<f64>, Vec<f64>) = (0..seeds.max(1)).map(run).unzip();
        objectives.sort_by(f64::total_cmp);
        seconds.sort_by(f64::total_cmp);
        Runs(objectives, seconds)
    }
}

impl Runs {
    fn hits(&self, target: f64) -> String {
        format!("{}/{}", self.0.iter().filter(|&&objective| objective <= target).count(), self.0.len())
    }

    fn seconds(&self) -> f64 {
        self.1.iter().sum::<f64>() / self.1.len() as f64
    }

    fn cells(&self, target: f64) -> [String; 4] {
        [
            self.hits(target),
            rounded(self.0[self.0.len() / 2], 8),
            rounded(self.0[self.0.len() - 1], 8),
            rounded(self.seconds(), 2),
        ]
    }
}

fn open(name: &str, overrides: &Overrides) -> Result<ProblemFile> {
    Ok(ProblemFile::open(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/problems").join(name),
        overrides,
    )?)
}

/// A running cost alone is linear in the shares of the values, so one subproblem gives its optimum.
fn linear() -> Result<(ProblemFile, f64)> {
    let text = "time = { end = 20, steps = 500 }\ncontrols = { a = [0, 1, 2], b = [-1, 1] }\n\
                cost = { running = 'a*sin(t^1.3) + b*cos(2*t)' }\nswitching = { beta = 0.2, p = 2 }";
    let file = ProblemFile::parse(text, "linear".as_ref(), &Overrides::default())?;
    let (problem, mut costs) = (file.problem(), vec![0.0; 500 * 6]);
    let start = tvp::GridControl::random(problem.grid(), problem.set(), 0, 0);
    file.cost().cell_costs(&(&start).into(), &mut costs)?;
    let mut solver = tvp_bellman::Solver::new(problem)?;
    let optimum = problem.evaluate(
        file.cost(),
        solver.solve(tvp_bellman::Subproblem::from_costs(&start, &costs, u64::MAX))?.control,
    )?;
    Ok((file, optimum.objective + 1e-10))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let built = [(Name::Lvm, 4096, 0.92430, 10), (Name::Lvm, 512, 0.95040, 0), (Name::Heat, 1024, 808.30, 2)];
    let built =
        built.into_iter().map(|case| Ok((case, case.0.build(case.1)?))).collect::<Result<Vec<_>>>()?;
    let mut files = Vec::new();
    for (name, target) in [("lotka.toml", 1.3456), ("unstable.toml", 0.020_723_735_6), ("f8.toml", 1e-4)] {
        files.push((name.to_string(), (open(name, &Overrides::default())?, target)));
    }
    if arguments.ingredients {
        files.push(("units.toml".into(), (open("units.toml", &Overrides::default())?, 0.0)));
    } else {
        files.push(("a linear cost".into(), linear()?));
    }
    // The published objectives of relaxing and rounding.
    for (most, target) in [(2, 1.54744), (4, 1.42143), (6, 1.35341), (8, 1.38469), (12, 1.35316)]
        .into_iter()
        .filter(|_| !arguments.ingredients)
    {
        let overrides = Overrides::default().with_steps(100).with("max_switches", &most.to_string());
        files.push((
            format!("lotka.toml, 100 steps, {most} switches"),
            (open("lotka.toml", &overrides)?, target),
        ));
    }
    let built = built.iter().map(|&((name, cells, target, textbook_runs), (ref problem, ref model))| Case {
        name: format!("{}, n = {cells}", name.title()),
        problem,
        cost: model.cost(),
        target,
        textbook_runs,
    });
    let files = files.iter().map(|(name, (file, target))| Case {
        name: name.clone(),
        problem: file.problem(),
        cost: file.cost(),
        target: *target,
        textbook_runs: 0,
    });
    let cases: Vec<Case> = built
        .chain(files)
        .filter(|case| arguments.only.iter().any(|text| case.name.contains(text)))
        .collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let table = one_thread.install(|| {
        if arguments.ingredients {
            ingredients(&cases, arguments.seeds)
        } else {
            comparison(&cases, arguments)
        }
    });
    print!("{}", table.to_markdown());
    Ok(())
}

fn comparison(cases: &[Case], arguments: &Arguments) -> Table {
    let header = [
        "problem",
        "target",
        "default: met",
        "median",
        "worst",
        "seconds",
        "paper: met",
        "median",
        "worst",
        "seconds",
        "textbook run ÷ default",
    ];
    let mut table = Table::new(header);
    for case in cases {
        let [default, paper] = [Strategy::Default, Strategy::Paper]
            .map(|strategy| case.runs(Settings::new(strategy), arguments.seeds, None));
        let mut textbook = Settings::new(Strategy::Paper);
        textbook.subproblem.method = Method::Textbook;
        let ratio = (case.textbook_runs > 0 && !arguments.no_textbook)
            .then(|| rounded(case.runs(textbook, case.textbook_runs, None).seconds() / default.seconds(), 3));
        let cells = [default, paper].map(|runs| runs.cells(case.target)).concat();
        table.row(
            [case.name.clone(), rounded(case.target, 9)]
                .into_iter()
                .chain(cells)
                .chain([ratio.unwrap_or_default()]),
        );
    }
    table
}

fn ingredients(cases: &[Case], seeds: u64) -> Table {
    let mut table = Table::new(["without"].into_iter().chain(cases.iter().map(|case| case.name.as_str())));
    for without in [None].into_iter().chain(Ingredient::ALL.map(Some)) {
        let cell = |case: &Case| {
            let runs = case.runs(Settings::default(), seeds, without);
            let mean = runs.0.iter().sum::<f64>() / runs.0.len() as f64;
            format!("{} in {} s", rounded(mean, 7), rounded(runs.seconds(), 2))
        };
        table.row(
            [without.map_or("nothing".into(), |part| format!("{part:?}"))]
                .into_iter()
                .chain(cases.iter().map(cell)),
        );
    }
    table
}
