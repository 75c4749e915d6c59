//! No false bound, `optimal` or `infeasible`, on problems whose plans can all be tried.

use tvp::{Continuous, GridControl};
use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_transcription::shared::{Ending, Error, Obstacle, Source};

use crate::{by_program, draw::Draw, is_near, parse, seeds, sequences};

/// The least objective of the integer controls, with the unknowns that the file holds. `counts` says which demands do.
fn least_objective(file: &ProblemFile, counts: &dyn Fn(Source) -> bool) -> f64 {
    let (problem, cost, mut least) = (file.problem(), file.cost(), f64::INFINITY);
    let mut position = 0..;
    let problem = problem
        .with_limits(problem.limits().filtered(|_| counts(Source::Rule(position.next().unwrap()))))
        .unwrap();
    for indices in sequences(problem.set().count(), problem.grid().cells()) {
        let control = GridControl::from_indices(
            problem.grid(),
            problem.set(),
            indices.iter().map(|&k| k as u32).collect(),
        )
        .unwrap();
        if !problem.breaches(&control).unwrap().is_empty() {
            continue;
        }
        let mut is_kept = true;
        if let Some(constraints) = cost.constraints() {
            let breaks = |test: &tvp::shared::Test| {
                test.constraint.is_hard() && test.is_broken() && counts(Source::Comparison(test.position))
            };
            constraints.visit(&control, &mut |test| is_kept &= !breaks(test)).unwrap();
        }
        if is_kept {
            least = least.min(problem.evaluate(cost, &control).unwrap().objective);
        }
    }
    least
}

#[derive(Debug, Default)]
struct Tally {
    optimal: u64,
    infeasible: u64,
    other: u64,
}

/// `least` is the optimum if `is_exact`, and otherwise the best of some plans.
fn judge(text: &str, least: f64, is_exact: bool, tally: &mut Tally) {
    let file = parse(text);
    let conflict = match by_program(&file) {
        // Radau's stages have no range of their own.
        Err(Error::Unsupported { obstacle: Obstacle::NoRange, .. }) if text.contains("radau") => {
            return tally.other += 1;
        }
        Err(Error::Conflict(conflict)) => conflict,
        Err(error) => panic!("{error}\n{text}"),
        Ok(report) => match report.ending {
            Ending::Infeasible(conflict) => conflict,
            ending => {
                let (objective, is_feasible) = (report.best.evaluation.objective, report.best.is_feasible());
                let is_at_most = |first: f64, second: f64| first <= second || is_near(first, second);
                assert!(
                    report.lower_bound.is_none_or(|bound| is_at_most(bound, least)),
                    "{:?} > {least}\n{text}",
                    report.lower_bound
                );
                // With a binary column for each kink in each stage of RK4, the tree can outgrow the usual effort.
                if ending == Ending::EffortSpent && text.contains("rk4") && text.contains("1 - abs(x)") {
                    return tally.other += 1;
                }
                // Otherwise only a jump in a continuous quantity may leave a gap, or a doubt.
                let may_be_open = text.contains("# jumps");
                assert!(
                    ending == Ending::Proven || may_be_open,
                    "{ending:?}: {objective}, {:?}, {least}\n{text}",
                    report.lower_bound
                );
                assert!(
                    least.is_infinite() && !is_exact
                        || may_be_open && !is_feasible && least.is_infinite()
                        || is_feasible && objective <= least + 1e-3,
                    "{objective} > {least}\n{text}"
                );
                assert!(
                    ending != Ending::Proven
                        || if is_exact { is_near(objective, least) } else { is_at_most(objective, least) },
                    "{objective}, {least}\n{text}"
                );
                return *if ending == Ending::Proven { &mut tally.optimal } else { &mut tally.other } += 1;
            }
        },
    };
    let is_named = |source: Source| conflict.iter().any(|part| part.source == source);
    assert!(
        least.is_infinite() && least_objective(&file, &is_named).is_infinite(),
        "{conflict:?}, {least}\n{text}"
    );
    tally.infeasible += 1;
}

fn assert_covers_both_verdicts(tally: &Tally) {
    assert!(
        tally.optimal > 5 * tally.other && tally.infeasible > 0 && tally.optimal > tally.infeasible,
        "{tally:?}"
    );
}

const LEVELS: [&[i32]; 7] = [&[0, 1], &[0, 1], &[0, 1, 2], &[-1, 0, 1], &[0, 3, 4], &[2, 5], &[4, 2, 0]];

#[test]
fn every_limit_fee_period_and_cycle_is_exact() {
    let mut tally = Tally::default();
    for seed in seeds(600) {
        let draw = &mut Draw::new(seed);
        let (first, second, is_cyclic) =
            (draw.pick(&LEVELS), draw.pick(&[&[0][..], &[0, 1]]), draw.chance(0.3));
        let cells = draw.whole(1, 800_usize.ilog(first.len() * second.len()) as usize);
        let text = format!(
            "time = {{ end = {cells}, steps = {cells} }}\ncontrols.u = {}\ncontrols.v = {}\n{}\ncost.running = '3*sin({}*t + {seed})*u + {}'",
            draw.control(first, cells, is_cyclic, 0.15),
            draw.control(second, cells, is_cyclic, if second.len() > 1 { 0.1 } else { 0.0 }),
            draw.switching(is_cyclic),
            draw.whole(1, 3),
            draw.sum(&["u", "v"]),
        );
        judge(&text, least_objective(&parse(&text), &|_| true), true, &mut tally);
    }
    assert_covers_both_verdicts(&tally);
}

const OF_INTEGERS: [&str; 19] = [
    "u",
    "v",
    "u*v",
    "u^2",
    "abs(u - 1)",
    "max(u, 2*v)",
    "min(u + v, 1.5)",
    "if(u > 0, 2, v)",
    "u == 2",
    "u != v",
    "0.1*u + 0.2*v <= 0.3",
    "u >= 1 and v",
    "u or v",
    "sqrt(u + v + 1)",
    "mod(u + v, 2)",
    "floor(0.7*u + 0.3*v)",
    "v/(u + 2)",
    "(v + 1)^u",
    "abs(u - v)*max(u, v)",
];
const OF_STATES: [&str; 9] =
    ["x", "y", "x", "max(x, 0.5)", "abs(x - y)", "min(x, u)", "u*x", "if(v, x, -y)", "max(x, y, 1 - abs(x))"];

#[test]
fn every_function_of_integers_and_kink_in_a_state_is_exact() {
    let mut tally = Tally::default();
    for seed in seeds(400) {
        let draw = &mut Draw::new(seed);
        let (levels, all) = (draw.pick(&LEVELS), [&OF_INTEGERS[..], &OF_STATES, &OF_STATES].concat());
        let cells = draw.whole(2, 300_usize.ilog(2 * levels.len()) as usize);
        let requirement =
            draw.pick(&["1", "1", "u + v <= 3.3 and u >= v - 1", "u*v == 0", "u < 2 + v or v", "u - v"]);
        let feedback = draw.pick(&["0", "-0.3*x", "0.2*y - 0.1*x", "-0.1*v*x", "-0.2*max(x, 0)"]);
        let text = format!(
            "time = {{ end = {cells}, steps = {cells} }}\ncontrols.u = {}\ncontrols.v = [0, 1]\nadmissible.require = ['{requirement}']\n{}\n{}\n\
             states.x = {{ initial = 0.3, rate = '{feedback} + {}', min = -9, max = 9 }}\nstates.y = {{ initial = -1, rate = '0.5*u - v', max = 4 }}\n\
             constraints.first = {}\nconstraints.second = {}\ncost = {{ running = '{} + {}', terminal = '{}' }}",
            draw.control(levels, cells, false, 0.03),
            draw.switching(false),
            draw.integrator(),
            draw.sum(&OF_INTEGERS),
            draw.constraint(&all, cells),
            draw.constraint(&all, cells),
            draw.sum(&all),
            draw.sum(&all),
            draw.sum(&["x", "abs(y)", "min(x, y)"]),
        );
        judge(&text, least_objective(&parse(&text), &|_| true), true, &mut tally);
    }
    assert_covers_both_verdicts(&tally);
}

const KINKS: [&str; 14] = [
    "p",
    "on",
    "x",
    "size",
    "max(p - 1, 0)",
    "max(p - 2, 0) - max(p - 1, 0)",
    "min(p, 1.5)",
    "abs(p - size)",
    "if(p > 1, 0.5*(p - 1), 2*(p - 1))",
    "on*p",
    "on*max(p + 0.5, x)",
    "max(2 - p, 0)",
    "max(x - p, 0)",
    "(1 - on)*size",
];
const JUMPS: [&str; 4] = ["p > 0", "if(p >= 1, 2 + p, 0)", "if(p + x < 2, x, 1)", "p == 1"];

#[test]
fn no_plan_on_a_grid_of_continuous_values_beats_the_program() {
    let mut tally = Tally::default();
    for seed in seeds(250) {
        let draw = &mut Draw::new(seed);
        let (cells, has_jumps) = (draw.whole(1, 3), draw.chance(0.15));
        let all = if has_jumps { [&KINKS[..], &JUMPS, &JUMPS].concat() } else { KINKS.to_vec() };
        let range = draw.pick(&["0.5*on <= p <= 3*on", "p <= 2.5*on", "p >= on", "p <= 3"]);
        let text = format!(
            "time = {{ end = {cells}, steps = {cells} }}\ncontrols.on = {}\ncontrols.p = {{ min = {}, max = 3 }}\nparameters.size = {{ min = 0, max = 2 }}\n{}\n{}\n\
             states.x = {{ initial = '{}', rate = '{} + {}', min = -4, max = '3 + size' }}\nconstraints.range = '{range}'\nconstraints.first = {}\n\
             cost = {{ running = '{} + {}', terminal = '{}' }}\n{}",
            draw.control(&[0, 1], cells, false, 0.05),
            draw.pick(&[0, -1]),
            draw.switching(false),
            draw.integrator(),
            draw.pick(&["0.5", "size"]),
            draw.pick(&["0", "-0.2*x"]),
            draw.sum(&["p", "on", "if(p > 0, 0.9*p, p/0.9)", "max(p - 1, 0)", "on*p"]),
            draw.constraint(&all, cells),
            draw.sum(&all),
            draw.sum(&all),
            draw.sum(&["x", "abs(x - size)"]),
            if has_jumps { "# jumps" } else { "" },
        );
        let (mut file, mut least) = (parse(&text), f64::INFINITY);
        let lowest = file.model().unwrap().0.unknowns.controls[0].min();
        for digits in sequences(4, cells + 1) {
            let powers = digits[1..].iter().map(|&digit| [lowest, 1.0, 2.0, 3.0][digit]).collect();
            file.hold(&Continuous::new(vec![powers], vec![[0.0, 0.5, 1.0, 2.0][digits[0]]])).unwrap();
            least = least.min(least_objective(&file, &|_| true));
        }
        judge(&text, least, false, &mut tally);
    }
    assert_covers_both_verdicts(&tally);
}

/// The cuts from runs need a store and fees, and more cells than the problems above have.
#[test]
fn a_pump_with_fees_and_a_small_tank_is_exact() {
    let mut tally = Tally::default();
    for seed in seeds(60) {
        let draw = &mut Draw::new(seed);
        let (levels, is_cyclic) = (draw.pick(&[&[0, 1][..], &[0, 1], &[1, 0], &[0, 1, 2]]), draw.chance(0.2));
        let cells = 4096_usize.ilog(levels.len());
        let text = format!(
            "time = {{ end = {cells}, steps = {cells} }}\nswitching = {{ beta = 0.3, cyclic = {is_cyclic} }}\n\
             controls.u = {{ values = {levels:?}, start_cost = 1, min_up = {}, min_down = {} }}\n\
             states.x = {{ initial = 1, rate = '2.3*u - 1 - 0.5*sin(t + {seed}) - 0.05*x', min = 0, max = {} }}\ncost.running = '(2 + {})*u'",
            draw.whole(1, 3),
            draw.whole(1, 2),
            draw.whole(2, 7),
            draw.coefficient(),
        );
        judge(&text, least_objective(&parse(&text), &|_| true), true, &mut tally);
    }
    assert_covers_both_verdicts(&tally);
}
