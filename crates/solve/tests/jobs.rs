//! The library as a Rust program uses it. The command's and Python's tests cover the rest.

use tvp_solve::{Columns, Control, ErrorKind, Job, Overrides, ProblemFile, Solved};

const TANK: &str = r#"
time = { end = 8, steps = 8 }
series.price = {}
controls.pump = { values = [0, 1], min_up = 2 }
states.level = { initial = 1, rate = "pump - 0.5", min = 0, max = 3 }
cost.running = "price*pump"
switching.beta = 0.1
solver.seed = 7
"#;

const PRICES: [f64; 12] = [5.0, 1.0, 9.0, 9.0, 2.0, 2.0, 7.0, 1.0, 1.0, 9.0, 3.0, 8.0];

fn tank(text: &str) -> Job {
    let times: Vec<f64> = (0..12).map(f64::from).collect();
    let prices = Columns::default().with("price", &PRICES).with_times(&times);
    Job::new(
        ProblemFile::parse(text, "tank.toml".as_ref(), &Overrides::default().with_series(&prices)).unwrap(),
    )
}

/// The least objective of the job's problem, over all 256 controls.
fn by_enumeration(job: &Job) -> f64 {
    let (problem, cost) = (job.file().problem(), job.file().cost());
    let objective = |bits: u32| {
        let indices = (0..8).map(|cell| bits >> cell & 1).collect();
        let control =
            tvp_solve::tvp::GridControl::from_indices(problem.grid(), problem.set(), indices).unwrap();
        let levels = &job.file().states(&control).unwrap()[0].values;
        (problem.breaches(&control).unwrap().is_empty()
            && levels.iter().all(|level| (-1e-9..3.001).contains(level)))
        .then(|| problem.evaluate(cost, &control).unwrap().objective)
    };
    (0..256).filter_map(objective).fold(f64::INFINITY, f64::min)
}

fn objective(solved: &Solved) -> f64 {
    solved.solution().evaluation.objective
}

#[test]
fn a_job_applies_the_solver_table_and_saves_what_it_serialises() {
    let (solved, folder) = (tank(TANK).solve().unwrap(), tempfile::tempdir().unwrap());
    solved.save(folder.path()).unwrap();
    let path = folder.path().join("result.json");
    let saved: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    assert_eq!(saved, serde_json::to_value(&solved).unwrap());
    assert_eq!(saved["seed"], 7);
    let evaluated = tank(TANK).evaluate(&Control::File(path)).unwrap();
    assert_eq!(serde_json::to_value(&evaluated).unwrap()["objective"], saved["objective"]);
}

#[test]
fn each_plan_of_a_receding_horizon_matches_enumeration() {
    let mut plan = tank(TANK).solve().unwrap();
    // The last measurement leaves the rest of the plan dry.
    for (hour, measured) in [(1, "1.5"), (2, "2.5"), (3, "0")] {
        let job = Job::after(&plan, 1, &Overrides::default().with("states.level.initial", measured)).unwrap();
        let best = by_enumeration(&job);
        plan = job.solve().unwrap();
        plan.check_feasible().unwrap();
        assert!((objective(&plan) - best).abs() < 1e-9, "{} is not {best}", objective(&plan));
        assert_eq!(plan.trajectory().unwrap().get("price").unwrap()[..8], PRICES[hour..hour + 8]);
    }
}

#[test]
fn continuous_controls_recede_as_well_as_they_start_cold() {
    let text = TANK
        .replace("pump - 0.5", "pump*speed - 0.5 - 0.001*level^2")
        .replace("price*pump", "price*pump*speed^2")
        + "controls.speed = { min = 0.5, max = 1.5 }";
    let plan = tank(&text).solve().unwrap();
    let next = || Job::after(&plan, 2, &Overrides::default()).unwrap();
    let (warm, full) = (next().solve().unwrap(), next().with_full_search().solve().unwrap());
    warm.check_feasible().unwrap();
    assert!(warm.solution().iterations < full.solution().iterations);
    assert!(objective(&warm) < 1.01 * objective(&full));
}

#[test]
fn a_cycle_cannot_recede() {
    let plan = tank(&format!("{TANK}switching.cyclic = true")).solve().unwrap();
    assert_eq!(Job::after(&plan, 1, &Overrides::default()).err().unwrap().kind(), ErrorKind::BadInput);
}

#[test]
fn a_large_plant_has_a_short_summary_and_a_small_report() {
    let (members, sizes): (Vec<String>, Vec<usize>) = (0..100).map(|k| (format!("u{k}"), 1 + k % 7)).unzip();
    let text = format!(
        "time = {{ end = 96, steps = 96 }}\nfamilies.unit = {{ members = {members:?}, parameters.size = {sizes:?} }}\n\
         controls.p = {{ each = 'unit', min = 0, max = 'size' }}\ncost.running = 'sum(size*p)'\n\
         states.fuel = {{ each = 'unit', initial = 500, rate = '-p', min = 0, max = 500 }}\n\
         constraints = {{ balance = 'sum(p) == 150 + 100*sin(floor(t))', gentle = 'p <= 6.5' }}"
    );
    let file = ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
    let (solved, folder) = (Job::new(file).solve().unwrap(), tempfile::tempdir().unwrap());
    let summary = solved.to_string();
    assert!(summary.lines().count() <= 24, "{summary}");
    assert!(
        summary.contains("`gentle` holds for all 100 members")
            && summary.contains("`fuel.min` holds for all"),
        "{summary}"
    );
    solved.save(folder.path()).unwrap();
    let report = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(
        report.len() < 5_000_000
            && report.contains("92 others")
            && report.contains("in the constraint balance")
    );
}

#[test]
fn a_note_says_when_the_states_are_too_many_for_newtons_method() {
    for (count, is_noted) in [(24, false), (25, true)] {
        let (members, rates): (Vec<String>, Vec<usize>) = (1..=count).map(|k| (format!("m{k}"), k)).unzip();
        let text = format!(
            "time = {{ end = 4, steps = 40 }}\nfamilies.lag = {{ members = {members:?}, parameters.k = {rates:?} }}\n\
             controls.u = [0, 1]\nstates.x = {{ each = 'lag', initial = 0, rate = 'u - k/10*sin(x)' }}\n\
             cost.running = 'sum((x - 0.5)^2)'\nsolver.effort = 0.01"
        );
        let file = ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
        let solved = Job::new(file).solve().unwrap();
        assert_eq!(solved.notes().iter().any(|note| note.contains("L-BFGS")), is_noted, "{solved}");
    }
}

#[test]
fn a_balance_looks_the_same_however_it_is_written() {
    let views = ["v - u >= 2 + floor(t)", "-u + v >= 2 + floor(t)", "2 + floor(t) + u <= v"].map(|balance| {
        let text = format!(
            "time = {{ end = 2, steps = 2 }}\ncontrols = {{ u = {{ min = 1, max = 2 }}, v = {{ min = 0, max = 9 }} }}\n\
             constraints.c = '{balance}'\ncost.running = 'u + v'"
        );
        let file = ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
        let view = Job::new(file).solve().unwrap().views().unwrap().remove(0);
        (view.title, view.lines[0].points.clone(), view.areas[0].edges[0][2].round())
    });
    let demand = vec![(0.0, 2.0), (1.0, 2.0), (1.0, 3.0), (2.0, 3.0)];
    let expected = ("Supply and demand in the constraint c".to_string(), demand, 3.0);
    assert_eq!(views, [expected.clone(), expected.clone(), expected]);
}

#[test]
fn a_units_range_makes_its_curve_tight_also_where_a_constraint_uses_that() {
    let has_products = |constraints: &str| {
        let text = format!(
            "time = {{ end = 2, steps = 2 }}\ncontrols = {{ on = [0, 1], heat = {{ min = 0, max = 9 }} }}\n\
             definitions.power = 'on*interp(heat, [3, 6, 9], [2, 3, 6])'\ncost.running = 'power - heat'\n\
             constraints = {{ {constraints} }}"
        );
        let folder = tempfile::tempdir().unwrap();
        let file =
            tvp_solve::ProblemFile::parse(&text, "plant.toml".as_ref(), &Overrides::default()).unwrap();
        Job::new(file).export(folder.path().join("plant.mps")).unwrap();
        std::fs::read_to_string(folder.path().join("plant.mps")).unwrap().contains("product")
    };
    assert!(has_products("cap = 'power <= 5'"));
    assert!(!has_products("cap = 'power <= 5', range = '3*on <= heat <= 9*on'"));
}

#[test]
fn only_a_rate_that_is_not_finite_brings_the_advice_on_stiffness() {
    for (rate, more, named, is_advised) in [
        ("u + 1/(x - x)", "", "the rate", true),
        ("u", "constraints.c = 'log(-1 - x^2) <= 1'", "the constraint `c`", false),
        (
            "u + z",
            "algebraic.z = { equation = 'z^2 + 1 + x^2 == 0', guess = 1 }",
            "the algebraic variable `z`",
            false,
        ),
    ] {
        let text = format!(
            "time = {{ end = 2, steps = 4 }}\ncontrols.u = [0, 1]\nstates.x = {{ initial = 0, rate = '{rate}' }}\n\
             cost.running = 'sin(x)'\n{more}"
        );
        let file = ProblemFile::parse(&text, "p.toml".as_ref(), &Overrides::default()).unwrap();
        let error = Job::new(file).solve().err().unwrap().to_string();
        assert!(error.contains(named) && error.contains("stiff") == is_advised, "{error}");
    }
}

#[test]
fn gains_within_the_first_iteration_show_in_the_convergence_view() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/problems/lvm.toml");
    let solved = Job::open(path).unwrap().solve().unwrap();
    let views = solved.views().unwrap();
    let points = &views.iter().find(|view| view.section == "Convergence").unwrap().lines[0].points;
    assert!(points.is_sorted_by(|a, b| a.0 <= b.0 && a.1 >= b.1), "{points:?}");
    let objective = solved.solution().evaluation.objective;
    assert!(points[0].1 > objective && points[points.len() - 1].1 == objective, "{points:?}");
}
