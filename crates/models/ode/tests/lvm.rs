//! (LVM) against values from a separate implementation.

use tvp::{GridControl, Schedule, check_gradient};
use tvp_models_ode::Lvm;

#[test]
fn fixed_controls_have_their_reference_costs() {
    for (cells, references) in [(512, [4.0259058412, 3.4500304574]), (4096, [3.6568934776, 3.1697967767])] {
        let (problem, cost) = Lvm::default().build(cells).unwrap();
        for (modes, reference) in [vec![0, 0, 0], vec![2, 1, 0]].into_iter().zip(references) {
            let schedule = Schedule::from_indices(problem.set(), vec![0.0, 3.0, 6.0, 12.0], modes).unwrap();
            let found = problem.evaluate(&cost, &schedule.to_grid(problem.grid()).unwrap()).unwrap().cost;
            assert!((found / reference - 1.0).abs() < 1e-9, "{found} for {reference}");
        }
    }
}

#[test]
fn the_gradient_passes_a_taylor_test() {
    let mut lvm = Lvm::default();
    (lvm.target, lvm.catch[0][2]) = ([1.1, 0.8], 0.3);
    let (problem, cost) = lvm.build(200).unwrap();
    let check =
        check_gradient(&cost, &GridControl::random(problem.grid(), problem.set(), 0, 0).to_reals()).unwrap();
    assert!(check.passed() && check.order.unwrap() > 1.9, "{check:?}");
}
