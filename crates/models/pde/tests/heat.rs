//! (HEAT) against values from a separate implementation.

use tvp::{Cost, GridControl, Schedule, check_gradient};
use tvp_models_pde::{Heat, Preset};

#[test]
fn fixed_controls_have_their_reference_costs() {
    for (preset, cells, tolerance, references) in [
        (Preset::Published, 128, 1e-8, [5212.5143933, 1037.6046411, 866.6104241]),
        (Preset::Published, 1024, 1e-8, [5226.9668009, 1034.9813723, 870.2321112]),
        (Preset::Accurate, 128, 1e-6, [5222.1147859, 1041.5611983, 872.1103201]),
        (Preset::Accurate, 1024, 1e-6, [5236.6362402, 1038.8984084, 872.6174947]),
    ] {
        for reduce in [false, true] {
            let mut heat = Heat::default();
            (heat.preset, heat.settings.reduce) = (preset, reduce);
            let (problem, cost) = heat.build(cells).unwrap();
            assert_eq!((cost.points().len(), cost.reduced_dimension().is_some()), (545, reduce));
            for (values, reference) in
                [[[0, 0]; 3], [[3, 3]; 3], [[5, 5], [2, 4], [1, 0]]].into_iter().zip(references)
            {
                let schedule =
                    Schedule::from_values(problem.set(), vec![0.0, 2.5, 7.5, 10.0], values).unwrap();
                let found = problem.evaluate(&cost, &schedule.to_grid(problem.grid()).unwrap()).unwrap().cost;
                assert!(
                    (found / reference - 1.0).abs() < tolerance,
                    "{preset:?}, {cells}: {found} for {reference}"
                );
            }
        }
    }
}

#[test]
fn the_gradient_passes_a_taylor_test() {
    let (problem, cost) = Heat::default().build(64).unwrap();
    let check =
        check_gradient(&cost, &GridControl::random(problem.grid(), problem.set(), 0, 0).to_reals()).unwrap();
    assert!(check.passed() && check.order.unwrap() > 1.9, "{check:?}");
}

#[test]
fn a_coarsened_cost_is_near_the_cost_on_that_grid() {
    let value = |cost: &dyn Cost| cost.value(&[3.0; 200]).unwrap();
    let (fine, coarse) = (Heat::default().build(333).unwrap().1, Heat::default().build(100).unwrap().1);
    assert!((value(&*fine.coarsened(100).unwrap()) / value(&coarse) - 1.0).abs() < 0.01);
}
