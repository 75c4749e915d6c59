//! The default tolerance, which must not depend on the units or on how a constraint is written.

use tvp_solve::{Columns, Control, Job, Solved, trust_region::Status};

use crate::{draw::Draw, is_near, parse, solve};

/// One way to write a plant down.
#[derive(Debug, Clone, Copy)]
struct Spelling {
    /// The numbers for one kilowatt and for one hour.
    power: f64,
    time: f64,
    /// What the store's meter shows when it is empty, in kilowatt-hours.
    offset: f64,
    /// Whether each constraint has all its terms on the left.
    is_one_sided: bool,
}

const PLAIN: Spelling = Spelling { power: 1.0, time: 1.0, offset: 0.0, is_one_sided: false };
const OTHERS: [Spelling; 6] = [
    Spelling { is_one_sided: true, ..PLAIN },
    Spelling { power: 1e6, time: 3600.0, ..PLAIN },
    Spelling { power: 1e3, time: 3600.0, is_one_sided: true, ..PLAIN },
    Spelling { power: 1e-6, time: 1.0 / 24.0, is_one_sided: true, ..PLAIN },
    Spelling { offset: 5e6, ..PLAIN },
    Spelling { power: 1e3, time: 3600.0, offset: 1e5, is_one_sided: true },
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Linear,
    Mixed,
    Curved,
}

/// A store that a unit fills against a load, and that must end at some level. Not all of them can.
fn plant(seed: u64, kind: Kind, Spelling { power, time, offset, is_one_sided }: Spelling) -> String {
    let draw = &mut Draw::new(seed);
    let (cells, initial, most) = (3 * draw.whole(2, 3), draw.whole(0, 3), draw.whole(2, 5));
    let (gain, relation) = ([0.0, 3.3, 0.0, 6.6, 40.0][seed as usize % 5], draw.pick(&["==", "==", ">="]));
    let compare = |left: &str, relation: &str, right: &str| match is_one_sided {
        true => format!("{left} - ({right}) {relation} 0"),
        false => format!("{left} {relation} {right}"),
    };
    let (on, output) = ("controls.on = [0, 1]", format!("controls.p = {{ min = 0, max = '{most}*kW' }}"));
    let unit = match kind {
        Kind::Integer => format!("{on}\ndefinitions.p = '3.3*kW*on'"),
        Kind::Mixed => {
            format!("{on}\n{output}\nconstraints.range = '{}'", compare("p", "<=", &format!("{most}*kW*on")))
        }
        _ => output,
    };
    let (charge, balance) = match kind {
        Kind::Integer => ("definitions.charge = 'p - load'", String::new()),
        _ => (
            "controls.charge = { min = '-2*kW', max = '3*kW' }",
            format!("constraints.balance = '{}'", compare("p", "==", "charge + load")),
        ),
    };
    let more = match kind {
        Kind::Mixed => " + 0.3*on",
        Kind::Curved => " + 0.2*(p/kW)^2",
        _ => "",
    };
    format!(
        "parameters = {{ kW = {power:e}, h = {time:e}, empty = '{offset:e}*kW*h' }}
        time = {{ end = '{cells}*h', steps = {cells} }}
        definitions.load = '1.1*kW'
        {unit}
        {charge}
        {balance}
        states.store = {{ initial = 'empty + {initial}*kW*h', rate = 'charge' }}
        constraints.floor = '{}'
        constraints.aim = {{ require = '{}', at = 'end' }}
        cost.running = '((2 + sin({}.7*t/h))*p/kW{more})/h'",
        compare("store", ">=", "empty"),
        compare("store", relation, &format!("empty + ({initial} + {gain})*kW*h")),
        draw.whole(0, 2),
    )
}

/// The unit's output in each cell, in kilowatts, or else whether it is on.
fn plan(solved: &Solved, spelling: Spelling) -> Vec<f64> {
    match solved.solution().continuous.controls.first() {
        Some(output) => output.iter().map(|value| value / spelling.power).collect(),
        None => solved.solution().control.to_reals(),
    }
}

#[test]
fn units_offsets_and_sides_change_neither_verdict_nor_plan() {
    for kind in [Kind::Integer, Kind::Linear, Kind::Mixed, Kind::Curved] {
        let mut feasible = 0;
        for seed in 0..8 {
            let first = solve(&plant(seed, kind, PLAIN));
            feasible += usize::from(first.check_feasible().is_ok());
            for spelling in OTHERS {
                let text = plant(seed, kind, spelling);
                let other = solve(&text);
                assert_eq!(other.solution().status, first.solution().status, "{text}\n{other}");
                if first.check_feasible().is_ok() {
                    let objectives = [&first, &other].map(|solved| solved.solution().evaluation.objective);
                    assert!(is_near(objectives[0], objectives[1]), "{objectives:?}\n{text}");
                    // At a smooth minimum, the plan is known to the root of the objective's accuracy.
                    let accuracy = if kind == Kind::Curved { 1e-3 } else { 1e-6 };
                    let plans = [plan(&first, PLAIN), plan(&other, spelling)];
                    let are_alike = plans[0].iter().zip(&plans[1]).all(|(a, b)| (a - b).abs() <= accuracy);
                    assert!(are_alike, "{plans:?}\n{text}");
                }
            }
        }
        assert!((3..8).contains(&feasible), "{feasible} plants of the kind {kind:?} are feasible");
    }
}

/// The constraints that these constant controls break.
fn broken(text: &str, controls: &[(&str, f64)]) -> Vec<String> {
    let columns = controls.iter().fold(Columns::default(), |all, &(name, value)| all.with(name, &[value]));
    let evaluated = Job::new(parse(text)).evaluate(&Control::Columns(columns)).unwrap();
    let all = serde_json::to_value(&evaluated).unwrap()["constraints"].as_array().unwrap().clone();
    all.iter().filter(|own| own["kept"] == false).map(|own| own["name"].as_str().unwrap().into()).collect()
}

#[test]
fn a_miss_counts_by_how_far_the_quantity_can_move() {
    for spelling in OTHERS.into_iter().chain([PLAIN]) {
        // This plant must end where it began.
        let seed =
            (0..).find(|&seed| plant(seed, Kind::Linear, PLAIN).contains("== empty + (1 + 0)")).unwrap();
        let missing_by = |kilowatts: f64| {
            let controls = [("p", 1.1 * spelling.power), ("charge", kilowatts * spelling.power)];
            broken(&plant(seed, Kind::Linear, spelling), &controls)
        };
        assert_eq!(missing_by(1e-7), [""; 0], "{spelling:?}");
        assert_eq!(missing_by(2e-5), ["balance", "aim"], "{spelling:?}");
    }
}

#[test]
fn a_stand_in_for_no_bound_does_not_widen_the_tolerance() {
    let cases = [
        ("controls.q = { min = -3, max = 3 }\nconstraints.c = 'p == q'", vec![("p", 1e-3), ("q", 0.0)]),
        (
            "controls.q = { min = 0, max = WIDE }\nconstraints.c = 'p - q == 2'",
            vec![("p", 2.001), ("q", 0.0)],
        ),
        ("constraints.c = 'p <= 5'", vec![("p", 5.001)]),
        (
            "controls.q = { min = 0, max = WIDE }\nconstraints = { c = 'p == q', d = 'q >= 2' }",
            vec![("p", 2.001), ("q", 2.0)],
        ),
        (
            "controls.on = [0, 1]\nconstraints = { c = 'p <= 1e7*on', d = 'p <= 8' }",
            vec![("p", 1e-3), ("on", 0.0)],
        ),
        ("states.e = { initial = 0, rate = 'p - 2' }\nconstraints.c = 'e >= 0'", vec![("p", 1.999)]),
        (
            "states = { x = { initial = 0, rate = 'v', max = 1 }, v = { initial = 0, rate = 'p' } }
            constraints.c = { require = 'v == 0', at = 'end' }",
            vec![("p", 1e-3)],
        ),
        (
            "controls.a = [0, 1]\ncontrols.b = [0, 1]\nconstraints.c = 'a <= 1e7*b'",
            vec![("p", 0.0), ("a", 1.0), ("b", 0.0)],
        ),
        ("controls.a = [0, 1]\nconstraints.c = 'a <= if(t < 2, 0.9, 1e9)'", vec![("p", 0.0), ("a", 1.0)]),
    ];
    for (keys, controls) in cases {
        for wide in ["1e5", "1e11", "1e30", "inf"] {
            let head =
                "time = { end = 4, steps = 4 }\ncost.running = 'p'\ncontrols.p = { min = -WIDE, max = WIDE }";
            let text = format!("{head}\n{keys}").replace("WIDE", wide);
            assert_eq!(broken(&text, &controls), ["c"], "{text}");
        }
    }
}

#[test]
fn rounding_in_joules_breaks_nothing_and_an_offset_hides_nothing() {
    let cases = [
        (
            "time = { end = 86400, steps = 24 }
            controls.on = [0, 1]
            states.x = { initial = 0, rate = '1100000*(on - 1/3)' }
            constraints.back = { require = 'x == 0', at = 'end' }
            cost.running = 'on*(2 + sin(t/13751))/3600'",
            9.384,
        ),
        (
            "time = { end = 14400, steps = 4 }
            controls.p = { min = -2000, max = 3000 }
            states.x = { initial = 0, rate = 'p' }
            constraints.back = { require = 'x == 0', at = 'end' }
            cost.running = 'if(t < 7200, 0.1, 0.4)*p/3.6e6'",
            -1.2,
        ),
        (
            "time = { end = 4, steps = 4 }
            controls.u = [0, 1]
            states.meter = { initial = 5e6, rate = '2*u' }
            constraints.d = { require = 'meter >= 5e6 + 4', at = 'end' }
            cost.running = 'u'",
            2.0,
        ),
        (
            "time = { end = 2, steps = 2 }
            controls = { p = { min = -3, max = 3 }, grid = { min = -1e11, max = 1e11 } }
            constraints.balance = 'grid == p'
            states.e = { initial = 2, rate = 'p', min = 0, max = 10 }
            cost.running = 'grid'",
            -2.0,
        ),
    ];
    for (text, optimum) in cases {
        let solved = solve(text);
        assert_eq!(solved.solution().status, Status::Converged, "{text}");
        let (objective, bound) = (solved.solution().evaluation.objective, solved.solution().lower_bound);
        assert!((objective - optimum).abs() < 5e-4, "{solved}");
        assert!(bound.is_some_and(|bound| (0.0..1e-5).contains(&(objective - bound))), "{solved}");
    }
}

#[test]
fn the_output_of_a_pde_may_have_an_offset() {
    let slab = |offset: f64| {
        solve(&format!(
            "time = {{ end = 4, steps = 4 }}
            controls.u = [0, 1]
            pde = {{ mesh = {{ rectangle = [[0, 0], [1, 1]], cells = [2, 2] }}, diffusion = 1, initial = {offset}, source = '2*u', outputs.heat = {{ mean = 'all' }} }}
            constraints.warm = {{ require = 'heat >= {offset} + 3.9', at = 'end' }}
            cost.running = 'u'"
        ))
    };
    for offset in [0.0, 5e6] {
        assert!(is_near(slab(offset).solution().evaluation.objective, 2.0), "{offset}");
    }
}

fn with_a_state(state: &str, control: &str, constraint: &str) -> String {
    format!(
        "time = {{ end = 24, steps = 24 }}\ncontrols.u = {control}\nstates.x = {{ {state} }}\nconstraints.c = {constraint}\n\
         cost.running = 'u'\nintegrator.method = 'radau'"
    )
}

#[test]
fn a_curve_or_a_stiff_rate_that_could_go_far_does_not_hide_a_miss() {
    for (state, control, constraint, value) in [
        (
            "initial = 0, rate = 'u'",
            "{ min = -1e4, max = 1e4 }",
            "{ require = '(x - 1)^2 <= 0.01', at = 'end' }",
            0.0,
        ),
        ("initial = 1, rate = '10*u - x'", "[0, 1]", "'exp(x) <= 20'", 1.0),
        ("initial = 0, rate = '(u - x)/0.001'", "[0, 1]", "'x^2 - 0.5 <= 0'", 1.0),
        ("initial = 0, rate = 'u'", "{ min = 0, max = 1e9 }", "'x^2 <= 25'", 0.25),
        ("initial = 0, rate = 'u'", "[0, 1]", "'1/(x + 1e-9) >= 0.2'", 1.0),
        ("initial = 0, rate = '1e7*(u - x)'", "{ min = -1, max = 1 }", "'x >= 0'", -0.001),
    ] {
        assert_eq!(broken(&with_a_state(state, control, constraint), &[("u", value)]), ["c"], "{constraint}");
    }
}

#[test]
fn the_rounding_of_a_state_that_grows_breaks_nothing() {
    let text = with_a_state("initial = 1, rate = 'x'", "[0, 1]", "'3*x == y'")
        + "\nstates.y = { initial = 3, rate = 'y' }";
    assert_eq!(broken(&text, &[("u", 0.0)]), [""; 0]);
}

#[test]
fn a_meter_far_from_zero_leaves_a_non_linear_optimum_where_it_is() {
    let objective = |offset: f64| {
        let state = format!("initial = {offset}, rate = '(u - 0.1*u^2)/(1 + 0.5*sin(t/2))'");
        let solved = solve(&with_a_state(
            &state,
            "{ min = 0, max = 1 }",
            &format!("{{ require = 'x >= {offset} + 2', at = 'end' }}"),
        ));
        assert_eq!(solved.solution().status, Status::Converged);
        solved.solution().evaluation.objective
    };
    assert!((objective(1e6) - objective(0.0)).abs() < 1e-5, "{} and {}", objective(1e6), objective(0.0));
}
