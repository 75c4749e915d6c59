use tvp::{GridControl, Schedule, check_gradient};
use tvp_problem_file::Overrides;
use tvp_trust_region::{Solver, Status};

use crate::open;

#[test]
fn every_example_is_solved() {
    // The range of each objective. Where the file states no reference, the solver's own proven bound
    // or relaxed estimate stands in.
    let references = [
        ("double-tank.toml", Some(4.731..4.76)),
        ("f8.toml", Some(0.0..1e-4)),
        ("heat-pump.toml", None),
        ("heat.toml", Some(811.83..811.95)),
        ("lotka.toml", Some(1.34408..1.3456)),
        ("lvm.toml", Some(0.95029..0.9504)),
        ("pump.toml", None),
        ("room.toml", None),
        ("stiff.toml", None),
        ("units.toml", None),
        ("unstable.toml", Some(0.020_723_735_4..0.020_723_735_6)),
    ];
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/problems")).unwrap();
    assert_eq!(
        folder.filter(|entry| entry.as_ref().unwrap().path().extension().unwrap() == "toml").count(),
        references.len()
    );
    for (name, range) in references {
        let file = open(name, &Overrides::default());
        let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert!(file.problem().breaches(&solution.control).unwrap().is_empty(), "{name}");
        let (objective, relaxed) = (solution.evaluation.objective, solution.relaxed.unwrap());
        let range = range.unwrap_or(solution.lower_bound.unwrap_or(relaxed)..1.5 * relaxed);
        assert!(range.contains(&objective), "{name}: {objective} is outside {range:?}");
        let check = check_gradient(file.cost(), &solution.control.to_reals()).unwrap();
        assert!(check.passed(), "{name}: {check:?}");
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
