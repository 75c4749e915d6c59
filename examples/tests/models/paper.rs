use tvp::{Cost, Limit, Limits, Problem};
use tvp_bellman::Method;
use tvp_models_ode::Lvm;
use tvp_models_pde::Heat;
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::{Settings, Solution, Solver, Strategy};

use crate::on_threads;

fn samples(problem: &Problem, cost: &dyn Cost, method: Method, count: u64) -> Vec<Solution> {
    let mut settings = Settings::new(Strategy::Paper);
    settings.subproblem.method = method;
    Solver::new(problem, cost)
        .with_settings(&settings)
        .solve_samples(0..count)
        .into_iter()
        .map(Result::unwrap)
        .collect()
}

fn objectives(solutions: &[Solution]) -> impl Iterator<Item = f64> {
    solutions.iter().map(|solution| solution.evaluation.objective)
}

#[test]
fn the_smallest_experiments_agree_with_the_paper() {
    let (problem, cost) = Lvm::default().build(512).unwrap();
    let lvm = samples(&problem, &cost, Method::Fast, 500);
    assert!((objectives(&lvm).fold(9.0, f64::min) - 0.9504).abs() < 0.003);
    assert!((objectives(&lvm).sum::<f64>() / 500.0 - 0.9683).abs() < 0.003);
    let (problem, cost) = Heat::default().build(128).unwrap();
    assert!(
        (objectives(&samples(&problem, &cost, Method::Fast, 100)).fold(1e9, f64::min) / 807.2 - 1.0).abs()
            < 0.0015
    );
}

#[test]
fn neither_the_method_nor_the_threads_change_the_iterates() {
    let (lvm, heat) = (Lvm::default().build(400).unwrap(), Heat::default().build(64).unwrap());
    for (problem, cost) in [(&lvm.0, &lvm.1 as &dyn Cost), (&heat.0, &heat.1)] {
        let fast = on_threads(1, || samples(problem, cost, Method::Fast, 6));
        let textbook = on_threads(3, || samples(problem, cost, Method::Textbook, 6));
        for (fast, textbook) in fast.iter().zip(&textbook) {
            assert_eq!(
                (&fast.history, &fast.control, fast.trials),
                (&textbook.history, &textbook.control, textbook.trials)
            );
        }
    }
}

#[test]
fn a_minimum_run_longer_than_the_radius_does_not_freeze_the_search() {
    let (problem, cost) = Lvm::default().build(120).unwrap();
    let problem = problem
        .with_limits((0..3).fold(Limits::new(), |limits, k| limits.with(k, Limit::MinHold(1.5))))
        .unwrap();
    let start = tvp::GridControl::constant(problem.grid(), problem.set(), &[0, 0, 1]).unwrap();
    let mut settings = Settings::new(Strategy::Paper);
    (settings.radius, settings.acceptance) = (0.1, 0.01);
    let solution = Solver::new(&problem, &cost).with_settings(&settings).with_start(&start).solve().unwrap();
    assert!(solution.evaluation.switches >= 2 && problem.breaches(&solution.control).unwrap().is_empty());
}

#[test]
fn the_strategy_takes_steps_in_any_unit() {
    // One problem, with its day and its control in several units.
    for (day, on) in [(24.0, 1), (86_400.0, 1), (1e-6, 1), (24.0, 1000)] {
        let text = format!(
            "time = {{ end = {day}, steps = 96 }}\ncontrols.u = [0, {on}]\nswitching.beta = '0.01/{on}'\n\
             states.x = {{ initial = 0, rate = '(u/{on} - x)*12/{day}' }}\ncost.running = '(x - 0.5)^2*24/{day}'"
        );
        let file = ProblemFile::parse(&text, "day.toml".as_ref(), &Overrides::default()).unwrap();
        let off = tvp::GridControl::constant(file.problem().grid(), file.problem().set(), &[0]).unwrap();
        let mut settings = Settings::new(Strategy::Paper);
        let solve = |settings: &Settings| {
            Solver::new(file.problem(), file.cost()).with_settings(settings).with_start(&off).solve().unwrap()
        };
        // Staying off costs 6, and switching every two hours less than 1.
        let solution = solve(&settings);
        assert!(solution.evaluation.objective < 1.0, "{day}, {on}: {:?}", solution.evaluation);
        assert_eq!(solution.radius == Some(2.0), day <= 24.0 && on == 1);
        settings.radius = 1e-12;
        assert!(solve(&settings).evaluation.objective < 5.9);
    }
}
