//! Jumps in time, and rounding in conditions.

use tvp::{GridControl, Schedule, check_methods};
use tvp_problem_file::ProblemFile;

use crate::{assert_notes, beside, parse};

const INTEGRATORS: [&str; 5] = [
    "method = 'rk4'",
    "method = 'euler'",
    "method = 'radau'",
    "substeps = 3",
    "method = 'euler', quadrature = 'trapezoid'",
];

/// Ten cells from 0 to 1, whose borders are not exact in binary.
fn with_cost(running: &str, integrator: &str) -> ProblemFile {
    let text = format!(
        "time = {{ end = 1, steps = 10 }}\ncontrols.u = [0, 1]\nswitching.beta = 0\nintegrator = {{ {integrator} }}\n\
         definitions.phase = 'mod(t, 0.3)'\nseries.ramp = {{ file = 'ramp.csv', column = 1, interpolation = 'linear' }}\n\
         cost.running = '{running}'"
    );
    beside(&[("ramp.csv", b"0\n1")], &text).unwrap()
}

fn cost(file: &ProblemFile) -> f64 {
    file.cost().value(&vec![1.0; file.problem().grid().cells()]).unwrap()
}

#[test]
fn steps_in_time_are_integrated_exactly() {
    for (running, integral) in [
        ("if(t < 0.7, 1, 4)", 1.9),
        ("if(t <= 0.7, 1, 4)*u", 1.9),
        ("0.3 < t <= 0.6 or t >= 0.9", 0.4),
        ("floor(10*t)", 4.5),
        ("floor(5*t) == 3", 0.2),
        ("phase < 0.1", 0.4),
        ("if(mod(floor(10*t), 2), 1, 0)", 0.5),
        ("t < 0.2 + 0.1*u", 0.3),
        ("ramp > 0.6", 0.4),
        ("sin(floor(10*t)*pi/2)^2", 0.5),
    ] {
        for integrator in INTEGRATORS {
            let file = with_cost(running, integrator);
            assert!((cost(&file) - integral).abs() < 1e-12, "{running} with {integrator}: {}", cost(&file));
            assert_notes(&file, &[]);
            let on = Schedule::from_values(file.problem().set(), vec![0.0, 0.33, 1.0], [[1], [1]]).unwrap();
            assert!(
                (file.cost().off_grid().unwrap().value(&on).unwrap() - integral).abs() < 1e-12,
                "{running}"
            );
        }
    }
}

#[test]
fn slopes_between_jumps_are_kept() {
    let saw = 3.0 * 0.045 + 0.005;
    for (running, integral) in [("phase", saw), ("if(t < 0.5, t, 2*t^2)", 0.125 + 1.75 / 3.0)] {
        assert!((cost(&with_cost(running, "")) - integral).abs() < 1e-12, "{running}");
    }
}

#[test]
fn a_jump_in_a_rate_or_a_pde_acts_as_a_held_series_does() {
    let ode = "states.x = { initial = 1, rate = 'p*u - x' }\ncost = { running = 'p*x^2', terminal = 'p*x' }";
    let pde = "cost.running = 'p*u'\n[pde]\nmesh = { rectangle = [[0, 0], [1, 1]], cells = [2, 2] }\ndiffusion = 1\n\
               initial = 0\nsource = 'u + p*x'\ntarget = 'p'\nboundary.left = { value = 'p' }";
    let odes = INTEGRATORS.map(|integrator| format!("integrator = {{ {integrator} }}\n{ode}"));
    for model in odes.iter().map(String::as_str).chain([pde]) {
        let ways =
            ["series.p = { file = 'p.csv', column = 1 }", "definitions.p = '1 + 2*(mod(t, 0.6) >= 0.3)'"];
        let [held, compared] = ways.map(|p| {
            let text = format!(
                "time = {{ end = 1.2, steps = 12 }}\ncontrols.u = [0, 1]\nswitching.beta = 0\n{p}\n{model}"
            );
            beside(&[("p.csv", b"1\n3\n1\n3")], &text).unwrap()
        });
        assert!((cost(&held) / cost(&compared) - 1.0).abs() < 1e-12, "{model}");
        let control = GridControl::random(compared.problem().grid(), compared.problem().set(), 0, 0);
        let check = check_methods(compared.cost(), &control).unwrap();
        assert!(check.passed(), "{model}\n{check}");
    }
}

#[test]
fn a_condition_still_guards_what_would_be_undefined() {
    for (running, integral) in [
        ("if(t > 0, sin(t)/t, 1)", 0.946_083),
        ("if(t == 0, 0, t*ln(t))", -0.25),
        ("if(t > 0.23, u*sqrt(t - 0.23), 0)", 0.77_f64.powf(1.5) / 1.5),
        ("sqrt(u*(t > 0.23)*(t - 0.23))", 0.77_f64.powf(1.5) / 1.5),
        ("(u*mod(t, 0.1))^1.5", 0.1_f64.powf(1.5) / 2.5),
        ("((t > 0.23)*(t - 0.23))^1.5", 0.77_f64.powf(2.5) / 2.5),
    ] {
        assert!((cost(&with_cost(running, "")) - integral).abs() < 2e-3, "{running}");
    }
}

#[test]
fn a_jump_inside_a_step_is_noted() {
    assert_notes(
        &with_cost("0.22 < t < 0.24", ""),
        &["jumps inside the integration step from t = 0.2 to 0.3"],
    );
    assert_notes(&with_cost("0.22 < t < 0.24", "substeps = 5"), &[]);
    let at_the_end = parse(
        "time = { end = 4, steps = 4 }\ncontrols.u = [0]\nswitching.beta = 0\ncost.terminal = 't >= 4'",
    );
    assert_notes(&at_the_end.unwrap(), &["the terminal cost jumps at t = 4"]);
}

/// How many combinations of three switches meet a requirement.
fn admitted(requirement: &str) -> usize {
    let file = parse(&format!(
        "time = {{ end = 1, steps = 1 }}\ncontrols = {{ a = [0, 1], b = [0, 1], c = [0, 1] }}\nswitching.beta = 0\n\
         cost.running = 0\nparameters.spare = '3.6 - (0.8 + 2.1 + 0.7)'\ndefinitions.load = '0.8*a + 2.1*b + 0.7*c'\n\
         admissible.require = ['{requirement}']"
    ));
    file.unwrap().problem().set().count()
}

#[test]
fn rules_allow_for_rounding_and_for_no_more() {
    for (requirement, count) in [
        ("0.8*a + 2.1*b + 0.7*c <= 3.6", 8),
        ("load - 3.6 <= 0", 8),
        ("load > 3.6 or a == 0", 4),
        ("load == 3.6", 1),
        ("load != 3.6", 7),
        ("3.6 < load or b", 4),
        ("spare >= 0 and spare <= 0", 8),
        ("0.1*a + 0.7*b >= 0.8", 2),
        ("floor(0.3*a/0.1) == 3", 4),
        ("mod(0.3*a + 0.05*b, 0.1) == 0", 4),
        ("sin(pi*a) == 0", 8),
        ("load <= 3.6 - 1e-11", 7),
        ("1e-30*a <= 0", 4),
        ("1e9*a + 0.01*b <= 1e9", 6),
        ("a/(100.3 - 100.2) <= 10", 8),
        ("(0.1*a + 0.2*b - 0.3*c)^2 <= 0", 2),
        ("(1 + 1e-9*a - 1)*(1 + 1e-9*a - 1) <= 0", 4),
        ("if(mod(0.3*a + 0.05*b, 0.1), 0, 1)", 4),
        ("mod(1e15 + a, 2) == 1", 4),
        ("1/a > 5", 4),
        ("min(1/a, 3) > 2", 4),
    ] {
        assert_eq!(admitted(requirement), count, "{requirement}");
    }
    assert!((cost(&with_cost("if(0.1*u + 0.2 <= 0.3, 1, 100)", "")) - 1.0).abs() < 1e-12);
}

#[test]
fn conditions_on_the_place_allow_for_rounding() {
    let [by_name, by_place] = ["right = {", "end = { where = 'x == 0.3',"].map(|part| {
        cost(&parse(&format!(
            "time = {{ end = 1, steps = 2 }}\ncontrols.u = [0, 1]\nswitching.beta = 0\n[pde]\ndiffusion = 1\ninitial = 0\n\
             target = 0\nmesh = {{ rectangle = [[-0.1, 0], [0.3, 1]], cells = [3, 2] }}\nboundary.{part} inflow = 'u' }}"
        ))
        .unwrap())
    });
    assert_eq!(by_name, by_place);
}
