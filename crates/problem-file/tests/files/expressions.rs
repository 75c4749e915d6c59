//! Expressions, their derivatives, and the errors of a problem file.

use proptest::{prelude::*, test_runner::RngSeed};
use tvp::check_gradient;
use tvp_problem_file::{Error, ErrorKind, ProblemFile};

use crate::parse;

/// A file whose cost is an expression in the control u and the state x, which is u times the time.
fn with_cost(running: &str, more: &str) -> Result<ProblemFile, Error> {
    parse(&format!(
        "time = {{ end = 1, steps = 1 }}\ncontrols.u = [0, 1]\nstates.x = {{ initial = 0, rate = 'u' }}\n\
         switching.beta = 0\ncost.running = \"{running}\"\n{more}"
    ))
}

#[test]
fn operators_bind_as_documented() {
    for (text, expected) in [
        ("-u^2", -9.0),
        ("2^u^2", 512.0),
        ("2**-1*u", 1.5),
        ("u - 2 - 1", 0.0),
        ("12/u/2", 2.0),
        ("1e1*.5 + u^5", 248.0),
        ("1 < u <= 3", 1.0),
        ("4 > u > 3", 0.0),
        ("u == 3 and u != 3 or u >= 3", 1.0),
        ("if(u < 0, sqrt(-u), max(1, 2*u, 4))", 6.0),
        ("log(exp(u)) + mod(-1, u) + floor(u/2) + cos(pi)", 5.0),
    ] {
        assert!(
            (with_cost(text, "").unwrap().cost().value(&[3.0]).unwrap() - expected).abs() < 1e-12,
            "{text}"
        );
    }
    let own_pi = with_cost("a + pi", "definitions = { a = 'b*2', b = 'u' }\nparameters.pi = 3").unwrap();
    assert!((own_pi.cost().value(&[3.0]).unwrap() - 9.0).abs() < 1e-12);
}

#[test]
fn every_function_has_its_derivative() {
    for text in [
        "sin(x)*cos(u) - tan(x)/tanh(u)",
        "atan(x*u) + exp(-x) - ln(u + x) + sqrt(u + x^2)",
        "(1 + x)^u + u^1.7 + abs(x - 5)*mod(7 + x, 2 + u)",
        "min(x, -1, u)*max(x, 3*u) + if(x > -1, x*u, sqrt(-1 - x))",
        "sqrt(max(0, x - 9)) + u*x*t",
    ] {
        let check = check_gradient(with_cost(text, "").unwrap().cost(), &[0.7]).unwrap();
        assert!(check.passed(), "{text}: {check:?}");
    }
}

#[test]
fn convexity_is_claimed_only_where_it_is_proven() {
    for (text, is_convex) in [
        ("(x - t)^2 + sin(u)", true),
        ("max(0, 1 - x)^2 + abs(x)*2", true),
        ("x*u", false),
        ("-x^2", false),
        ("(x - u)^2", false),
        ("t*x^2", false),
        ("(x^2 - 1)^2", false),
    ] {
        assert_eq!(with_cost(text, "").unwrap().cost().is_convex(), is_convex, "{text}");
    }
    assert!(!with_cost("x^2", "states.y = { initial = 0, rate = 'y*u' }").unwrap().cost().is_convex());
}

#[test]
fn errors_name_the_place_and_the_nearest_name() {
    for (running, more, expected) in [
        ("1 + prce", "parameters.price = 1", "p.toml:5:21: unknown name `prce` (did you mean `price`?)"),
        ("sine(x)", "", "5:17: unknown function `sine` (did you mean `sin`?)"),
        ("2 x", "", "5:19: expected an operator (a product needs `*`)"),
        ("(x", "", "5:19: expected an operator or `)`"),
        ("x", "switching.max_switch = 1", "6:11: unknown key `max_switch` (did you mean `max_switches`?)"),
        ("x", "definitions = { a = 'b', b = 'c', c = '1 + b' }", "circular: b → c → b"),
        ("x", "parameters.u = 1", "6:12: `u` is defined twice"),
        ("x", "parameters.t = 1", "which is the time"),
        ("x", "cost.terminal = 'u'", "the terminal cost cannot depend on a control"),
        ("x", "controls.v = { values = [0, 1], min_up = -1 }", "6:42: expected a number that is at least 0"),
        ("x", "controls.v = { values = [0, 1], before = { value = 2 } }", "one of this control's values"),
        ("x", "admissible.require = ['u > 1']", "no combination"),
        ("x", "switching.p = 0.5", "p must be at least 1"),
        ("x", "format = 2", "newer release"),
        ("x", "name = ", "p.toml:6:"),
    ] {
        let message = with_cost(running, more).err().unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn what_is_not_finite_is_named_with_its_time() {
    let file = with_cost("d + 1", "definitions.d = 'ln(0.4 - x)'").unwrap();
    assert_eq!(
        file.cost().value(&[1.0]).unwrap_err().to_string(),
        "the definition `d`, \"ln(0.4 - x)\", is not finite at t = 0.5"
    );
    let message =
        with_cost("sqrt(x)", "").unwrap().cost().gradient(&[0.0], &mut [0.0]).unwrap_err().to_string();
    assert_eq!(message, "the derivative of the running cost, \"sqrt(x)\", is not finite at t = 0");
}

#[test]
fn limits_refuse_and_long_input_is_fine() {
    let controls: String = (0..10_000).map(|k| format!("controls.v{k} = [0, 1]\n")).collect();
    let too_large = [
        with_cost(&"(".repeat(100_000), ""),
        with_cost("x", &controls),
        with_cost("x", "integrator.substeps = 1e12"),
        with_cost("x", &"#".repeat(5 << 20)),
        with_cost("x", &(0..100_001).map(|k| format!("constraints.c{k} = 'x <= {k}'\n")).collect::<String>()),
    ];
    assert!(too_large.into_iter().all(|outcome| outcome.err().unwrap().kind() == ErrorKind::TooLarge));
    let chain: String = (0..20_000).map(|k| format!("d{k} = 'd{} + 1'\n", k + 1)).collect();
    let long =
        with_cost(&("u + ".repeat(50_000) + "d0"), &format!("[definitions]\n{chain}d20000 = 'u'")).unwrap();
    assert!((long.cost().value(&[1.0]).unwrap() - 70_001.0).abs() < 1e-6);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_expression_gives_a_cost_or_a_placed_error(text in r"(x|u|t|1|2\.5e|0|\(|\)|,|\+|-|\*|/|\^|<|==| and |if\(|min\(|sqrt\(|é|−| |\.){0,14}") {
        match with_cost(&text, "") {
            Ok(file) => prop_assert!(file.cost().value(&[1.0]).ok().is_none_or(f64::is_finite)),
            Err(error) => prop_assert_eq!(error.place().map(|place| place.line), Some(5)),
        }
    }
}
