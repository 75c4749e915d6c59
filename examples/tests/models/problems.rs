use tvp::{GridControl, Schedule, check_gradient, check_methods};
use tvp_problem_file::Overrides;
use tvp_trust_region::{Solver, Status};

use crate::open;

#[test]
fn every_example_is_solved() {
    // No range comes from tvp. Most are around the published value that the file states.
    let references = [
        ("double-tank.toml", 4.731..4.76),
        ("f8.toml", 0.0..1e-4),
        ("heat.toml", 811.83..811.95),
        ("lotka.toml", 1.34408..1.3456),
        ("lvm.toml", 0.95029..0.9504),
        ("unstable.toml", 0.020_723_735_4..0.020_723_735_6),
        // These optima are from dynamic programming over 4,001 to 32,001 levels of the one slow state, in
        // NumPy. Each range reaches from its estimate from below to 0.1% above the control that it gave.
        ("pump.toml", 3.4959..3.495_962 * 1.001),
        ("stiff.toml", 0.9109..0.910_910 * 1.001),
        ("units.toml", 471.3003..471.301_571 * 1.001),
        // HiGHS proves these optima, the second for the step responses on this mesh.
        ("heat-pump.toml", 11.573_999..11.574 * 1.001),
        ("room-band.toml", 25.284_999..25.285 * 1.001),
        // So it does these three. The fourth has a closed form.
        ("island.toml", 33.714_365..33.714_367 * 1.001),
        ("battery.toml", 3.617_072..3.617_074),
        ("generator.toml", 31.349_99..31.35 * 1.001),
        ("least-time.toml", 2.499_999..2.500_001),
        // With scikit-fem and annealing, six meshes of this size gave 298.1 to 304.6, and a fine one 300.3.
        ("room.toml", 297.0..305.0),
    ];
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/problems")).unwrap();
    assert_eq!(
        folder.filter(|entry| entry.as_ref().unwrap().path().extension().unwrap() == "toml").count(),
        // Two more are tested among the plants.
        references.len() + 2
    );
    for (name, range) in references {
        let mut file = open(name, &Overrides::default());
        let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
        file.hold(&solution.continuous).unwrap();
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert!(file.problem().breaches(&solution.control).unwrap().is_empty(), "{name}");
        let objective = solution.evaluation.objective;
        assert!(range.contains(&objective), "{name}: {objective} is outside {range:?}");
        let check = check_gradient(file.cost(), &solution.control.to_reals()).unwrap();
        assert!(check.passed(), "{name}: {check:?}");
        let check = check_methods(file.cost(), &solution.control).unwrap();
        assert!(check.passed(), "{name}:\n{check}");
    }
}

#[test]
fn stated_controls_have_their_stated_costs() {
    let cost = |name: &str, times: Vec<f64>, values: &[&[i32]]| {
        let file = open(name, &Overrides::default());
        let schedule = Schedule::from_values(file.problem().set(), times, values).unwrap();
        let on_grid = file
            .problem()
            .evaluate(file.cost(), &schedule.to_grid(file.problem().grid()).unwrap())
            .unwrap()
            .cost;
        (on_grid, tvp_switching::schedule_cost(file.cost()).value(&schedule).unwrap())
    };
    assert!(
        (cost("lvm.toml", vec![0.0, 3.0, 6.0, 12.0], &[&[0, 0, 1], &[0, 1, 0], &[1, 0, 0]]).0 / 3.4500304574
            - 1.0)
            .abs()
            < 1e-9
    );
    assert!(
        (cost("lotka.toml", vec![0.0, 2.61213, 4.34089, 12.0], &[&[0], &[1], &[0]]).1 - 1.3827554).abs()
            < 1e-7
    );
    assert!((2e-9..4e-9).contains(
        &cost("f8.toml", vec![0.0, 1.13492, 1.48195, 3.08916, 3.78086], &[&[1], &[-1], &[1], &[-1]]).1
    ));
    assert!(
        (cost("heat.toml", vec![0.0, 2.5, 7.5, 10.0], &[&[5, 5], &[2, 4], &[1, 0]]).0 / 872.6174947 - 1.0)
            .abs()
            < 1e-6
    );

    let coarse = open("heat.toml", &Overrides::default().with_steps(128));
    let off = GridControl::constant(coarse.problem().grid(), coarse.problem().set(), &[0, 0]).unwrap();
    assert!((coarse.problem().evaluate(coarse.cost(), &off).unwrap().cost / 5222.1147859 - 1.0).abs() < 1e-6);
}

#[test]
fn the_readme_shows_its_example_as_it_is() {
    assert!(include_str!("../../../README.md").contains(include_str!("../../problems/island.toml")));
}
