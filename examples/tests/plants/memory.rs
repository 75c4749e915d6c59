//! Earlier cells, totals, peaks and start costs, against a simulation that is written out here.
//!
//! Each case has one control on six cells of half an hour. Its oracle gives a plan's objective, or `None` if it is not
//! feasible. The file's own simulation must agree on every plan, and both ways of solving must find the best.

use tvp::{GridControl, check_gradient, check_methods};
use tvp_solve::{Columns, Control, Job};
use tvp_transcription::shared::Ending;
use tvp_trust_region::{Solver, Status};

use crate::{by_program, draw::Draw, is_near, parse, sequences};

const CELLS: usize = 6;
const DT: f64 = 0.5;
const INTEGRATORS: [&str; 4] = [
    "method = 'euler'",
    "method = 'rk4', substeps = 2",
    "method = 'radau'",
    "method = 'euler', substeps = 3, quadrature = 'trapezoid'",
];

struct Case {
    seed: u64,
    levels: Vec<i32>,
    /// The value before the start. A cycle has none.
    before: Option<i32>,
    is_cyclic: bool,
    prices: Vec<f64>,
    integrator: &'static str,
}

fn cases() -> impl Iterator<Item = Case> {
    (0..24).map(|seed| {
        let draw = &mut Draw::new(seed);
        let (levels, is_cyclic) = (draw.pick(&[vec![0, 1], vec![0, 1], vec![0, 1, 3]]), seed % 3 == 2);
        let before = Some(draw.pick(&levels)).filter(|_| !is_cyclic);
        let prices = (0..CELLS).map(|_| draw.whole(0, 40) as f64 / 5.0 - 5.0).collect();
        Case { seed, levels, before, is_cyclic, prices, integrator: INTEGRATORS[seed as usize % 4] }
    })
}

impl Case {
    /// The control `lag` cells before one.
    fn earlier(&self, plan: &[f64], cell: usize, lag: usize) -> Option<f64> {
        match cell.checked_sub(lag) {
            Some(cell) => Some(plan[cell]),
            None if self.is_cyclic => Some(plan[cell + CELLS - lag]),
            None => self.before.map(f64::from),
        }
    }

    /// Whether it starts in a cell, and whether it stops.
    fn changes(&self, plan: &[f64], cell: usize) -> [f64; 2] {
        let (is_up, was_up) = (plan[cell] != 0.0, self.earlier(plan, cell, 1).map(|value| value != 0.0));
        [is_up && was_up == Some(false), !is_up && was_up == Some(true)].map(f64::from)
    }

    /// `keys` are the control's, and `rest` has all else. Each file and each objective gets the cost `price*u`.
    fn check(&self, keys: &str, rest: &str, oracle: impl Fn(&[f64]) -> Option<f64>) {
        let before = self
            .before
            .filter(|_| !keys.contains("before"))
            .map_or(String::new(), |value| format!(", before.value = {value}"));
        let text = format!(
            "time = {{ end = 3, steps = {CELLS} }}\nintegrator = {{ {} }}\nswitching.cyclic = {}\ncontrols.u = {{ values = {:?}{before}{keys} }}\n\
             definitions.price = 'interp(floor(t/dt), [0, 1, 2, 3, 4, 5], {:?})'\ncost.running.energy = 'price*u'\n{rest}",
            self.integrator, self.is_cyclic, self.levels, self.prices,
        );
        let file = parse(&text);
        let (model, lowered) = tvp_problem_file::shared::FileInternals::model(&file).unwrap();
        let (mut least, mut best) = (f64::INFINITY, Vec::new());
        for indices in sequences(self.levels.len(), CELLS) {
            let values: Vec<Vec<i32>> = indices.iter().map(|&k| vec![self.levels[k]]).collect();
            let plan: Vec<f64> = values.iter().map(|value| value[0].into()).collect();
            let energy: f64 = plan.iter().zip(&self.prices).map(|(value, price)| DT * value * price).sum();
            let expected = oracle(&plan).map(|cost| cost + energy);
            if let Some(objective) = expected.filter(|&objective| objective < least) {
                (least, best) = (objective, plan.clone());
            }
            // A cycle is lowered anew for each plan, so a part of them must do.
            if !self.is_cyclic || indices.iter().sum::<usize>() % self.levels.len().pow(2) == 1 {
                let control =
                    GridControl::from_values(file.problem().grid(), file.problem().set(), &values).unwrap();
                let simulation =
                    model.simulate(lowered.cost(), model.plan(lowered.cost(), &control)).unwrap();
                assert_eq!(simulation.is_feasible(), expected.is_some(), "{plan:?}\n{text}");
                assert!(
                    expected.is_none_or(|expected| is_near(expected, simulation.evaluation.objective)),
                    "{plan:?}: {expected:?}\n{text}"
                );
            }
        }
        let report = by_program(&file).unwrap_or_else(|error| panic!("{error}\n{text}"));
        if least.is_infinite() {
            return assert!(matches!(report.ending, Ending::Infeasible(_)), "{text}");
        }
        assert!(
            report.ending == Ending::Proven && is_near(report.best.evaluation.objective, least),
            "{:?}, {least}\n{text}",
            report.ending
        );
        let evaluated =
            Job::new(parse(&text)).evaluate(&Control::Columns(Columns::default().with("u", &best))).unwrap();
        assert!(
            is_near(evaluated.evaluation().objective, least) && evaluated.check_feasible().is_ok(),
            "{text}"
        );
        assert!(
            is_near(evaluated.terms().iter().map(|term| term.1).sum(), least),
            "{:?}\n{text}",
            evaluated.terms()
        );
        if !self.is_cyclic {
            let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
            assert!(
                solution.status == Status::Converged && is_near(solution.evaluation.objective, least),
                "{solution:?}, {least}\n{text}"
            );
        }
    }
}

fn over_the_cells(of_cell: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    (0..CELLS).map(of_cell).sum()
}

#[test]
fn previous_is_the_cell_before_in_costs_and_constraints() {
    for case in cases() {
        let rest = "cost.running.wear = '1.5*abs(u - previous(u))/dt - previous(u^2, 1)'\n\
                    constraints.ramp = 'u - previous(u) <= 2'\nconstraints.last = { require = 'previous(u) <= 1', at = 2.5 }";
        case.check("", rest, |plan| {
            over_the_cells(|cell| {
                let [before, long_before] = [1, 2].map(|lag| case.earlier(plan, cell, lag).unwrap());
                (plan[cell] - before <= 2.0 && (cell != 4 || before <= 1.0))
                    .then(|| 1.5 * (plan[cell] - before).abs() - DT * long_before * long_before)
            })
        });
    }
}

#[test]
fn a_delay_reaches_a_state_under_every_integrator() {
    for case in cases() {
        let rest = "states.x = { initial = 1, rate = 'previous(u, 1.5) - 0.5', min = -9, max = 9 }\ncost.terminal = '2*x'\n\
                    constraints.room = 'x + previous(u) <= 4.1'";
        case.check("", rest, |plan| {
            let mut level = 1.0;
            for cell in 0..CELLS {
                let (start, before) = (level, case.earlier(plan, cell, 1)?);
                level += DT * (case.earlier(plan, cell, 3)? - 0.5);
                (level.max(start) + before <= 4.1).then_some(())?;
            }
            Some(2.0 * level)
        });
    }
}

#[test]
fn starts_and_stops_are_exact_even_where_they_pay() {
    for mut case in cases() {
        case.before = case.before.filter(|_| case.seed % 2 == 0);
        let (keys, shortest) =
            if case.seed % 4 == 0 && case.before == Some(0) { (", min_up = 1", 2) } else { ("", 1) };
        case.check(keys, "cost.running.bonus = '-3*starts(u)/dt - u*starts(u) + price*stops(u)'", |plan| {
            over_the_cells(|cell| {
                let [starts, stops] = case.changes(plan, cell);
                let is_long_enough =
                    starts == 0.0 || plan[cell..].iter().take(shortest).all(|&value| value != 0.0);
                is_long_enough
                    .then(|| -3.0 * starts - DT * plan[cell] * starts + DT * case.prices[cell] * stops)
            })
        });
    }
}

#[test]
fn a_start_costs_by_the_time_down_before_it() {
    for mut case in cases() {
        let draw = &mut Draw::new(case.seed + 100);
        let (costs, held) =
            ([(); 3].map(|()| draw.whole(0, 8) as f64 / 4.0), draw.pick(&[None, Some(0.2), Some(1.0)]));
        case.before = case.before.filter(|_| case.seed % 4 != 0);
        let before = case
            .before
            .zip(held)
            .map_or(String::new(), |(value, time)| format!(", before = {{ value = {value}, for = {time} }}"));
        let entries = [0.3, 0.7, 1.5]
            .into_iter()
            .zip(costs)
            .map(|(after, cost)| format!("{{ after = {after}, cost = {cost} }}"));
        case.check(&format!("{before}, start_cost = [{}]", Vec::from_iter(entries).join(", ")), "", |plan| {
            over_the_cells(|cell| {
                let reach = if case.is_cyclic { CELLS } else { cell };
                let down = match (1..=reach).find(|&lag| case.earlier(plan, cell, lag) != Some(0.0)) {
                    Some(lag) => DT * (lag - 1) as f64,
                    None if case.before.is_some_and(|value| value != 0) => DT * cell as f64,
                    None => {
                        DT * cell as f64 + held.filter(|_| case.before.is_some()).unwrap_or(f64::INFINITY)
                    }
                };
                Some(case.changes(plan, cell)[0] * costs[usize::from(down >= 0.7) + usize::from(down >= 1.5)])
            })
        });
    }
}

#[test]
fn a_state_in_discrete_time_steps_once_a_cell() {
    for case in cases() {
        let rest = "states.x = { initial = 0, rate = 'u + z', min = -99, max = 99 }\n\
                    states.z = { initial = 1, next = '0.5*z - 0.3*x + t', max = 3.3 }\n\
                    states.count = { initial = 0, next = 'count + (u > 0)', max = 4 }\ncost.running.held = 'z'\ncost.terminal = 'z - count'";
        case.check("", rest, |plan| {
            let (mut x, mut z, mut count, mut cost) = (0.0, 1.0, 0.0, 0.0);
            for (cell, &value) in plan.iter().enumerate() {
                cost += DT * z;
                (x, z, count) = (
                    x + DT * (value + z),
                    0.5 * z - 0.3 * x + DT * cell as f64,
                    count + f64::from(value > 0.0),
                );
                (z <= 3.3 && count <= 4.0).then_some(())?;
            }
            Some(cost + z - count)
        });
    }
}

#[test]
fn a_total_is_over_each_period_its_window_or_the_horizon() {
    for case in cases() {
        let rest = "[constraints]\neach = { require = '0.5 <= total(u) <= 2', period = 2 }\n\
                    window = { require = 'total(u^2) <= 0.2', from = 1, to = 2.5, period = 1, penalty = 0.7 }\n\
                    early = { require = 'total(u + 1) >= 1.5', at = 1 }\nall = 'total(u) <= 2*total(u > 0)'";
        case.check("", rest, |plan| {
            let total = |cells: std::ops::Range<usize>, of: fn(f64) -> f64| {
                plan[cells].iter().map(|&value| DT * of(value)).sum::<f64>()
            };
            let is_kept =
                [0..4, 4..6].into_iter().all(|cells| (0.5..=2.0).contains(&total(cells, |value| value)))
                    && total(0..2, |value| value + 1.0) >= 1.5
                    && total(0..6, |value| value) <= 2.0 * total(0..6, |value| f64::from(value > 0.0));
            is_kept.then(|| {
                [2..4, 4..5]
                    .into_iter()
                    .map(|cells| 0.7 * (total(cells, |value| value * value) - 0.2).max(0.0))
                    .sum()
            })
        });
    }
}

#[test]
fn a_peak_is_the_largest_value_at_the_ends_of_its_cells() {
    for case in cases() {
        let rest = "states.x = { initial = 0, rate = 'u - 1' }\nstates.z = { initial = 0, next = 'u' }\n[cost.peaks]\n\
                    moving = { of = 'x + u + 0.5*z', price = 0.9, period = 2, before = 1.2 }\nbelow = { of = 'price*u - 2', price = 0.4 }";
        case.check("", rest, |plan| {
            let (mut x, mut z, mut moving, mut below) = (0.0, 0.0, [1.2, 0.0_f64], 0.0_f64);
            for (cell, &value) in plan.iter().enumerate() {
                let at_the_start = x + value + 0.5 * z;
                (x, z) = (x + DT * (value - 1.0), value);
                moving[cell / 4] = moving[cell / 4].max(at_the_start).max(x + value + 0.5 * z);
                below = below.max(case.prices[cell] * value - 2.0);
            }
            Some(0.9 * (moving[0] + moving[1]) + 0.4 * below)
        });
    }
}

#[test]
fn resets_have_exact_derivatives_and_agree_with_the_stepper() {
    for integrator in INTEGRATORS {
        for running in ["(u - previous(u))^2*z", "u*z + previous(u, 1)"] {
            let file = parse(&format!(
                "time = {{ end = 3, steps = 6 }}\nintegrator = {{ {integrator} }}\ncontrols.u = {{ values = [0, 1, 3], before.value = 1 }}\n\
                 states.x = {{ initial = 0.3, rate = 'sin(z) - x*previous(u)' }}\nstates.z = {{ initial = 1, next = 'z*cos(x) + 0.2*u + t' }}\n\
                 constraints.soft = {{ require = 'total(x*z) + previous(u) >= 9', period = 1, penalty = 0.3 }}\n\
                 cost = {{ running = '{running}', terminal = 'x*z', peaks.top = {{ of = 'exp(t) + x*z', price = 0.5, period = 2 }} }}"
            ));
            let control = GridControl::random(file.problem().grid(), file.problem().set(), 3, 1);
            let check = check_gradient(file.cost(), &control.to_reals()).unwrap();
            assert!(check.passed(), "{integrator}: {check:?}");
            let check = check_methods(file.cost(), &control).unwrap();
            assert!(check.passed(), "{integrator}:\n{check}");
        }
    }
}
