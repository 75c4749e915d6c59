//! The forward search and the whole default strategy against enumeration, under every kind of limit.

use rand::{RngExt, seq::IndexedRandom};
use tvp::{Cost, GridControl, Problem, Tangent};
use tvp_beam::Search;
use tvp_models_ode::{Integrator, Method, Model, OdeCost, Quadrature, Scalar, Structure};
use tvp_relaxation::Relaxation;
use tvp_trust_region::{Ending, Error, Settings, Solver};

use crate::random::*;

/// Two states with random coefficients. The convex kind has kinks, and the other can diverge.
struct Random {
    numbers: [f64; 8],
    controls: usize,
    is_convex: bool,
}

impl Model for Random {
    fn initial(&self) -> &[f64] {
        &self.numbers[..2]
    }

    fn controls(&self) -> usize {
        self.controls
    }

    fn rate<S: Scalar>(&self, t: f64, x: &[S], u: &[S], rate: &mut [S]) {
        let (c, first, last) = (self.numbers, u[0] * 0.3, u[self.controls - 1] * 0.3);
        rate[0] = x[1] * c[2] + first * last - first + t * c[3];
        rate[1] = last - x[1] * c[4].abs();
        if !self.is_convex {
            rate[1] += x[0].sin() * first + (x[0] + 3.0).sqrt() * c[5];
        }
    }

    fn running_cost<S: Scalar>(&self, t: f64, x: &[S], u: &[S]) -> S {
        let c = self.numbers;
        let own = (u[0] * (t + c[6])).sin() * (u[self.controls - 1] + 1.0) * 0.2;
        let convex = (x[0] - c[7]).abs() + (x[1] - 0.2).max(0.0) * 30.0 + (x[0] + x[1]).powi(2) * 0.3 + own;
        if self.is_convex { convex } else { convex - (x[1] * 3.0).cos() }
    }

    fn terminal_cost<S: Scalar>(&self, x: &[S]) -> S {
        -x[0].min(self.numbers[5]) * 5.0
    }

    fn structure(&self) -> Structure {
        let mut structure = Structure::default();
        structure.convex = self.is_convex;
        structure
    }
}

/// A problem, its cost, and its optimum, which is +∞ where no control is feasible and finite.
fn instance(seed: u64, is_convex: bool) -> (Problem, OdeCost<Random>, f64) {
    let rng = &mut rng(seed);
    let set = random_set(rng);
    let free = random_problem(rng, &set, most_cells(&set, 2000.0));
    let problem = if rng.random_bool(0.9) { random_limits(rng, &free, 3).0 } else { free };
    let method = *[Method::Euler, Method::Rk4, Method::Rk4, Method::Radau].choose(rng).unwrap();
    let quadrature = *[Quadrature::Integrator, Quadrature::Trapezoid].choose(rng).unwrap();
    let numbers = std::array::from_fn(|_| rng.random_range(-1.0..1.0));
    let integrator = Integrator::new(method, rng.random_range(1..=2)).with_quadrature(quadrature);
    let cost =
        OdeCost::new(Random { numbers, controls: set.dimension(), is_convex }, problem.grid(), integrator)
            .unwrap();
    let optimum = all_controls(set.count(), problem.grid().cells())
        .map(|indices| GridControl::from_indices(problem.grid(), &set, indices).unwrap())
        .map(|control| objective(&problem, &cost, &control))
        .fold(f64::INFINITY, f64::min);
    (problem, cost, optimum)
}

fn objective(problem: &Problem, cost: &dyn Cost, control: &GridControl) -> f64 {
    let evaluation =
        problem.breaches(control).unwrap().is_empty().then(|| problem.evaluate(cost, control).ok());
    evaluation.flatten().map_or(f64::INFINITY, |evaluation| evaluation.objective)
}

fn both_searches<'a>(problem: &'a Problem, cost: &'a dyn Cost, tangent: Tangent) -> [Search<'a>; 2] {
    [Search::new, Search::one_automaton_per_control].map(|new| new(problem, cost, tangent.clone()).unwrap())
}

fn agree(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 1e-10 * (1.0 + a.abs().min(b.abs()))
}

fn width(width: usize) -> tvp_beam::Settings {
    let mut settings = tvp_beam::Settings::default();
    settings.width = width;
    settings
}

#[test]
fn an_unbounded_beam_equals_enumeration() {
    let mut feasible = 0;
    for seed in 0..400 {
        let (problem, cost, optimum) = instance(seed, false);
        feasible += usize::from(optimum.is_finite());
        for search in both_searches(&problem, &cost, Tangent::flat(&problem, 2)) {
            let pass = search.pass(&width(usize::MAX)).unwrap();
            let found = pass
                .finalists
                .first()
                .map_or(f64::INFINITY, |best| objective(&problem, &cost, &best.control));
            assert!(agree(found, optimum) && agree(pass.lower_bound, optimum), "{seed}: {found}, {optimum}");
            assert_eq!(pass.finalists.is_empty(), optimum.is_infinite(), "{seed}");
        }
    }
    assert!((200..400).contains(&feasible), "{feasible}");
}

#[test]
fn a_pass_among_some_controls_equals_their_enumeration() {
    for seed in 0..100 {
        let (problem, cost, _) = instance(seed, false);
        let allows = |cell: usize, value: u32| !(cell as u64 * 7 + u64::from(value) + seed).is_multiple_of(4);
        let optimum = all_controls(problem.set().count(), problem.grid().cells())
            .filter(|indices| indices.iter().enumerate().all(|(cell, &value)| allows(cell, value)))
            .map(|indices| GridControl::from_indices(problem.grid(), problem.set(), indices).unwrap())
            .fold(f64::INFINITY, |least, control| least.min(objective(&problem, &cost, &control)));
        for search in both_searches(&problem, &cost, Tangent::flat(&problem, 2)) {
            let pass = search.pass_among(&width(usize::MAX), &allows).unwrap();
            assert!(agree(pass.lower_bound, optimum), "{seed}: {}, {optimum}", pass.lower_bound);
        }
    }
}

#[test]
fn narrow_beams_keep_the_limits_and_give_true_bounds() {
    let (mut bounds, mut misses) = (0, 0);
    for seed in 0..300 {
        let (problem, cost, optimum) = instance(seed, true);
        let relaxation = Relaxation::new(&problem, &cost);
        let relaxed =
            if seed % 2 == 0 { relaxation } else { relaxation.with_windows_and_totals() }.solve().unwrap();
        for search in both_searches(&problem, &cost, relaxed.tangent.unwrap()) {
            for (nodes, cutoff) in [(1, f64::INFINITY), (3, optimum + 0.5), (8, f64::INFINITY)] {
                let mut settings = width(nodes);
                (settings.cutoff, settings.diversity, settings.gap, settings.finalists) =
                    (cutoff, 0.9, 1.0, 3);
                let pass = search.pass(&settings).unwrap();
                assert!(
                    pass.lower_bound < optimum || agree(pass.lower_bound, optimum),
                    "{seed}: {pass:?}, {optimum}"
                );
                for finalist in &pass.finalists {
                    assert!(
                        agree(finalist.objective, objective(&problem, &cost, &finalist.control)),
                        "{seed}"
                    );
                }
                bounds += usize::from(pass.lower_bound.is_finite());
                misses +=
                    usize::from(pass.finalists.first().is_some_and(|best| !agree(best.objective, optimum)));
            }
        }
    }
    // Only a pass that misses the optimum could give a false bound.
    assert!(bounds > 1000 && misses > 100, "{bounds}, {misses}");
}

#[test]
fn the_default_strategy_claims_nothing_false() {
    let (mut proven, mut open) = (0, 0);
    for seed in 0..400 {
        let (problem, cost, optimum) = instance(seed, seed % 2 == 0);
        let mut settings = Settings::default();
        settings.effort = if seed % 4 < 2 { 1.0 } else { 1e-6 };
        let solution = match Solver::new(&problem, &cost).with_settings(&settings).solve() {
            Err(Error::Infeasible { .. } | Error::Cost(_)) if optimum.is_infinite() => continue,
            other => other.unwrap(),
        };
        let found = objective(&problem, &cost, &solution.control);
        assert_eq!((found, solution.failure), (solution.evaluation.objective, None), "{seed}");
        assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum), "{seed}");
        assert!(solution.relaxed.is_none_or(|relaxed| relaxed <= solution.evaluation.cost), "{seed}");
        assert!(
            agree(found, optimum) || (!solution.optimal && settings.effort < 1.0),
            "{seed}: {found}, {optimum}"
        );
        assert_eq!(solution.optimal, solution.ending == Some(Ending::Proven), "{seed}");
        *(if solution.optimal { &mut proven } else { &mut open }) += 1;
    }
    assert!(proven > 150 && open > 20, "{proven}, {open}");
}
