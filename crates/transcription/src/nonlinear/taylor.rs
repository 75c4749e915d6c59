//! Taylor tests of whole models: their linearisation differs from the simulation by the square of the step.

use tvp_milp::{Embedded, Engine, Request};
use tvp_problem_file::{Overrides, ProblemFile, shared::FileInternals};
use tvp_symbolic::shared::Plan;

use super::Approximation;
use crate::{options::Options, transcription::Transcription};

/// Enough for Newton's method to pass through every stage of every cell.
const NEWTON_STEPS: usize = 12;

/// The errors of the linearised objective after steps of these lengths in all unknowns.
fn errors(text: &str, steps: [f64; 3]) -> [f64; 3] {
    let file = ProblemFile::parse(text, "test".as_ref(), &Overrides::default()).unwrap();
    let (model, lowered) = file.model().unwrap();
    let cost = lowered.cost();
    let transcription =
        Transcription::new(model, cost, &Options { takes_curves: true, ..Options::default() }).unwrap();
    let mut approximation = Approximation::new(transcription.program.clone(), transcription.curves.clone());
    for own in &mut approximation.curves {
        (own.is_linearised, own.point) = (true, [0.7; 2]);
    }
    let plan = |step: f64| {
        let mut continuous = cost.continuous().unwrap().values().clone();
        let unknowns = continuous.controls.iter_mut().flatten().chain(&mut continuous.parameters);
        unknowns.zip(1..).for_each(|(value, k)| {
            *value = 0.6 + 0.1 * f64::from(k).sin() + step * (1.5 + f64::from(k).cos())
        });
        Plan { integers: vec![vec![1]; 3], continuous }
    };
    let linearised = |approximation: &Approximation, plan: &Plan| {
        let own =
            Transcription::new(model, cost, &Options { takes_curves: true, ..Options::default() }).unwrap();
        let mut program = Transcription { program: approximation.subproblem(), ..own }.with_integers_of(plan);
        transcription.fix_unknowns(&mut program, &plan.continuous);
        let values = Embedded::new().solve(&program, &Request::new()).unwrap().values.expect(text);
        (program.objective(&values), values)
    };
    for _ in 0..NEWTON_STEPS {
        let values = linearised(&approximation, &plan(0.0)).1;
        approximation.move_to(&values);
    }
    steps.map(|step| {
        linearised(&approximation, &plan(step)).0
            - model.simulate(cost, plan(step)).unwrap().evaluation.objective
    })
}

#[test]
fn the_steps_of_each_integrator_pass_a_taylor_test() {
    let models = [
        ("u - x*y", "x*u - 0.3*y^2", "x^2 + u*y"),
        ("k*u - 0.4*sqrt(x)", "sin(x) - y/(1 + u)", "exp(x*u) + on*u^3"),
        ("tanh(u - x)", "on*u*x - 0.2*y^k", "hypot(x, u) + log(1 + y)"),
    ];
    for method in ["euler", "rk4", "radau"] {
        for (first, second, running) in models {
            // A power with an unknown exponent needs a range, which Radau's stages do not have.
            let second = if method == "euler" { second.into() } else { second.replace("y^k", "y*k") };
            let text = format!(
                "time = {{ end = 1, steps = 3 }}\nintegrator.method = '{method}'\nparameters.k = {{ min = 0.2, max = 2 }}\n\
                 controls = {{ on = [0, 1], u = {{ min = 0, max = 2 }} }}\nconstraints.range = 'u <= 2*on'\n\
                 states.x = {{ initial = 0.8, rate = '{first}' }}\nstates.y = {{ initial = 0.5, rate = '{second}', min = 0.1 }}\n\
                 cost = {{ running = '{running}', terminal = 'x*y' }}\n"
            );
            let [at_the_point, near, far] = errors(&text, [0.0, 2e-3, 4e-3]);
            assert!(
                at_the_point.abs() < 1e-8 && (far / near - 4.0).abs() < 0.1,
                "{at_the_point} {near} {far}\n{text}"
            );
        }
    }
}
