//! Where constraints are tested, and how mistakes in them are reported.

use tvp::{Compliance, GridControl};
use tvp_problem_file::{Error, ProblemFile};

use crate::{assert_notes, assert_refused, parse};

/// Under u = 1, x = t. `bounds` are more keys of x, on line 6, and the constraints start on line 8.
fn ramp(bounds: &str, constraints: &str) -> Result<ProblemFile, Error> {
    parse(&format!(
        "time = {{ end = 4, steps = 4 }}\ncontrols.u = [0, 1]\nswitching.beta = 0\ncost.running = 0\nintegrator.method = 'euler'\n\
         states.x = {{ initial = 0, rate = 'u'{bounds} }}\n[constraints]\n{constraints}"
    ))
}

fn always_on(file: &ProblemFile) -> GridControl {
    GridControl::constant(file.problem().grid(), file.problem().set(), &[1]).unwrap()
}

fn compliance(file: &ProblemFile) -> Vec<Compliance> {
    file.cost().constraints().unwrap().compliance(&always_on(file)).unwrap()
}

#[test]
fn each_span_has_its_tests() {
    for (constraint, violation, time) in [
        ("'x <= 1'", 3.0, 4.0),
        ("'2 <= x <= 3.5'", 1.0, 1.0),
        ("{ require = 'x <= 1', to = 2 }", 1.0, 2.0),
        ("{ require = 'x <= 1', to = 2.1 }", 2.0, 3.0),
        ("{ require = 'x >= 3', from = 1.9 }", 2.0, 1.0),
        ("{ require = 'x == 5', at = 2 }", 3.0, 2.0),
        ("{ require = 'x == 3.5', at = 'end' }", 0.5, 4.0),
        // The cell before the jump ends at it, under the old bound.
        ("'x <= if(t < 2, 1.5, 9)'", 0.5, 2.0),
        ("'x + u >= 3'", 2.0, 0.0),
    ] {
        let [found] = &compliance(&ramp("", &format!("c = {constraint}")).unwrap())[..] else { panic!() };
        assert_eq!((found.violation, found.time, found.kept), (violation, Some(time), false), "{constraint}");
    }
}

#[test]
fn the_tolerance_follows_the_size_of_the_sides() {
    for (constraint, kept, active) in [
        ("'1000*x <= 3999.997'", true, true),
        ("'1000*x <= 3999.995'", false, true),
        ("'x <= 4.1'", true, false),
        ("{ require = 'x <= 3.9', tolerance = 0.2 }", true, true),
    ] {
        let found = &compliance(&ramp("", &format!("c = {constraint}")).unwrap())[0];
        assert_eq!((found.kept, found.active), (kept, active), "{constraint}");
    }
}

#[test]
fn a_soft_constraint_adds_its_violation_by_the_trapezoidal_rule() {
    for (keys, added) in [("", 3.0 * 4.5), (", at = 3", 3.0 * 2.0), (", from = 3", 3.0 * 2.5)] {
        let file = ramp("", &format!("c = {{ require = 'x <= 1', penalty = 3{keys} }}")).unwrap();
        assert_eq!(file.problem().evaluate(file.cost(), &always_on(&file)).unwrap().cost, added, "{keys}");
    }
}

#[test]
fn the_start_and_rounded_times_get_notes() {
    let file = ramp(", min = 0.5, max = 't + 1'", "c = { require = 'x >= 0', at = 2.2 }").unwrap();
    assert_notes(&file, &["is rounded to 2", "the initial state breaks the constraint `x.min`"]);
    assert!(compliance(&file).iter().all(|each| each.kept));
    let bounds = file.bounds(&always_on(&file)).unwrap();
    assert_eq!(bounds[1].tests.iter().map(|test| test.level).collect::<Vec<_>>(), [2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn mistakes_point_at_their_line() {
    for (bounds, constraint, message) in [
        (", min = 2, max = 1", "'x <= 1'", "is above `max`"),
        (", min = 'u'", "'x <= 1'", "the `min` of `x`"),
        ("", "'x + 1'", "comparison"),
        ("", "'x < 1'", "<="),
        ("", "'z <= 1'", "`z`"),
        ("", "'3 <= x <= 1'", "nothing lies between"),
        ("", "{ require = 'x <= 1', at = 5 }", "outside the horizon"),
        ("", "{ require = 'x <= 1', from = -1 }", "outside the horizon"),
        ("", "{ require = 'x <= 1', from = 3, to = 2 }", "`to` after `from`"),
        ("", "{ require = 'x <= 1', at = 2, to = 3 }", "does not go with `at`"),
        ("", "{ require = 'x <= 1', penalty = -1 }", "0"),
        ("", "{ at = 2 }", "require"),
    ] {
        let outcome = || ramp(bounds, &format!("c = {constraint}"));
        assert_refused(outcome(), message);
        assert_refused(outcome(), if bounds.is_empty() { "p.toml:8:" } else { "p.toml:6:" });
    }
}

#[test]
fn outputs_must_lie_in_the_mesh() {
    for (keys, message) in [
        ("outputs.a = { at = [2, 0.5] }", "outside"),
        ("outputs.x = { at = [0, 0] }", "a coordinate's name"),
        ("outputs.a = { mean = 'nowhere' }", "nowhere"),
        ("outputs.a = { at = [0, 0], mean = 'all' }", "`at = [x, y]`"),
        ("outputs.a = { mean = 'all' }\nweight = 2", "needs a `target`"),
    ] {
        let text = format!(
            "time = {{ end = 1, steps = 2 }}\ncontrols.u = [0, 1]\nswitching.beta = 0\n[pde]\n\
             mesh = {{ rectangle = [[0, 0], [1, 1]], cells = [2, 2] }}\ndiffusion = 1\ninitial = 0\n{keys}"
        );
        assert_refused(parse(&text), message);
    }
}
