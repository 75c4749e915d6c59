//! The method's parts against differences, a dense solve and the KKT conditions.

use nalgebra::{DMatrix, DVector};
use tvp::{Cost, shared::even_fraction};
use tvp_models_ode::Method;

use super::{newton::Regularisation, stage::Stage, *};
use crate::{
    test_model::{start, swing},
    vector::{add_multiple, dot, row},
};

/// Runs a test for each integrator, with one mode in a cell and with three.
fn for_each_case(test: impl Fn(&Discretisation, Trajectory)) {
    for method in [Method::Euler, Method::Rk4, Method::Radau] {
        let (problem, cost) = swing(method);
        let discretisation =
            Discretisation::new(&problem, &cost, &cost.values().parameters, &|| false).unwrap();
        test(&discretisation, start(&cost, &[1.0]).with_values(&[1, 0, 2, 1]));
        test(&discretisation, start(&cost, &[0.2, 0.5, 0.3]));
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * (1.0 + expected.abs()), "{found} is not {expected}");
}

#[test]
fn the_stages_derivatives_match_differences() {
    const LENGTH: f64 = 1e-4;
    for_each_case(|discretisation, start| {
        let Iterate { mut stages, mut evaluator, .. } =
            Iterate::new(discretisation, &start, [1e-9, 0.01], &[], &|| false).unwrap();
        for stage in &mut stages {
            let (states, weights) = (stage.cost_output(), Vec::from_iter(stage.weights()));
            (0..states).for_each(|k| stage.multipliers[k] = even_fraction(0.2, k) - 0.5);
            stage.multipliers[states + 1..].fill(0.3);
            stage.step = (0..stage.variables()).map(|k| even_fraction(0.1, k) - 0.5).collect();
            let mean = weights.iter().map(|&k| stage.step[k]).sum::<f64>() / weights.len() as f64;
            weights.iter().for_each(|&k| stage.step[k] -= mean);
        }
        evaluator.differentiate(&mut stages, true).unwrap();
        let [ahead, behind] = [LENGTH, -LENGTH].map(|length| {
            stages.iter_mut().for_each(|stage| stage.place_trial(length));
            evaluator.evaluate_trials(&mut stages).unwrap();
            Vec::from_iter(stages.iter().map(|stage| stage.trial.outputs.clone()))
        });
        for ((stage, ahead), behind) in stages.iter().zip(ahead).zip(behind) {
            for k in 0..ahead.len() {
                assert_near(
                    dot(stage.gradient(k), &stage.step),
                    (ahead[k] - behind[k]) / (2.0 * LENGTH),
                    1e-6,
                );
            }
            // A Rust model's initial state has no second derivatives.
            if stage.cell.is_some() {
                let [ahead, behind, now] =
                    [&ahead, &behind, &stage.now.outputs].map(|outputs| dot(outputs, &stage.multipliers));
                let (step, count) = (&stage.step, stage.variables());
                let curvature = (0..count).map(|k| step[k] * dot(row(&stage.hessian, count, k), step)).sum();
                assert_near(curvature, (ahead + behind - 2.0 * now) / LENGTH.powi(2), 1e-5);
            }
        }
    });
}

/// Where a stage's unknowns start in the whole KKT system. Each has one equation at its own position.
#[derive(Clone, Copy)]
struct Positions {
    step: usize,
    /// The next multiplier of each output.
    multipliers: usize,
    /// That of the sum of the weights.
    sum: usize,
    slack_steps: usize,
    next_duals: usize,
}

/// Newton's equations with nothing eliminated, solved by a dense LU decomposition.
fn dense_step(Iterate { stages, scales, barrier, .. }: &Iterate) -> (Vec<Positions>, DVector<f64>) {
    let mut count = 0;
    let mut take = |more: usize| (count, count += more).0;
    let positions = Vec::from_iter(stages.iter().map(|stage| Positions {
        step: take(stage.variables()),
        multipliers: take(stage.multipliers.len()),
        sum: take(1),
        slack_steps: take(stage.pairs.len()),
        next_duals: take(stage.pairs.len()),
    }));
    let (mut matrix, mut right) = (DMatrix::zeros(count, count), DVector::zeros(count));
    for (k, (stage, at)) in stages.iter().zip(&positions).enumerate() {
        let (variables, cost) = (stage.variables(), stage.cost_output());
        let mut couple = |equation: usize, unknown: usize, entry: f64| matrix[(equation, unknown)] += entry;
        for a in 0..variables {
            (0..variables).for_each(|b| couple(at.step + a, at.step + b, stage.hessian[a * variables + b]));
            for output in 0..stage.multipliers.len() {
                couple(at.step + a, at.multipliers + output, stage.gradient(output)[a]);
                if output > cost || (output < cost && k + 1 < stages.len()) {
                    couple(at.multipliers + output, at.step + a, stage.gradient(output)[a]);
                }
            }
        }
        couple(at.multipliers + cost, at.multipliers + cost, 1.0);
        right[at.multipliers + cost] = 1.0;
        for state in 0..cost {
            let Some(next) = stages.get(k + 1) else {
                couple(at.multipliers + state, at.multipliers + state, 1.0);
                continue;
            };
            let next_step = positions[k + 1].step + next.controls + state;
            couple(at.multipliers + state, next_step, -1.0);
            couple(next_step, at.multipliers + state, -1.0);
            right[at.multipliers + state] = next.state()[state] - stage.now.outputs[state];
        }
        couple(at.sum, at.sum, f64::from(stage.weights().count() == 0));
        for weight in stage.weights() {
            couple(at.sum, at.step + weight, 1.0);
            couple(at.step + weight, at.sum, 1.0);
        }
        for (k, pair) in stage.pairs.iter().enumerate() {
            couple(at.next_duals + k, at.slack_steps + k, pair.dual);
            couple(at.next_duals + k, at.next_duals + k, pair.slack);
            right[at.next_duals + k] = *barrier;
        }
        for (k, bound) in stage.bounds.iter().enumerate() {
            couple(at.slack_steps + k, at.slack_steps + k, -1.0);
            for (variable, slope) in bound.slopes(stage.pairs[k].slack, &stage.now.variables) {
                couple(at.slack_steps + k, at.step + variable, slope);
                couple(at.step + variable, at.next_duals + k, -slope);
            }
        }
        for (row, output, first) in stage.rows() {
            let (equation, regularisation) = (at.multipliers + output, scales.regularisation(row.position));
            couple(equation, equation, -regularisation);
            right[equation] = -stage.now.outputs[output] - regularisation * stage.multipliers[output];
            for (k, sign) in [(first, 1.0), (first + 1, -1.0)] {
                couple(equation, at.slack_steps + k, sign);
                right[equation] -= sign * stage.pairs[k].slack;
                couple(at.slack_steps + k, at.next_duals + k, 1.0);
                couple(at.slack_steps + k, equation, -sign);
                right[at.slack_steps + k] = stage.pairs[k].penalty;
            }
        }
    }
    (positions, matrix.lu().solve(&right).unwrap())
}

#[test]
fn the_newton_step_matches_a_dense_solve() {
    for_each_case(|discretisation, start| {
        // Under so large a barrier no inertia correction is needed. The start has defects, and breaks rows.
        let mut iterate = Iterate::new(discretisation, &start, [30.0, 0.01], &[], &|| false).unwrap();
        iterate.restart(1.0).unwrap();
        for (k, pair) in iterate.stages.iter_mut().flat_map(|stage| &mut stage.pairs).enumerate() {
            pair.dual *= 0.5 + even_fraction(0.4, k);
        }
        iterate.evaluator.differentiate(&mut iterate.stages, true).unwrap();
        let none =
            Regularisation { scales: &iterate.scales, inertia_correction: 0.0, stiffest: f64::INFINITY };
        assert!(iterate.system.factorise(&iterate.stages, &none));
        iterate.newton_step();
        let (positions, dense) = dense_step(&iterate);
        for (stage, at) in iterate.stages.iter().zip(positions) {
            let check = |first: usize, found: &[f64]| {
                found.iter().enumerate().for_each(|(k, &found)| assert_near(found, dense[first + k], 1e-7));
            };
            check(at.step, &stage.step);
            check(at.multipliers, &stage.next_multipliers);
            check(at.slack_steps, &Vec::from_iter(stage.pairs.iter().map(|pair| pair.slack_step)));
            check(at.next_duals, &Vec::from_iter(stage.pairs.iter().map(|pair| pair.dual + pair.dual_step)));
        }
    });
}

const TO_THE_END: Options = Options {
    first_barrier: 1.0,
    last_barrier: 1e-9,
    cutoff: f64::INFINITY,
    persistence: Persistence::Insists,
    closes_defects: true,
};

/// The Lagrangian's gradient, without its part along the sum of the weights.
fn stationarity(stage: &Stage, earlier: Option<&Stage>) -> Vec<f64> {
    let mut gradient = vec![0.0; stage.variables()];
    stage
        .multipliers
        .iter()
        .enumerate()
        .for_each(|(k, &weight)| add_multiple(&mut gradient, weight, stage.gradient(k)));
    if let Some(earlier) = earlier {
        add_multiple(&mut gradient[stage.controls..], -1.0, &earlier.multipliers[..stage.cost_output()]);
    }
    for (bound, pair) in stage.bounds.iter().zip(&stage.pairs) {
        bound
            .slopes(pair.slack, &stage.now.variables)
            .for_each(|(k, slope)| gradient[k] -= pair.dual * slope);
    }
    let mean = stage.weights().map(|k| gradient[k]).sum::<f64>() / stage.modes.len() as f64;
    stage.weights().for_each(|k| gradient[k] -= mean);
    gradient
}

#[test]
fn the_result_meets_the_kkt_conditions() {
    for_each_case(|discretisation, start| {
        let mut method = InteriorPoint::new(discretisation, &start, &[], TO_THE_END, &|| false).unwrap();
        let outcome = method.solve().unwrap();
        assert!(outcome.is_a_feasible_minimum());
        let Iterate { stages, evaluator, .. } = &mut method.iterate;
        evaluator.differentiate(stages, false).unwrap();
        for (k, stage) in stages.iter().enumerate() {
            let gradient = stationarity(stage, k.checked_sub(1).map(|k| &stages[k]));
            gradient.into_iter().for_each(|slope| assert_near(slope, 0.0, 1e-4));
            for pair in &stage.pairs {
                assert!(pair.slack > 0.0 && pair.dual > 0.0 && pair.slack * pair.dual < 1e-7);
            }
            stage.rows().for_each(|(row, output, _)| {
                assert_near(row.violation(stage.now.outputs[output]), 0.0, 1e-8)
            });
        }
        let simulated = outcome.trajectory.clone().simulated(discretisation).unwrap();
        simulated.states.iter().zip(&outcome.trajectory.states).for_each(|(&a, &b)| assert_near(a, b, 1e-9));
        if start.cells[0].len() == 1 {
            let held = discretisation.cost.holding(&simulated.continuous()).unwrap();
            assert_near(
                held.value(&Vec::from_iter(start.values().into_iter().map(f64::from))).unwrap(),
                outcome.cost,
                1e-7,
            );
        }
    });
}

#[test]
fn a_cutoff_ends_it_only_if_the_minimum_lies_above() {
    for_each_case(|discretisation, start| {
        let solve = |cutoff: f64| {
            InteriorPoint::new(discretisation, &start, &[], Options { cutoff, ..TO_THE_END }, &|| false)
                .unwrap()
                .solve()
                .unwrap()
        };
        let least = solve(f64::INFINITY).cost;
        assert_eq!([0.01, -0.01].map(|more| solve(least + more).ending), [Ending::Converged, Ending::CutOff]);
    });
}

#[test]
fn central_slacks_balance_the_barrier() {
    for excess in [-1e9, -2.0, 0.0, 1e-3, 50.0] {
        let [under, over] = rules::central_slacks(excess, 0.25);
        assert_near(over - under, excess, 1e-14);
        assert_near(0.25 / under + 0.25 / over, 1.0, 1e-14);
    }
}
