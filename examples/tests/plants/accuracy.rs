//! Notes on the integrator come where finer steps would help, and nowhere else.

use tvp_problem_file::{Columns, Overrides, ProblemFile};
use tvp_solve::Job;

use crate::{parse, solve};

#[test]
fn a_constraint_that_only_a_coarse_integrator_keeps_is_noted() {
    let notes = |substeps: usize| {
        let text = format!(
            "time = {{ end = 1, steps = 2 }}
            controls.u = {{ min = 0, max = 10 }}
            states.x = {{ initial = 1, rate = '4*x + u' }}
            constraints.aim = {{ require = 'x == 100', at = 'end' }}
            cost.running = 'u^2'
            integrator.substeps = {substeps}"
        );
        solve(&text).notes().to_vec()
    };
    assert!(
        matches!(&notes(1)[..], [note] if note.contains("with finer integration the constraint `aim` is missed by 10")),
        "{:?}",
        notes(1)
    );
    assert_eq!(notes(32), [""; 0]);
}

#[test]
fn an_equality_that_holds_a_state_still_is_noted() {
    let notes = |change: &str, equality: &str| {
        let text = format!(
            "time = {{ end = 1, steps = 10 }}
            controls = {{ w = [0, 1], z = {{ min = -5, max = 5 }} }}
            states.x = {{ initial = 1, {change} }}
            cost.running = 'x^2'
            constraints.algebraic = {equality}"
        );
        parse(&text).notes().to_vec()
    };
    let frozen = notes("rate = '-w*z'", "'z^3 + z == x'");
    assert!(
        matches!(&frozen[..], [note] if note.contains("`algebraic`") && note.contains("`x` cannot move")),
        "{frozen:?}"
    );
    for equality in ["'z^3 + z <= x'", "'z == w'", "{ require = 'z == x', at = 'end' }"] {
        assert_eq!(notes("rate = '-w*z'", equality), [""; 0], "{equality}");
    }
}

#[test]
fn a_model_in_discrete_time_is_not_told_to_take_finer_steps() {
    let notes = |change: &str| {
        let text = format!(
            "time = {{ end = 8, steps = 4 }}
            controls.u = [0, 1]
            states.last = {{ initial = 0, {change} }}
            constraints.ready = {{ require = 'last >= 1', at = 'end' }}
            cost.running = 'u + last'
            integrator.method = 'euler'"
        );
        solve(&text).notes().to_vec()
    };
    assert_eq!(notes("next = 'u'"), [""; 0]);
    assert_eq!(notes("rate = '(u - last)/2'"), [""; 0]);
    assert!(notes("rate = '0.6*u - 0.3*last'").iter().any(|note| note.contains("discrete time with `next`")));
}

#[test]
fn a_series_finer_than_the_grid_is_no_fault_of_the_integrator() {
    let prices = Columns::default().with("price", &[100.0, 100.0, 20.0, 100.0, 50.0, 50.0, 50.0, 50.0]);
    for (interpolation, objective) in [("hold", 50.0), ("sample", 20.0)] {
        let text = format!(
            "time = {{ end = 2, steps = 2 }}
            series.price.interpolation = '{interpolation}'
            controls.on = {{ values = [0, 1], min_total_up = 1 }}
            states.x = {{ initial = 0, rate = '-x' }}
            cost.running = 'price*on + x'"
        );
        let file =
            ProblemFile::parse(&text, "test".as_ref(), &Overrides::default().with_series(&prices)).unwrap();
        let solved = Job::new(file).solve().unwrap();
        assert!((solved.solution().evaluation.objective - objective).abs() < 1e-12, "{solved}");
        assert_eq!(solved.notes(), [""; 0]);
    }
}
