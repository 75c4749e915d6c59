//! Models that mislead a local method: many basins, kinks and jumps.

use rand::RngExt;
use tvp::{Cost, Grid, GridControl, Problem, Unknown, Unknowns};
use tvp_models_ode::{ContinuousModel, Integrator, Method, Scalar, Variables};
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::{Settings, Solver, Status};

use crate::random::rng;

fn parse(text: &str) -> ProblemFile {
    ProblemFile::parse(text, "p.toml".as_ref(), &Overrides::default()).unwrap()
}

#[test]
fn no_result_is_worse_than_a_constant_control() {
    for seed in 0..12 {
        let rng = &mut rng(seed);
        let (most, frequency) = ([1, 4, 63][seed as usize % 3], rng.random_range(3.0..9.0));
        let lucky: i32 = rng.random_range(0..=most);
        let continuous =
            if seed % 2 == 0 { "definitions.c = 0" } else { "controls.c = { min = -1, max = 1 }" };
        // The phase has to stay in step with the forcing all the way, which only one constant control does.
        let file = parse(&format!(
            "time = {{ end = 20, steps = 60 }}\nswitching.beta = 0.001\ncontrols.u = {:?}\n{continuous}\n\
             states.phase = {{ initial = 0, rate = '{frequency}*(u - {lucky})/{most}' }}\n\
             cost.running = '2 - exp(-400*phase^2) + 0.1*sin(phase + t) + 0.2*(u - {most}/2)^2/{most}^2 + c^2'",
            Vec::from_iter(0..=most)
        ));
        let (problem, mut settings) = (file.problem(), Settings::default());
        (settings.seed, settings.effort) = (seed, 0.1);
        let found =
            Solver::new(problem, file.cost()).with_settings(&settings).solve().unwrap().evaluation.objective;
        for value in 0..=most {
            let constant = GridControl::constant(problem.grid(), problem.set(), &[value]).unwrap();
            let objective = problem.evaluate(file.cost(), &constant).unwrap().objective;
            assert!(
                found <= objective + 1e-9,
                "seed {seed}: {found} is worse than {objective} for u = {value}"
            );
        }
    }
}

#[test]
fn a_free_end_time_finds_the_lower_of_several_basins() {
    // The guess lies in the basin at T = 3π/2, and the lowest is the one at 11π/2.
    let file = parse(
        "time = { end = 'T', steps = 40 }\nparameters.T = { min = 1, max = 19, guess = 4 }\ncontrols.c = { min = -1, max = 1 }\n\
         states.x = { initial = 0, rate = '1' }\ncost = { running = 'c^2', terminal = 'sin(x)*exp(x/1000)' }",
    );
    let end = Solver::new(file.problem(), file.cost()).solve().unwrap().continuous.parameters[0];
    assert!((end - 5.5 * std::f64::consts::PI).abs() < 0.01, "{end}");
}

#[test]
fn a_guess_of_the_states_chooses_the_way_round_an_obstacle() {
    for side in [-1.0, 1.0] {
        let file = parse(&format!(
            "time = {{ end = 2, steps = 40 }}\ncontrols.c = {{ min = -9, max = 9 }}\ncost.running = 'c^2'\n\
             states.y = {{ initial = 0, rate = 'c', guess = '{side}*t*(2 - t)' }}\n\
             constraints = {{ round = 'y^2 + (t - 1)^2 >= 0.25', back = {{ require = 'y == 0', at = 'end' }} }}"
        ));
        let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
        assert!(solution.status == Status::Converged && solution.continuous.controls[0][0] * side > 0.5);
    }
}

#[test]
fn rates_that_jump_with_a_state_still_meet_narrow_end_conditions() {
    let file = parse(
        "time = { end = 12, steps = 96 }\ncontrols.u = [-1, 0, 1]\nswitching.beta = 0\ncost.running = '(u == 1)*if(v < 1, 2, 1)'\n\
         states.s = { initial = 0, rate = 'v' }\nstates.v = { initial = 0, rate = '(u == 1)*if(v < 1, 1.3, 0.6) - (u == -1) - 0.03*v' }\n\
         constraints.there = { require = 's == 17', at = 'end', tolerance = 0.02 }\n\
         constraints.halt = { require = 'v == 0', at = 'end', tolerance = 0.02 }",
    );
    assert_eq!(Solver::new(file.problem(), file.cost()).solve().unwrap().status, Status::Converged);
}

/// x′ = c from x = 1, at the cost |x| + |c|/10. The best control goes straight to 0, and rests at the kink.
struct Kinked;

impl ContinuousModel for Kinked {
    fn states(&self) -> usize {
        1
    }

    fn integer_controls(&self) -> usize {
        0
    }

    fn initial(&self, _: &[f64], state: &mut [f64]) {
        state[0] = 1.0;
    }

    fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]) {
        rate[0] = at.continuous[0];
    }

    fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S {
        at.state[0].abs() + at.continuous[0].abs() * 0.1
    }
}

#[test]
fn a_rust_model_may_have_kinks() {
    let unknowns = Unknowns::new().with_control(Unknown::new(-1.0, 2.0).unwrap());
    let cost = Kinked
        .into_cost(unknowns, &Grid::new(0.0, 3.0, 30).unwrap(), Integrator::new(Method::Rk4, 1))
        .unwrap();
    let found = Solver::new(&Problem::without_integers(cost.grid()).unwrap(), &cost).solve().unwrap();
    assert!((found.evaluation.objective - 0.6).abs() < 1e-5, "{:?}", found.evaluation);
}

/// The least cost with two controls in [0, 1], over the time from 0 to 1.
fn least_cost(rest: &str) -> f64 {
    let file = parse(&format!(
        "time = {{ end = 1, steps = 10 }}\ncontrols = {{ u = {{ min = 0, max = 1 }}, v = {{ min = 0, max = 1 }} }}\n{rest}"
    ));
    let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
    assert_eq!(solution.status, Status::Converged, "{rest}");
    solution.evaluation.objective
}

#[test]
fn a_limit_on_the_difference_of_two_controls_is_kept() {
    for limit in ["(u - v)^2 <= 0.04", "abs(u - v) <= 0.2", "max(u, v) - min(u, v) <= 0.2"] {
        let found = least_cost(&format!("constraints.near = '{limit}'\ncost.running = '(u - 1)^2 + v^2'"));
        assert!((found - 2.0 * 0.4 * 0.4).abs() < 1e-6, "{limit}: {found}");
    }
}

#[test]
fn a_root_of_a_control_changes_no_optimum() {
    let [with, without] = ["sqrt(u)", "u"].map(|inflow| {
        least_cost(&format!(
            "states.x = {{ initial = 1, rate = '3*({inflow} - x)' }}\ncost.running = '(x - 0.5)^2 + v'\n\
             constraints.last = {{ require = 'x == 0.45', at = 'end' }}"
        ))
    });
    assert!((with - without).abs() < 1e-6, "{with} is not {without}");
}

#[test]
fn a_range_may_reach_beyond_the_domain_of_a_root() {
    let with_root = |root: &str| {
        least_cost(&format!(
            "states.x = {{ initial = 1, rate = '{root} - x' }}\ncost.running = '(x - 0.5)^2 + v'"
        ))
    };
    let expected = with_root("u");
    for root in ["sqrt(2*u - 1)", "(1 - 4*u)^0.5", "if(u > 0.5, sqrt(2*u - 1), 0)"] {
        let found = with_root(root);
        assert!((found - expected).abs() < 1e-5, "{root}: {found} is not {expected}");
    }
    // Under an `if`, the rest of the range stays open.
    let found = least_cost("cost.running = 'u + if(u > 0.5, sqrt(u - 0.5), 0) + v'");
    assert!(found < 1e-6, "{found}");
}

#[test]
fn controls_may_rest_at_the_kink_of_a_norm() {
    // The pull outweighs the norm in the last five cells, where the controls go to their corner.
    let found = least_cost("cost.running = 'hypot(u, v) - 2*(t > 0.5)*(u + v) - 0.3*(u + v)'");
    assert!((found - 0.5 * (2f64.sqrt() - 4.6)).abs() < 1e-6, "{found}");
}
