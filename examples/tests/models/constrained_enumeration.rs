//! The default strategy under constraints, against enumeration with a simulation of the test's own.

use rand::{RngExt, seq::IndexedRandom};
use tvp::{GridControl, check_gradient, check_methods};
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::{Error, Settings, Solver, Status};

use crate::random::*;

/// The time, the two states and the two controls.
type Point = [f64; 5];
type Side = (&'static str, fn(Point) -> f64);

/// The first four keep a problem convex under `<=`, and the last two need no state.
const SIDES: [Side; 8] = [
    ("x", |[_, x, ..]| x),
    ("y - 0.3*t", |[t, _, y, ..]| y - 0.3 * t),
    ("x + y + 0.5*u", |[_, x, y, u, _]| x + y + 0.5 * u),
    ("x^2 + abs(y)", |[_, x, y, ..]| x * x + y.abs()),
    ("sin(2*x)*y", |[_, x, y, ..]| (2.0 * x).sin() * y),
    ("v*x", |[_, x, _, _, v]| v * x),
    ("u + v - 0.4*t", |[t, _, _, u, v]| u + v - 0.4 * t),
    ("u*v", |[.., u, v]| u * v),
];
const CELLS: usize = 4;
const VALUES: usize = 6;

struct Demand {
    side: usize,
    relation: &'static str,
    bound: f64,
    cells: std::ops::Range<usize>,
    is_instant: bool,
    penalty: Option<f64>,
}

impl Demand {
    const EQUALITY_TOLERANCE: f64 = 0.21;

    fn random(rng: &mut Rng) -> Self {
        let (first, is_instant) = (rng.random_range(0..CELLS), rng.random_bool(0.4));
        let relation = if is_instant && rng.random() { "==" } else { *["<=", ">="].choose(rng).unwrap() };
        let cells = match (is_instant, rng.random()) {
            (true, _) => first..first + 1,
            (false, true) => first..rng.random_range(first + 1..=CELLS),
            (false, false) => 0..CELLS,
        };
        let room = match relation {
            "<=" => 0.7,
            ">=" => -0.4,
            _ => 0.0,
        };
        let (side, penalty) = (rng.random_range(0..SIDES.len()), rng.random_bool(0.25).then_some(1.5));
        Self { side, relation, bound: room + rng.random_range(-0.7..0.7), cells, is_instant, penalty }
    }

    fn text(&self) -> String {
        let [from, to] = [self.cells.start, self.cells.end].map(|border| STEP * border as f64);
        let mut keys =
            if self.is_instant { format!("at = {to}") } else { format!("from = {from}, to = {to}") };
        keys.extend(self.penalty.map(|penalty| format!(", penalty = {penalty}")));
        keys.extend((self.relation == "==").then(|| format!(", tolerance = {}", Self::EQUALITY_TOLERANCE)));
        format!("{{ require = '{} {} {}', {keys} }}", SIDES[self.side].0, self.relation, self.bound)
    }

    /// What the tests of a cell add to F: +∞ for a hard constraint that is broken.
    fn price(&self, cell: usize, [start, end]: [Point; 2]) -> f64 {
        let is_exempt = cell == 0 && self.penalty.is_none() && !SIDES[self.side].0.contains(['u', 'v']);
        let points = if self.is_instant || is_exempt { &[end][..] } else { &[start, end] };
        let price = |&point: &Point| {
            let excess = SIDES[self.side].1(point) - self.bound;
            let (violation, tolerance) = match self.relation {
                "<=" => (excess.max(0.0), 1e-6),
                ">=" => ((-excess).max(0.0), 1e-6),
                _ => (excess.abs(), Self::EQUALITY_TOLERANCE),
            };
            match self.penalty {
                Some(penalty) => penalty * violation * if self.is_instant { 1.0 } else { STEP / 2.0 },
                None if violation > tolerance => f64::INFINITY,
                None => 0.0,
            }
        };
        points.iter().filter(|_| self.cells.contains(&cell)).map(price).sum()
    }
}

struct Instance {
    numbers: [f64; 5],
    /// The factor of the term that makes the dynamics non-linear.
    bend: f64,
    demands: Vec<Demand>,
    file: ProblemFile,
}

impl Instance {
    fn random(seed: u64) -> Self {
        let rng = &mut rng(seed);
        let numbers @ [x, y, a, b, c]: [f64; 5] = std::array::from_fn(|_| rng.random_range(-0.5..0.5));
        let demands: Vec<Demand> = (0..rng.random_range(1..=3)).map(|_| Demand::random(rng)).collect();
        let (bend, term) = if seed.is_multiple_of(3) { (1.0, "+ sin(x)*u") } else { (0.0, "") };
        let limit = ["", ", min_up = 1", ", max_starts = 1", ", min_total_up = 1"].choose(rng).unwrap();
        let mut text = format!(
            "time = {{ end = 2, steps = {CELLS} }}\nintegrator.method = 'euler'\nswitching.beta = {}\n\
             controls = {{ u = [-1, 0, 1], v = {{ values = [0, 1]{limit} }} }}\n\
             states.x = {{ initial = {x}, rate = 'u + {a}*y' }}\n\
             states.y = {{ initial = {y}, rate = 'v - 0.4 - 0.2*y {term}' }}\n\
             cost.running = '{b}*x + (y - {c})^2 + 0.2*v*t + 0.1*u^2'\n",
            [0.0, 0.05, 0.5].choose(rng).unwrap()
        );
        text.extend(
            demands.iter().enumerate().map(|(k, demand)| format!("constraints.c{k} = {}\n", demand.text())),
        );
        let file = ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
        Self { numbers, bend, demands, file }
    }

    fn control(&self, indices: Vec<u32>) -> GridControl {
        GridControl::from_indices(self.file.problem().grid(), self.file.problem().set(), indices).unwrap()
    }

    /// J, or +∞ for a control that is not feasible.
    fn objective(&self, control: &GridControl) -> f64 {
        let ([mut x, mut y, a, b, c], mut cost) = (self.numbers, 0.0);
        for (cell, value) in control.to_reals().chunks(2).enumerate() {
            let (t, u, v) = (STEP * cell as f64, value[0], value[1]);
            let start = [t, x, y, u, v];
            cost += STEP * (b * x + (y - c).powi(2) + 0.2 * v * t + 0.1 * u * u);
            (x, y) = (x + STEP * (u + a * y), y + STEP * (v - 0.4 - 0.2 * y + self.bend * x.sin() * u));
            let ends = [start, [t + STEP, x, y, u, v]];
            cost += self.demands.iter().map(|demand| demand.price(cell, ends)).sum::<f64>();
        }
        let problem = self.file.problem();
        if !problem.breaches(control).unwrap().is_empty() {
            return f64::INFINITY;
        }
        problem.evaluation(&control.to_schedule(), cost).objective
    }

    fn optimum(&self) -> f64 {
        let objectives = all_controls(VALUES, CELLS).map(|indices| self.objective(&self.control(indices)));
        objectives.fold(f64::INFINITY, f64::min)
    }
}

#[test]
fn the_optimum_is_found_and_nothing_false_is_claimed() {
    let (mut proven, mut open, mut infeasible, mut refused) = (0, 0, 0, 0);
    for seed in 0..500 {
        let (instance, mut settings) = (Instance::random(seed), Settings::default());
        let (file, optimum, is_hurried) = (&instance.file, instance.optimum(), seed % 2 == 1);
        settings.effort = if is_hurried { 1e-6 } else { 1.0 };
        let solution = match Solver::new(file.problem(), file.cost()).with_settings(&settings).solve() {
            Err(Error::Infeasible { .. }) if optimum.is_infinite() => {
                refused += 1;
                continue;
            }
            other => other.unwrap(),
        };
        let found = instance.objective(&solution.control);
        assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum + 1e-12), "{seed}: {solution:?}");
        assert!(file.problem().breaches(&solution.control).unwrap().is_empty(), "{seed}");
        assert_eq!(
            solution.constraints.iter().all(|each| each.kept || each.soft),
            found.is_finite(),
            "{seed}"
        );
        match solution.status {
            Status::Converged => {
                assert!(
                    (found - solution.evaluation.objective).abs() < 1e-12,
                    "{seed}: {found}, {solution:?}"
                );
                assert!(
                    found < optimum + 1e-9 || (is_hurried && !solution.optimal),
                    "{seed}: {found}, {optimum}"
                );
                *(if solution.optimal { &mut proven } else { &mut open }) += 1;
            }
            Status::Infeasible => {
                assert!(optimum.is_infinite() && !solution.optimal, "{seed}: {optimum}");
                infeasible += 1;
            }
            Status::BreaksConstraints => {
                assert!(is_hurried && found.is_infinite() && !solution.optimal, "{seed}")
            }
            other => panic!("{seed}: {other}"),
        }
    }
    assert!(
        proven > 150 && open > 10 && infeasible > 20 && refused > 5,
        "{proven} {open} {infeasible} {refused}"
    );
}

#[test]
fn soft_constraints_have_exact_derivatives() {
    for seed in 0..100 {
        let (instance, rng) = (Instance::random(seed), &mut rng(seed));
        let control = instance.control((0..CELLS).map(|_| rng.random_range(0..VALUES as u32)).collect());
        let check = check_methods(instance.file.cost(), &control).unwrap();
        assert!(check.passed(), "{seed}:\n{check}");
        let reals: Vec<f64> = (0..2 * CELLS).map(|_| rng.random()).collect();
        let check = check_gradient(instance.file.cost(), &reals).unwrap();
        assert!(check.passed(), "{seed}: {check:?}");
    }
}
