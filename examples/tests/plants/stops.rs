//! A stop says so, and returns the best that can be made of the work so far.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tvp_solve::{Job, Observer, Progress, Solved};
use tvp_trust_region::{Status, Stop};

use crate::{parse, solve};

/// Stops once it has been asked so often. It also counts how often it is asked before the first iteration ends.
#[derive(Default)]
struct Counting {
    patience: usize,
    polls: AtomicUsize,
    first_polls: AtomicUsize,
}

impl Observer for Counting {
    fn iteration(&self, _: &Progress) {
        let _ = self.first_polls.compare_exchange(
            0,
            self.polls.load(Ordering::Relaxed),
            Ordering::Relaxed,
            Ordering::Relaxed,
        );
    }

    fn should_stop(&self) -> bool {
        self.polls.fetch_add(1, Ordering::Relaxed) >= self.patience
    }
}

fn objective(solved: &Solved) -> f64 {
    solved.solution().evaluation.objective
}

#[test]
fn a_stop_is_named_whatever_the_status() {
    for (control, rate) in
        [("[0, 1]", "u - 0.1*x^2"), ("{ min = 0, max = 1 }", "u - 0.1*x^2"), ("{ min = 0, max = 1 }", "u")]
    {
        let text = format!(
            "time = {{ end = 10, steps = 50 }}\ncontrols.u = {control}\nstates.x = {{ initial = 0, rate = '{rate}' }}\n\
             constraints.full = {{ require = '1 <= x <= 1.2', at = 'end' }}\ncost.running = 'u'\n"
        );
        let whole = solve(&text);
        assert_eq!((whole.solution().status, whole.solution().stopped), (Status::Converged, None));
        assert!(
            serde_json::to_value(&whole).unwrap()["stopped"].is_null()
                && !whole.to_string().contains("\nstopped")
        );

        let hurried = solve(&format!("{text}solver.time_limit = 0"));
        let json = serde_json::to_value(&hurried).unwrap();
        assert_eq!(
            (&json["status"], &json["stopped"]),
            (&"breaks-constraints".into(), &"time-limit".into()),
            "{text}"
        );
        assert!(hurried.to_string().contains("stopped      by the time limit"), "{hurried}");
        assert!(
            hurried.check_feasible().unwrap_err().to_string().contains("before the time limit ended the run")
        );

        let interrupted = Job::new(parse(&text)).solve_observed(&Counting::default());
        assert_eq!(
            interrupted.map_or_else(|error| error.stopped(), |solved| solved.solution().stopped),
            Some(Stop::Interrupted)
        );
    }
}

#[test]
fn a_stop_late_in_the_relaxed_problem_returns_its_rounded_iterate() {
    for (controls, inflow) in [
        ("u = [0, 1]", "u"),
        ("p = { min = 0, max = 1 }", "p"),
        ("u = [0, 1], p = { min = 0.7, max = 1 }", "u*p"),
    ] {
        let text = format!(
            "time = {{ end = 24, steps = 96 }}\ncontrols = {{ {controls} }}\nsolver.threads = 1\n\
             states.x = {{ initial = 1, rate = '{inflow} - 0.1*x^2' }}\ncost.running = '(x - 2 - 0.5*sin(t/3))^2'\n"
        );
        let counting = Counting { patience: usize::MAX, ..Counting::default() };
        let best = objective(&Job::new(parse(&text)).solve_observed(&counting).unwrap());
        let first = objective(&solve(&format!("{text}solver.time_limit = 0")));
        let patience = counting.first_polls.into_inner() * 2 / 3;
        let stopped =
            Job::new(parse(&text)).solve_observed(&Counting { patience, ..Counting::default() }).unwrap();
        assert_eq!(stopped.solution().status, Status::Interrupted);
        assert!(
            objective(&stopped) - best < 0.05 * (first - best),
            "{controls}: {first} to {best}, but {stopped}"
        );
    }
}

#[test]
fn a_stop_right_after_the_linear_relaxation_returns_its_rounding() {
    /// Stops at the first bound.
    #[derive(Default)]
    struct Impatient(AtomicBool);
    impl Observer for Impatient {
        fn iteration(&self, progress: &Progress) {
            self.0.fetch_or(progress.lower_bound.is_some(), Ordering::Relaxed);
        }

        fn should_stop(&self) -> bool {
            self.0.load(Ordering::Relaxed)
        }
    }
    let text = "time = { end = 24, steps = 24 }
        families.g = { members = ['a', 'b', 'c'], parameters = { most = [5, 4, 3], price = [1, 2, 3] } }
        controls.on = { each = 'g', values = [0, 1], min_up = 3 }
        controls.p = { each = 'g', min = 0, max = 'most' }
        constraints = { running = 'p <= most*on', demand = 'sum(p) == 6 + 4*sin(floor(t)/2)' }
        cost.running = 'sum(price*p + on)'";
    let stopped = Job::new(parse(text)).solve_observed(&Impatient::default()).unwrap();
    assert_eq!(stopped.solution().status, Status::Interrupted, "{stopped}");
    assert!(objective(&stopped) < 1.1 * objective(&solve(text)), "{stopped}");
}

/// Without the halt, a single simulation of this chain would take minutes.
#[test]
fn the_time_limit_ends_a_long_implicit_simulation() {
    let state = |k: usize| format!("states.x{k} = {{ initial = 20, rate = '0.8*(x{} - x{k})' }}\n", k - 1);
    let text = format!(
        "time = {{ end = 24, steps = 5000 }}\ncontrols.u = [0, 1]\ncost.running = 'u + x300^2'\nintegrator.method = 'radau'\n\
         solver.time_limit = 0.1\nstates.x0 = {{ initial = 20, rate = '3*u - 0.1*x0' }}\n{}",
        String::from_iter((1..=300).map(state))
    );
    let error = Job::new(parse(&text)).solve().map(drop).unwrap_err();
    assert_eq!(error.stopped(), Some(Stop::TimeLimit));
    assert!(error.to_string().contains("ended by the time limit"), "{error}");
}
