//! Plants with curves: no false bound or verdict beside a grid of plans, and optima in closed form.

use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_solve::{Job, Solved};
use tvp_symbolic::shared::Plan;
use tvp_transcription::shared::{Ending, Error, Obstacle};

use crate::{by_program_within, draw::Draw, is_near, parse, seeds, sequences, solve};

const CELLS: usize = 3;
/// The first is for a unit that is off.
const POWERS: [f64; 8] = [0.0, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0];

/// A unit and a store.
fn plant(draw: &mut Draw, rate: &str, running: &str, constraint: &str) -> String {
    let (integrator, fee) = (draw.integrator(), draw.pick(&[0.0, 0.3]));
    format!(
        "time = {{ end = {CELLS}, steps = {CELLS} }}\n{integrator}\nswitching.beta = 0\n\
         controls = {{ on = {{ values = [0, 1], start_cost = {fee} }}, p = {{ min = 0, max = 2 }} }}\n\
         states.x = {{ initial = 1, rate = '{rate}', min = 0.2, max = 3 }}\ncost.running = '{running}'\n\
         constraints.range = '0.5*on <= p <= 2*on'\nconstraints.more = {constraint}\n"
    )
}

fn least_on_the_grid(file: &ProblemFile) -> f64 {
    let (model, lowered) = file.model().unwrap();
    let objective = |levels: Vec<usize>| {
        let mut continuous = lowered.cost().continuous().unwrap().values().clone();
        continuous.controls[0] = levels.iter().map(|&level| POWERS[level]).collect();
        let integers = levels.iter().map(|&level| vec![i32::from(level > 0)]).collect();
        let simulation = model.simulate(lowered.cost(), Plan { integers, continuous }).ok()?;
        simulation.is_feasible().then_some(simulation.evaluation.objective)
    };
    sequences(POWERS.len(), CELLS).filter_map(objective).fold(f64::INFINITY, f64::min)
}

/// Checks the bound and the verdict. Returns the objective, the bound and the grid's best, if the grid has a plan.
fn checked(text: &str) -> Option<[f64; 3]> {
    let file = parse(text);
    let least = least_on_the_grid(&file);
    let report = match by_program_within(&file, 1e-4) {
        Err(Error::Unsupported { obstacle: Obstacle::NoRange, .. }) => return None,
        Err(Error::Conflict(_)) => None,
        Err(error) => panic!("{error}\n{text}"),
        Ok(report) => Some(report).filter(|report| !matches!(report.ending, Ending::Infeasible(_))),
    };
    assert!(report.is_some() || least.is_infinite(), "a plan costs {least}\n{text}");
    let report = report.filter(|_| least.is_finite())?;
    let bound = report.lower_bound.unwrap_or(f64::NEG_INFINITY);
    assert!(bound <= least || is_near(bound, least), "{bound} > {least}\n{text}");
    Some([
        if report.best.is_feasible() { report.best.evaluation.objective } else { f64::INFINITY },
        bound,
        least,
    ])
}

#[test]
fn a_convex_plant_ends_at_its_bound() {
    let mut feasible = 0;
    for seed in seeds(60) {
        let mut draw = Draw::new(seed);
        let gain = draw.pick(&["p - 0.1*p^2", "sqrt(p)", "log(1 + p)", "0.8*p", "p*(1 - 0.2*p) - 0.1*on"]);
        let curve = draw.pick(&["p^2", "exp(p)", "p^2.5", "1/(1 + p)", "p*p*p", "(p - 1)^2", "cosh(p - on)"]);
        let running = format!("{curve} + (1.5 + {})*p", draw.coefficient());
        let need = format!("{{ require = 'x >= {}', at = 'end' }}", draw.pick(&[0.5, 1.5, 2.5]));
        // A store that can overflow would make a loss welcome.
        let text = plant(&mut draw, &format!("{gain} - 0.4"), &running, &need).replace(", max = 3", "");
        if let Some([objective, bound, _]) = checked(&text) {
            assert!(
                objective - bound <= 1e-3 * bound.abs().max(1.0) && bound.is_finite(),
                "{objective}, {bound}\n{text}"
            );
            feasible += 1;
        }
    }
    assert!(feasible > seeds(60).end / 2);
}

#[test]
fn any_other_plant_has_no_false_bound_and_mostly_the_best_plan() {
    let terms = [
        "p",
        "x",
        "on",
        "p^2",
        "x*p",
        "sqrt(p)",
        "sin(2*p)",
        "cos(x)",
        "p^3 - 2*p^2",
        "tanh(x - 1)",
        "on*x^2",
        "p/(1 + x^2)",
        "exp(-p)",
        "max(p^2 - 1, 0)",
        "abs(x*p - 1)",
        "atan(p - 1)",
        "x*x*p",
        "(p - 1)^3",
        "min(p, 1)^2",
    ];
    let (mut feasible, mut bounded, mut best) = (0, 0, 0);
    for seed in seeds(120) {
        let mut draw = Draw::new(seed);
        let (rate, running) = (format!("0.2*({})", draw.sum(&terms)), draw.sum(&terms));
        let constraint = draw.constraint(&terms, CELLS);
        let text = plant(&mut draw, &rate, &format!("{running} + 0.1*p^2"), &constraint);
        if let Some([objective, bound, least]) = checked(&text) {
            feasible += 1;
            bounded += usize::from(bound.is_finite());
            best += usize::from(objective <= least + 1e-3 * least.abs().max(1.0));
        }
    }
    assert!(
        feasible > 50 && 10 * bounded > 8 * feasible && 10 * best > 8 * feasible,
        "{feasible}, {bounded}, {best}"
    );
}

fn assert_is_near_with_a_bound(solved: &Solved, optimum: f64, gap: f64) {
    let solution = solved.solution();
    let (objective, bound) = (solution.evaluation.objective, solution.lower_bound.unwrap());
    assert!(
        bound <= optimum * (1.0 + 1e-9)
            && objective - bound <= gap * optimum
            && objective <= optimum * 1.0001,
        "{objective}, {bound}, {optimum}"
    );
}

/// Each generator costs `idling + p²` while it is on.
fn generators(count: usize, idling: f64, load: f64) -> String {
    let unit = |k| {
        format!(
            "controls.on{k} = [0, 1]\ncontrols.p{k} = {{ min = 0, max = 10 }}\nconstraints.range{k} = 'p{k} <= 10*on{k}'\n"
        )
    };
    let sum = |term: &dyn Fn(usize) -> String| Vec::from_iter((0..count).map(term)).join(" + ");
    let (total, cost) = (sum(&|k| format!("p{k}")), sum(&|k| format!("{idling}*on{k} + p{k}^2")));
    let units: String = (0..count).map(unit).collect();
    format!(
        "time = {{ end = 1, steps = 1 }}\n{units}constraints.balance = '{total} == {load}'\ncost.running = '{cost}'\n"
    )
}

#[test]
fn twenty_generators_share_a_load_as_the_closed_form_says() {
    // With n of them on, the cost is 16·n + 28²/n, which is least at n = 7.
    // Each choice of seven has tangents of its own, so the bound closes slowly.
    assert_is_near_with_a_bound(&solve(&generators(20, 16.0, 28.0)), 224.0, 1e-3);
}

#[test]
fn too_much_load_is_proven_infeasible() {
    let error = Job::new(parse(&generators(20, 16.0, 201.0))).solve().err().unwrap().to_string();
    assert!(error.contains("no control meets") && error.contains("`balance`"), "{error}");
}

#[test]
fn a_convex_problem_without_integers_gets_a_bound_however_wide_it_is() {
    for count in [2, 100] {
        // Each store needs a mean power of 1, since 1 − 0.1·1² = 0.9.
        let text = format!(
            "time = {{ end = 4, steps = 4 }}\nintegrator.method = 'euler'\n{}cost.running = '{}'\n",
            String::from_iter((0..count).map(|k| format!(
                "controls.p{k} = {{ min = 0, max = 3 }}\nstates.e{k} = {{ initial = 0, rate = 'p{k} - 0.1*p{k}^2' }}\n\
                 constraints.full{k} = {{ require = 'e{k} >= 3.6', at = 'end' }}\n"
            ))),
            Vec::from_iter((0..count).map(|k| format!("p{k}"))).join(" + ")
        );
        assert_is_near_with_a_bound(&solve(&text), 4.0 * f64::from(count), 1e-4);
    }
}

#[test]
fn a_plan_that_only_holds_when_linearised_is_restored() {
    // The relaxation would waste the gain, so that the store does not overflow. The true plan has p − 0.2·p² = 0.8.
    let text = "time = { end = 1, steps = 1 }\nintegrator.method = 'euler'\ncontrols = { on = [0, 1], p = { min = 0, max = 2 } }\n\
                states.x = { initial = 0, rate = 'p - 0.2*p^2', max = 0.8 }\nconstraints.range = 'p <= 2*on'\ncost.running = '-p'\n";
    let report = by_program_within(&parse(text), 1e-4).unwrap();
    assert!(report.best.is_feasible() && is_near(report.best.evaluation.objective, -1.0));
    assert!(report.lower_bound.unwrap() <= -1.0);
}

#[test]
fn the_manual_has_the_plan_that_it_states() {
    let text = include_str!("../../../docs/plants.md").split("```toml").nth(2).unwrap();
    let solved = solve(text.split_once("```").unwrap().0);
    assert_is_near_with_a_bound(&solved, 64.0, 1e-4);
    let powers = solved.solution().continuous.controls.concat();
    assert!((powers[0] - 6.0).abs() < 1e-4 && (powers[1] - 3.0).abs() < 1e-4, "{powers:?}");
}

/// One cell, with enough idle switches that the forward search is not asked to polish.
fn with_idle_switches(range: &str, running: &str) -> String {
    let switches = String::from_iter((0..5).map(|k| format!("controls.z{k} = [0, 1]\n")));
    format!(
        "time = {{ end = 1, steps = 1 }}\n{switches}controls.p = {{ {range} }}\ncontrols.q = {{ min = 0, max = 400 }}\n\
         cost.running = '{running} + z0 + z1 + z2 + z3 + z4'\n"
    )
}

#[test]
fn a_convex_cost_near_its_pole_ends_at_its_bound() {
    let report =
        by_program_within(&parse(&with_idle_switches("min = 0.001, max = 10", "1/p + p")), 1e-4).unwrap();
    assert!((1.999..=2.0).contains(&report.lower_bound.unwrap()) && report.best.evaluation.objective < 2.001);
}

#[test]
fn strong_curves_end_at_their_optimum_without_a_false_bound() {
    for (range, running, optimum) in [
        ("min = -3, max = 3", "-p^2", -9.0),
        ("min = 0, max = 30", "exp(p) - 20*p", 20.0 - 20.0 * 20.0_f64.ln()),
        ("min = 0, max = 1", "cosh(q - 2) + p", 1.0),
    ] {
        let solved = solve(&with_idle_switches(range, running));
        let solution = solved.solution();
        assert!((solution.evaluation.objective - optimum).abs() < 1e-3, "{running}\n{solved}");
        assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum + 1e-9), "{running}\n{solved}");
    }
}

#[test]
fn an_unbounded_plant_with_a_curve_says_so() {
    let error = Job::new(parse(&with_idle_switches("min = 0", "q^2 - p"))).solve().err().unwrap().to_string();
    assert!(error.contains("unbounded") && error.contains("`p` rises"), "{error}");
}

#[test]
fn a_curve_of_an_interp_has_a_bound_and_no_false_one() {
    let mut feasible = 0;
    for seed in seeds(60) {
        let mut draw = Draw::new(seed);
        let (input, points) = (
            draw.pick(&["p", "p/2", "2 - p", "x", "p - on"]),
            draw.pick(&["0, 0.8, 1.5, 2", "-0.5, 0.25, 0.5, 1"]),
        );
        let values = [(); 4].map(|_| draw.pick(&["0.2", "0.5", "0.9", "1.3"])).join(", ");
        let table = format!("interp({input}, [{points}], [{values}])");
        let curve =
            draw.pick(&["p/#", "1/#", "log(#)", "sqrt(#)", "x*#", "(# - 0.7)^2"]).replace('#', &table);
        let running = format!("{}*{curve} + {}*p", draw.pick(&["1", "-1"]), draw.coefficient());
        let text = plant(&mut draw, "0.8*p - 0.4", &running, "{ require = 'x >= 1.5', at = 'end' }");
        if let Some([_, bound, _]) = checked(&text) {
            assert!(bound.is_finite(), "{text}");
            feasible += 1;
        }
    }
    assert!(feasible > 50, "{feasible}");
}
