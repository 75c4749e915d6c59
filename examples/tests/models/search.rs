use tvp::GridControl;
use tvp_models_ode::Lvm;
use tvp_models_pde::Heat;
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::{Solution, Solver};

use crate::{on_threads, open};

fn solve(file: &ProblemFile) -> Solution {
    Solver::new(file.problem(), file.cost()).solve().unwrap()
}

fn parse(text: &str) -> ProblemFile {
    ProblemFile::parse(text, "test.toml".as_ref(), &Overrides::default()).unwrap()
}

#[test]
fn one_call_beats_the_papers_best_on_any_number_of_threads() {
    let (problem, cost) = Lvm::default().build(4096).unwrap();
    let [one, many] =
        [1, 5].map(|threads| on_threads(threads, || Solver::new(&problem, &cost).solve().unwrap()));
    assert_eq!((&one.control, &one.history), (&many.control, &many.history));
    assert!(one.evaluation.objective <= 0.92430 && one.lower_bound.is_none());
    assert!((one.relaxed.unwrap() - 0.917973).abs() < 1e-4);
}

#[test]
fn the_bound_for_heat_lies_between_the_relaxed_cost_and_the_best_known() {
    for (cells, relaxed, best) in [
        (128, 804.096, 806.0780),
        (256, 805.254, 807.2440),
        (512, 805.865, 807.8636),
        (1024, 806.179, 808.1825),
    ] {
        let (problem, cost) = Heat::default().build(cells).unwrap();
        let solution = Solver::new(&problem, &cost).solve().unwrap();
        assert!((relaxed..best).contains(&solution.lower_bound.unwrap()), "{:?}", solution.lower_bound);
        assert!(
            (solution.relaxed.unwrap() - relaxed).abs() < 0.05 && solution.evaluation.objective < best + 0.1,
            "{cells}: {:?}",
            solution.evaluation
        );
    }
}

#[test]
fn small_convex_problems_agree_with_enumeration() {
    for (running, limit) in [
        ("(x - sin(3*t))^2 + 0.1*u^2", ""),
        ("abs(x - 0.3)", ", min_hold = 0.5"),
        ("u*cos(4*t) + x", ", max_starts = 1"),
    ] {
        let file = parse(&format!(
            "time = {{ end = 2, steps = 8 }}\ncontrols.u = {{ values = [-1, 0, 2]{limit} }}\n\
             states.x = {{ initial = 0, rate = 'u - x' }}\ncost.running = '{running}'\nswitching.beta = 0.02"
        ));
        let problem = file.problem();
        let controls = (0..6561u32).map(|code| {
            GridControl::from_indices(
                problem.grid(),
                problem.set(),
                (0..8).map(|k| code / 3u32.pow(k) % 3).collect(),
            )
            .unwrap()
        });
        let feasible = controls.filter(|control| problem.breaches(control).unwrap().is_empty());
        let optimum = feasible
            .map(|control| problem.evaluate(file.cost(), &control).unwrap().objective)
            .fold(f64::INFINITY, f64::min);
        let solution = solve(&file);
        assert!((solution.evaluation.objective - optimum).abs() < 1e-12, "{running}");
        assert!(solution.lower_bound.unwrap() <= optimum, "{running}");
    }
}

#[test]
fn looser_limits_are_never_worse_and_beat_rounding() {
    let objective = |most: usize| {
        solve(&open(
            "lotka.toml",
            &Overrides::default().with_steps(100).with("max_switches", &most.to_string()),
        ))
        .evaluation
        .objective
    };
    let objectives: Vec<f64> = (2..=12).map(objective).collect();
    assert!(objectives.windows(2).all(|pair| pair[1] <= pair[0]), "{objectives:?}");
    for (most, published) in [(2, 1.54744), (4, 1.42143), (6, 1.35341), (8, 1.38469), (12, 1.35316)] {
        assert!(objectives[most - 2] < published);
    }
}

#[test]
fn the_units_of_cost_and_time_do_not_matter() {
    for (cost, time) in [(1e6, 1.0), (1e-6, 1.0), (1.0, 3600.0)] {
        let file = parse(&format!(
            "time = {{ end = '12*{time}', steps = 1200 }}\ncontrols.w = [0, 1]\n\
             states.a = {{ initial = 0.5, rate = 'a*(1 - b - 0.4*w)/{time}' }}\nstates.b = {{ initial = 0.7, rate = 'b*(a - 1 - 0.2*w)/{time}' }}\n\
             cost.running = '((a - 1)^2 + (b - 1)^2)*{cost}/{time}'\nswitching = {{ beta = 0, max_switches = 8 }}"
        ));
        assert!(solve(&file).evaluation.objective / cost <= 1.3456);
    }
}

#[test]
fn a_chattering_optimum_comes_near_the_relaxed_cost() {
    let solution = solve(&open("double-tank.toml", &Overrides::default().with("beta", "0")));
    assert!((4.731..4.732).contains(&solution.evaluation.objective), "{:?}", solution.evaluation);
}

#[test]
fn a_model_that_diverges_for_every_constant_control_is_solved() {
    let file = parse(
        "time = { end = 12, steps = 240 }\ncontrols.b = [0, 1]\nstates.x = { initial = 0.8, rate = 'x^3 - b' }\ncost.running = '(x - 0.7)^2'\nswitching.beta = 1e-3",
    );
    // The easy way to survive is to rest at x = 0, which costs 0.49 per unit of time.
    assert!(solve(&file).evaluation.objective < 0.49 * 12.0 / 4.0);
}

#[test]
fn steep_and_unstable_models_are_solved_and_claim_nothing_false() {
    // Each comes with the objective of a control that release 0.1 found, rounded up.
    for (time, values, state, running, known) in [
        (
            "24, steps = 96",
            "0, 1",
            "50, rate = '10*u - 1'",
            "(1.5 + sin(t))*u + exp(x - 65) + exp(45 - x)",
            1.58,
        ),
        (
            "24, steps = 96",
            "0, 1",
            "50, rate = '10*u - 1'",
            "(1.5 + sin(t))*u + exp(3*x - 195) + exp(135 - 3*x)",
            1.178,
        ),
        ("40, steps = 80", "-1, 0, 1", "0.1, rate = 'x + u'", "x^2 + 0.1*u^2", 7.6),
        ("24, steps = 48", "0, 1", "0, rate = '1e-110*(u - 0.375)'", "1e110*abs(x - 1e-110*sin(t))", 6.95),
    ] {
        let solution = solve(&parse(&format!(
            "time = {{ end = {time} }}\ncontrols.u = [{values}]\nstates.x = {{ initial = {state} }}\n\
             cost.running = '{running}'\nswitching.beta = 0.01\nintegrator.method = 'euler'"
        )));
        let (objective, bound) =
            (solution.evaluation.objective, solution.lower_bound.unwrap_or(f64::NEG_INFINITY));
        assert!(objective <= known && bound <= objective, "{running}: {objective}");
        assert!(!solution.optimal || objective - bound <= 1e-8 * objective.abs(), "{running}");
    }
}

#[test]
fn a_pendulum_that_spins_under_even_shares_is_held_up() {
    let file = parse(
        "time = { end = 100, steps = 200 }\ncontrols.u = [-1, 0, 1]\nintegrator.method = 'euler'\nswitching.beta = 0.01\n\
         states = { x = { initial = 0.1, rate = 'sin(y) + u' }, y = { initial = 0, rate = 'x' } }\n\
         cost.running = 'x^2 + y^2 + 0.1*u^2'",
    );
    let solution = solve(&file);
    assert!(file.states(&solution.control).unwrap()[1].values.iter().all(|angle| angle.abs() < 1.0));
}

#[test]
fn a_long_sum_on_a_few_cells_is_solved_by_trying_all_controls() {
    let problem = |running: &str| {
        parse(&format!(
            r#"time = {{ end = 1, steps = 10 }}
            controls.u = [0, 1]
            states.x = {{ initial = 0.1, rate = "u - x" }}
            cost.running = "({running})/40000 - sin(5*x)"
            switching.beta = 0.001"#
        ))
    };
    let (long, short) = (problem(&vec!["x*u"; 40_000].join("+")), problem("40000*x*u"));
    let objective = |bits: u32| {
        let indices = (0..10).map(|cell| bits >> cell & 1).collect();
        let control =
            GridControl::from_indices(short.problem().grid(), short.problem().set(), indices).unwrap();
        short.problem().evaluate(short.cost(), &control).unwrap().objective
    };
    let (best, solution) = ((0..1024).map(objective).fold(f64::INFINITY, f64::min), solve(&long));
    assert!(solution.optimal && solution.relaxed.is_none(), "{solution:?}");
    assert!((solution.evaluation.objective - best).abs() < 1e-9);
}
