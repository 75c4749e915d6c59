//! Algebraic variables, against the same models without them.

use tvp::{GridControl, check_gradient};
use tvp_problem_file::{Error, Overrides, ProblemFile};
use tvp_trust_region::Solver;

fn parse(controls: &str, rest: &str) -> Result<ProblemFile, Error> {
    let text = format!(
        "time = {{ end = 3, steps = 24 }}\nswitching.beta = 0.02\ncontrols = {{ {controls} }}\n{rest}"
    );
    ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default())
}

const ON_OR_OFF: &str = "u = [0, 1]";

fn constant(file: &ProblemFile, value: i32) -> GridControl {
    GridControl::constant(file.problem().grid(), file.problem().set(), &[value]).unwrap()
}

/// Ways to state z through equations, each with z eliminated.
const TWINS: [(&str, &str); 5] = [
    (
        "algebraic.z = { equation = 'z^3 + z == x', guess = 1 }",
        "2/sqrt(3)*sinh(ln(2.598076211353316*x + sqrt(6.75*x^2 + 1))/3)",
    ),
    // Whole Newton steps would diverge.
    ("algebraic.z = { equation = 'atan(z - 2*x) == 0.2', guess = 9 }", "2*x + tan(0.2)"),
    // The first equation lacks its own variable, and the second goes through a definition.
    (
        "definitions.both = 'z*w'\nalgebraic = { z = { equation = 'ln(w) == x/4', guess = 1 }, w = { equation = 'both == x', guess = 1 } }",
        "x*exp(-x/4)",
    ),
    ("algebraic = { z = { equation = 'z + w == 3*x' }, w = { equation = 'z - w == t/4 - x' } }", "x + t/8"),
    (
        "families.pipe = { members = ['a', 'b'], parameters.r = [1, 4] }\ndefinitions.z = 'sum(q)'\n\
      algebraic.q = { each = 'pipe', equation = 'r*q*abs(q) == x + 1', guess = 1 }",
        "1.5*sqrt(x + 1)",
    ),
];

#[test]
fn a_model_solves_as_it_does_with_z_eliminated() {
    for (equations, formula) in TWINS {
        for (controls, method) in [(ON_OR_OFF, "rk4"), ("u = { min = 0, max = 1 }", "radau")] {
            let [with, without] = [equations.into(), format!("definitions.z = '{formula}'")].map(|z| {
                let rest = "states.x = { initial = 0.2, rate = '3*u - z' }\ncost.running = '(x - 1)^2 + 0.1*u*z'\nconstraints.cap = 'z <= 2.1'";
                parse(controls, &format!("{z}\n{rest}\nintegrator.method = '{method}'")).unwrap()
            });
            let [found, expected] =
                [&with, &without].map(|file| Solver::new(file.problem(), file.cost()).solve().unwrap());
            let [a, b] = [&found, &expected].map(|solution| solution.evaluation.objective);
            assert!(
                (a - b).abs() < 1e-6 * b && found.status == expected.status,
                "{equations}, {method}: {a} is not {b}"
            );
            if controls == ON_OR_OFF {
                assert!(
                    check_gradient(with.cost(), &found.control.to_reals()).unwrap().passed(),
                    "{equations}"
                );
            }
        }
    }
}

#[test]
fn it_has_bounds_and_a_trajectory() {
    let rest = "states.x = { initial = 0, rate = '4*u' }\ncost.terminal = '-x'\nalgebraic.z = { equation = 'z^3 + z == x', max = 2 }";
    let file = parse(ON_OR_OFF, rest).unwrap();
    let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
    assert!((solution.evaluation.cost + 10.0).abs() < 1e-9, "{:?}", solution.evaluation);
    let z = &file.definitions(&solution.control).unwrap()[0];
    assert!(z.name == "z" && (z.values[24] - 2.0).abs() < 1e-12);
}

#[test]
fn a_singular_one_is_named_with_the_time() {
    // x reaches 0 at t = 1.
    for equation in ["z^2 == x", "z^3 == x", "x*z == 1"] {
        let rest = format!(
            "states.x = {{ initial = 1, rate = '-1' }}\ncost.running = 'z + u'\nalgebraic.z = {{ equation = '{equation}', guess = 1 }}"
        );
        let file = parse(ON_OR_OFF, &format!("integrator.method = 'euler'\n{rest}")).unwrap();
        let message = file.cost().value(&constant(&file, 0).to_reals()).unwrap_err().to_string();
        assert!(
            message.contains("`z`, whose equation is singular") && message.ends_with("t = 1"),
            "{message}"
        );
    }
}

#[test]
fn an_infinite_slope_at_the_guess_is_no_solution() {
    let rest = "states.x = { initial = 1, rate = 'u' }\ncost.running = 'z'\nalgebraic.z = { equation = 'sqrt(z) == x', guess = 0 }";
    let file = parse(ON_OR_OFF, rest).unwrap();
    assert!(file.cost().value(&constant(&file, 0).to_reals()).is_err());
}

#[test]
fn what_is_no_equation_is_refused() {
    for (keys, expected) in [
        ("equation = 'z <= x'", "an equation in quotes"),
        ("equation = 'x == 1'", "has no algebraic variable"),
        ("equation = 'z^2 == -1', guess = 1", "the equation of `z` is singular"),
        ("equation = 'z == x', guess = 'z'", "a guess cannot depend on an algebraic variable"),
        ("guess = 1", "equation"),
    ] {
        let rest = format!(
            "states.x = {{ initial = 1, rate = 'z' }}\ncost.running = 'x'\nalgebraic.z = {{ {keys} }}"
        );
        let message = parse(ON_OR_OFF, &rest).map(drop).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
