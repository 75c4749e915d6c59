//! What a solve says of a linear problem: its bound, its prices, its conflicts, and why it refuses one.

use std::sync::Mutex;

use tvp_solve::{
    Columns, Control, ErrorKind, Job, Observer, Overrides, ProblemFile, Progress, Solved,
    trust_region::{self, Ending, Solver, Status},
};

use crate::{is_near, parse, solve};

const DISPATCH: &str = "time = { end = 2, steps = 4 }
    controls.on = { values = [0, 1], start_cost = 100, before = { value = 0 } }
    controls.coal = { min = 0, max = 200 }
    controls.gas = { min = 0, max = 80 }
    definitions.load = 'if(t < 0.5, 20, if(t < 1, 60, if(t < 1.5, 130, 90)))'
    constraints = { range = '30*on <= coal <= 100*on', balance = 'coal + gas == load' }
    cost.running = '20*coal + 70*gas'";

fn open(path: &str, changes: &[(&str, &str)]) -> Job {
    let overrides = changes.iter().fold(Overrides::default(), |all, (key, value)| all.with(key, value));
    Job::new(
        ProblemFile::open(format!("{}/{path}.toml", env!("CARGO_MANIFEST_DIR")).as_ref(), &overrides)
            .unwrap(),
    )
}

fn objective(solved: &Solved) -> f64 {
    solved.solution().evaluation.objective
}

/// Thirty on/off units, of which the cheapest `t + 1` are needed in each of three cells.
fn thirty_units(more: &str) -> String {
    let sum = |term: fn(usize) -> String| Vec::from_iter((1..=30).map(term)).join(" + ");
    format!(
        "time = {{ end = 3, steps = 3 }}\nswitching.beta = 0\n{}constraints.demand = '{} >= floor(t) + 1'\ncost.running = '{}{more}'",
        String::from_iter((1..=30).map(|k| format!("controls.u{k} = [0, 1]\n"))),
        sum(|k| format!("u{k}")),
        sum(|k| format!("{k}*u{k}")),
    )
}

#[test]
fn the_marginal_unit_sets_the_price_of_a_balance() {
    let solved = solve(DISPATCH);
    assert!(solved.solution().optimal && is_near(objective(&solved), 4350.0));
    assert_eq!(solved.solution().continuous.controls, [[0.0, 60.0, 100.0, 90.0], [20.0, 0.0, 30.0, 0.0]]);
    let prices =
        [solved.shadow_prices("balance").unwrap(), &solved.shadow_prices("range.2").unwrap()[1..]].concat();
    assert!(
        prices
            .iter()
            .zip([70.0, 20.0, 70.0, 20.0, 0.0, -50.0, 0.0])
            .all(|(&price, expected)| is_near(price, expected)),
        "{prices:?}"
    );
}

#[test]
fn the_example_of_the_page_on_plants_is_right() {
    let solved = solve(
        include_str!("../../../docs/plants.md").split("```").nth(1).unwrap().trim_start_matches("toml"),
    );
    let prices = solved.shadow_prices("balance").unwrap().iter().zip([70.0, 20.0, 70.0, 20.0]);
    assert!(solved.solution().optimal && is_near(objective(&solved), 8600.0));
    assert!(prices.filter(|&(&price, expected)| is_near(price, expected)).count() == 4);
}

#[test]
fn prices_are_the_derivatives_of_the_optimum() {
    let text = |[fuse, goal, low]: [f64; 3]| {
        format!(
            "time = {{ end = 3, steps = 6 }}\ncontrols.p = {{ min = -5, max = 5 }}
            states.e = {{ initial = 1, rate = 'if(p > 0, 0.9*p, p/0.9) - 0.1*e', min = 0 }}
            constraints.fuse = 'p <= {fuse}'\nconstraints.goal = {{ require = 'e >= {goal}', at = 'end' }}
            constraints.low = {{ require = 'e >= {low}', to = 2, penalty = 0.2 }}
            cost.running = '(2 + sin(3*t))*p - 0.3*max(p - 1, 0)'"
        )
    };
    let (sides, solved) = ([2.0, 2.5, 1.6], solve(&text([2.0, 2.5, 1.6])));
    for (k, (name, time)) in [("fuse", 0.5), ("goal", 1.0), ("low", 0.5)].into_iter().enumerate() {
        let mut moved = sides;
        moved[k] += 1e-4;
        let derivative = (objective(&solve(&text(moved))) - objective(&solved)) / 1e-4;
        let price = time * solved.shadow_prices(name).unwrap().iter().sum::<f64>();
        assert!(price.abs() > 0.01 && (price - derivative).abs() < 1e-6, "{name}: {price}, {derivative}");
    }
}

#[test]
fn with_integers_alone_only_a_broken_soft_constraint_has_a_price() {
    let text = "time = { end = 2, steps = 2 }\ncontrols.u = [0, 1]\nswitching.beta = 0\ncost.running = '-5*u*(t < 1)'
        constraints = { hard = 'u <= 1', soft = { require = 'u <= 0.5', penalty = 3 } }";
    let solved = solve(text);
    assert_eq!(solved.engine(), None);
    assert_eq!(
        [solved.shadow_prices("hard").unwrap(), solved.shadow_prices("soft").unwrap()],
        [[0.0, 0.0], [-3.0, 0.0]]
    );
}

#[test]
fn a_conflict_names_only_what_takes_part_and_when() {
    let text = "time = { end = 8, steps = 8 }\ncontrols.p = { min = -3, max = 3 }
        states.e = { initial = 2, rate = 'p', min = 0, max = 20 }\ncost.running = '(1 + t)*p'
        constraints = { fuse = 'p + 4 <= 5', ready = { require = 'e >= 19.5', at = 6 }, other = 'p >= -2' }";
    let solved = solve(text);
    let error = solved.check_feasible().unwrap_err();
    assert_eq!((solved.solution().status, error.kind()), (Status::Infeasible, ErrorKind::Infeasible));
    assert_eq!(
        error.conflict(),
        ["the constraint `fuse` from t = 0 to 1", "the constraint `ready` at t = 6"]
    );
    assert!(error.to_string().contains("`ready` is missed by 11.5 at t = 6"), "{error}");
}

#[test]
fn a_conflict_that_needs_whole_numbers_names_the_limit() {
    let text = "time = { end = 6, steps = 6 }\nswitching.beta = 0\ncontrols.p = { min = 0, max = 4 }\ncost.running = 'p'
        controls.on = { values = [0, 1], min_up = 3, max_starts = 2 }\nconstraints.range = '3*on <= p <= 4*on'
        states.e = { initial = 1, rate = 'p - 1', min = 0, max = 4 }";
    let conflict = solve(text).check_feasible().unwrap_err().conflict().join("; ");
    assert!(
        ["min_up = 3 of `on`", "`e.min`", "`e.max`", "`range.1`"].iter().all(|part| conflict.contains(part)),
        "{conflict}"
    );
    assert!(!conflict.contains("max_starts"), "{conflict}");
    let without_a_plan =
        Job::new(parse(&format!("{text}\nconstraints.more = {{ require = 'p >= 5', at = 2 }}"))).solve();
    assert_eq!(without_a_plan.err().unwrap().conflict(), ["the constraint `more` at t = 2"]);
}

#[test]
fn a_range_may_be_far_wider_than_needed() {
    for balance in ["grid == p", "grid >= p", "grid - spare == p"] {
        let solved = solve(&format!(
            "time = {{ end = 2, steps = 2 }}\nconstraints.balance = '{balance}'\ncost.running = 'grid'
            controls = {{ p = {{ min = -3, max = 3 }}, grid = {{ min = -1e11, max = 1e11 }}, spare = {{ min = 0, max = 1e11 }} }}
            states.e = {{ initial = 2, rate = 'p', min = 0, max = 10 }}"
        ));
        assert!(solved.solution().optimal && is_near(objective(&solved), -2.0), "{balance}: {solved}");
    }
}

#[test]
fn a_plan_that_needs_the_tolerance_is_not_called_infeasible() {
    let text = "time = { end = 1, steps = 2 }\ncontrols = { p = { min = 0, max = 1 }, q = { min = 0, max = 1 } }\ncost.running = '-q'
        states.e = { initial = 0, rate = 'p' }\nconstraints.full = { require = 'e >= 1.0000002', at = 'end' }";
    let solved = solve(text);
    assert!(solved.solution().status == Status::Converged && is_near(objective(&solved), -1.0), "{solved}");
}

#[test]
fn a_plan_keeps_to_the_open_side_of_a_jump() {
    // The bonus needs a little power, and that needs the unit on.
    let text = "time = { end = 2, steps = 2 }\ncontrols = { on = [0, 1], p = { min = 0, max = 4 } }\nswitching.beta = 0
        constraints.range = 'p <= 4*on'\ncost.running = 'on + p - if(p > 0, 3, 0)'";
    let solved = solve(text);
    assert!(
        (-4.0..-3.999).contains(&objective(&solved)) && solved.solution().lower_bound <= Some(-4.0),
        "{solved}"
    );
}

#[test]
fn too_many_combinations_are_solved_evaluated_and_shifted_without_a_list() {
    let solved = solve(&thirty_units(""));
    assert!(solved.solution().optimal && objective(&solved) == 1.0 + 3.0 + 6.0);
    let (problem, json) = (solved.file().problem(), serde_json::to_string(&solved).unwrap());
    assert!(problem.set().is_partial() && problem.set().count() == 3);
    assert_eq!(
        serde_json::from_str::<tvp::Problem>(&serde_json::to_string(problem).unwrap()).unwrap(),
        *problem
    );
    let refusal = Solver::new(problem, solved.file().cost()).solve();
    assert!(matches!(refusal, Err(trust_region::Error::Input(tvp::Error::PartialSet))));
    assert!(tvp_bellman::Solver::new(problem).is_err());

    let evaluate = |control: Control| Job::new(parse(&thirty_units(""))).evaluate(&control);
    assert_eq!(evaluate(Control::Json(json)).unwrap().evaluation().objective, 10.0);
    let all = |last: f64| {
        (1..=30).fold(Columns::default(), |all, k| {
            all.with(&format!("u{k}"), &[if k == 30 { last } else { 1.0 }])
        })
    };
    assert_eq!(evaluate(Control::Columns(all(1.0))).unwrap().evaluation().objective, 3.0 * 465.0);
    assert!(evaluate(Control::Columns(all(2.0))).err().unwrap().to_string().contains("`u30`"));
    assert_eq!(
        objective(&Job::after(&solved, 1, &Overrides::default()).unwrap().solve().unwrap()),
        3.0 + 6.0 + 10.0
    );
}

#[test]
fn what_neither_way_can_take_is_refused_with_its_cause() {
    let error =
        Job::new(parse(&format!("controls.p = {{ min = 0, max = 1 }}\n{}", thirty_units(" + floor(p)"))))
            .solve()
            .err()
            .unwrap();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(
        ["more than the limit", "the running cost", "`floor`"]
            .iter()
            .all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

#[test]
fn without_a_bound_the_summary_speaks_of_no_gap() {
    let summary = open("problems/least-time", &[]).solve().unwrap().to_string();
    assert!(summary.contains("\nrelaxed ") && !summary.contains("\ngap "), "{summary}");
    assert!(solve(DISPATCH).to_string().contains("\ngap "));
}

#[test]
fn the_readmes_example_and_the_depot_are_proven() {
    // The optima are those of HiGHS.
    for (path, optimum) in
        [("problems/island", 33.714_366), ("../benches/suite/plants/depot-24", 390.763_871)]
    {
        let solved = open(path, &[]).solve().unwrap();
        assert!(
            solved.solution().ending == Some(Ending::Proven) && is_near(objective(&solved), optimum),
            "{solved}"
        );
    }
}

const PUMPS: &str = "../benches/suite/plants/pumps-12";

#[test]
fn a_seed_decides_the_result_and_the_gap_ends_the_search() {
    let run = |threads| {
        open(PUMPS, &[("threads", threads), ("effort", "0.1"), ("seed", "3")])
            .solve()
            .unwrap()
            .solution()
            .clone()
    };
    let (one, many) = (run("1"), run("3"));
    assert_eq!(
        (&one.control, &one.history, one.lower_bound),
        (&many.control, &many.history, many.lower_bound)
    );
    for path in [PUMPS, "../benches/suite/search/loads"] {
        let loose = open(path, &[("gap", "0.2")]).solve().unwrap();
        assert!(loose.solution().ending == Some(Ending::WithinGap) && !loose.solution().optimal, "{loose}");
        assert!(loose.solution().lower_bound.unwrap() >= 0.8 * objective(&loose));
    }
}

#[test]
fn a_stop_returns_the_best_plan_and_a_start_is_never_lost() {
    /// Stops at the first plan.
    struct Impatient(Mutex<Vec<Progress>>);
    impl Observer for Impatient {
        fn iteration(&self, progress: &Progress) {
            self.0.lock().unwrap().push(progress.clone());
        }

        fn should_stop(&self) -> bool {
            self.0.lock().unwrap().iter().any(|progress| progress.objective.is_finite())
        }
    }
    let observer = Impatient(Mutex::default());
    let stopped = open(PUMPS, &[]).solve_observed(&observer).unwrap();
    let last = observer.0.into_inner().unwrap().pop().unwrap();
    assert_eq!((stopped.solution().status, last.objective), (Status::Interrupted, objective(&stopped)));
    assert!(last.lower_bound.unwrap() < last.objective && last.lower_bound == stopped.solution().lower_bound);

    let start = Control::Json(serde_json::to_string(&stopped).unwrap());
    let again = |changes: &[(&str, &str)]| open(PUMPS, changes).with_start(&start).unwrap().solve().unwrap();
    let at_once = again(&[("time_limit", "0")]);
    assert_eq!(
        (at_once.solution().status, &at_once.solution().control),
        (Status::TimeLimit, &stopped.solution().control)
    );
    assert_eq!(again(&[("effort", "0.05")]).solution().history[0], objective(&stopped));
    // Even a run without any time keeps the limits.
    let hurried = open(PUMPS, &[("time_limit", "0"), ("controls.u3.min_total_up", "5")]).solve().unwrap();
    assert!(hurried.file().problem().breaches(&hurried.solution().control).unwrap().is_empty());
}

fn with_ranges(controls: &str, rest: &str) -> String {
    format!("time = {{ end = 10, steps = 10 }}\n{controls}\n{rest}")
}

#[test]
fn a_range_that_is_far_too_wide_changes_nothing() {
    let rest =
        "states.x = { initial = 0, rate = 'p - 0.1*x' }\ncost.running = 'abs(x - 3*sin(t)) + 0.1*abs(p)'";
    let [narrow, wide] = ["10", "1e12"]
        .map(|most| solve(&with_ranges(&format!("controls.p = {{ min = -{most}, max = {most} }}"), rest)));
    assert!(wide.solution().optimal && is_near(objective(&wide), objective(&narrow)));
}

#[test]
fn a_demand_that_holds_only_within_its_tolerance_is_not_infeasible() {
    for demand in ["'p >= 1.0000005'", "{ require = 'x >= 10.000008', at = 'end' }"] {
        let rest =
            format!("states.x = {{ initial = 0, rate = 'p' }}\nconstraints.a = {demand}\ncost.running = 'p'");
        let solved = solve(&with_ranges("controls.p = { min = 0, max = 1 }", &rest));
        assert!(solved.solution().optimal && is_near(objective(&solved), 10.0), "{demand}");
    }
}

#[test]
fn the_forward_search_takes_over_where_rounding_ruins_the_program() {
    // An error in the first cell grows by a factor of 10¹³.
    let text = "time = { end = 10, steps = 200 }
        controls.p = { min = -20, max = 20 }
        states = { x = { initial = 0.1, rate = 'v' }, v = { initial = 0, rate = '9.81*x + p' } }
        cost.running = 'abs(p) + abs(x)'";
    let (solved, file) = (solve(text), parse(text));
    let forward = Solver::new(file.problem(), file.cost()).solve().unwrap().evaluation.objective;
    assert!(objective(&solved) <= forward && forward < 1.0, "{}, {forward}", objective(&solved));
    assert!(solved.solution().lower_bound.is_none_or(|bound| bound <= objective(&solved)));
}
