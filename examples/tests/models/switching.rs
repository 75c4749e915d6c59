use tvp::{Cost, Problem, Schedule};
use tvp_models_ode::Lvm;
use tvp_models_pde::Heat;
use tvp_problem_file::Overrides;
use tvp_switching::{Caveat, Refinement, Settings, Verdict, check, derivatives, refine, schedule_cost};

use crate::open;

fn refined(problem: &Problem, cost: &dyn Cost, switches: &[f64], indices: Vec<u32>) -> Refinement {
    let start = Schedule::from_indices(problem.set(), [&[0.0], switches, &[12.0]].concat(), indices).unwrap();
    refine(problem, &*schedule_cost(cost), &start, &Settings::default()).unwrap()
}

fn form(hessian: &[f64], direction: &[f64]) -> f64 {
    hessian
        .iter()
        .enumerate()
        .map(|(entry, value)| value * direction[entry / direction.len()] * direction[entry % direction.len()])
        .sum()
}

#[test]
fn lvm_has_its_reference_times_and_eigenvalues() {
    let (problem, cost) = Lvm::default().build(512).unwrap();
    let found = refined(&problem, &cost, &[2.0, 2.5, 4.5, 5.0, 11.0], vec![2, 0, 1, 0, 2, 0]);
    assert!((found.evaluation.cost - 0.9156670).abs() < 1e-7 && found.iterations < 15, "{found:?}");
    assert!(
        found
            .schedule
            .switching_times()
            .iter()
            .zip([1.8805, 2.4871, 4.3530, 5.0313, 11.0771])
            .all(|(a, b)| (a - b).abs() < 1e-4)
    );
    let report = check(&problem, &*schedule_cost(&cost), &found.schedule).unwrap();
    assert!(
        report
            .eigenvalues
            .iter()
            .zip([0.0151, 0.0717, 0.168, 0.422, 2.01])
            .all(|(a, b)| (a.value / b - 1.0).abs() < 0.005),
        "{report}"
    );
    assert_eq!(
        (report.verdict, report.caveats),
        (Verdict::NecessaryConditionsHold, vec![Caveat::NormNotStrictlyConvex])
    );
}

#[test]
fn fishing_has_its_published_optima() {
    let file = open("lotka.toml", &Overrides::default());
    let two = refined(file.problem(), file.cost(), &[2.0, 5.0], vec![0, 1, 0]);
    assert!((two.evaluation.objective - 1.3827554).abs() < 1e-7);
    assert!(two.schedule.switching_times().iter().zip([2.61213, 4.34089]).all(|(a, b)| (a - b).abs() < 1e-5));
    let eight = refined(
        file.problem(),
        file.cost(),
        &[2.4, 4.1, 4.3, 4.5, 4.9, 5.0, 5.6, 5.7],
        (0..9).map(|arc| arc % 2).collect(),
    );
    // The reference has seven decimals.
    assert!((eight.evaluation.objective * 1e7).round() <= 13_452_952.0, "{eight:?}");
}

#[test]
fn both_models_pass_second_order_taylor_tests() {
    let (lvm, heat) = (Lvm::default().build(256).unwrap(), Heat::default().build(256).unwrap());
    for (problem, cost, indices) in
        [(&lvm.0, &lvm.1 as &dyn Cost, vec![2, 1, 0, 2]), (&heat.0, &heat.1, vec![35, 16, 21, 0])]
    {
        let (cost, direction) = (schedule_cost(cost), [0.7, -1.0, 0.4]);
        let at = |step: f64| {
            let times = [2.13, 4.71, 7.9].iter().zip(direction).map(|(time, change)| time + step * change);
            Schedule::from_indices(
                problem.set(),
                [0.0].into_iter().chain(times).chain([problem.grid().end()]).collect(),
                indices.clone(),
            )
            .unwrap()
        };
        let found = derivatives(&*cost, &at(0.0)).unwrap();
        let (slope, curvature) = (
            found.gradient.iter().zip(direction).map(|(g, d)| g * d).sum::<f64>(),
            form(&found.hessian, &direction),
        );
        let remainder = |step: f64| {
            (cost.value(&at(step)).unwrap() - found.value - step * slope - step * step * curvature / 2.0)
                .abs()
        };
        assert!((remainder(0.01) / remainder(0.005)).log2() > 2.7);
        assert!(found.hessian_error < 1e-5 * curvature.abs());
    }
}

#[test]
fn the_papers_identity_links_both_representations() {
    let (problem, cost) = Heat::default().build(256).unwrap();
    let cost = schedule_cost(&cost);
    let minimal =
        Schedule::from_values(problem.set(), vec![0.0, 2.13, 6.4, 10.0], [[5, 5], [2, 2], [0, 4]]).unwrap();
    let (full_direction, shares) = ([-0.8, 0.1, 0.9, -0.3, 0.6], [1.0 / 3.0, 0.5]);
    let groups = [&full_direction[..3], &full_direction[3..]];
    let moment =
        |j: usize, power: i32| groups[j].iter().map(|tau: &f64| shares[j] * tau.powi(power)).sum::<f64>();
    let switches = check(&problem, &*cost, &minimal).unwrap().switches;
    let spread: f64 = (0..2).map(|j| (moment(j, 2) - moment(j, 1).powi(2)) * switches[j].slope).sum();
    let from_minimal =
        spread + form(&derivatives(&*cost, &minimal).unwrap().hessian, &[moment(0, 1), moment(1, 1)]);
    let from_full = form(&derivatives(&*cost, &minimal.full()).unwrap().hessian, &full_direction);
    assert!(switches.iter().all(|switch| switch.passes_values) && spread.abs() > 0.01 * from_full.abs());
    assert!((from_full / from_minimal - 1.0).abs() < 1e-5, "{from_full} and {from_minimal}");
}
