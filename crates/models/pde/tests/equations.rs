//! The whole class of equations: orders of convergence, adjoints and the reduced evaluation.

use tvp::{AdmissibleSet, Cost, Grid, GridControl, check_gradient};
use tvp_models_pde::{Boundary, Equation, Error, Field, Forcing, Mesh, PdeCost, Settings, Tracking, Warning};

fn settings(degree: usize, reduce: bool) -> Settings {
    let mut settings = Settings::default();
    (settings.degree, settings.reduce) = (degree, reduce);
    settings
}

fn square(cells: usize) -> Mesh {
    Mesh::rectangle([0.0; 2], [1.0; 2], [cells; 2]).unwrap()
}

#[test]
fn elements_converge_at_their_order() {
    // y = (1 + t)·sin(2x)·e^y is linear in time, so implicit Euler adds no error.
    let shape = |x: f64, y: f64| (2.0 * x).sin() * y.exp();
    let by_x = |x: f64, y: f64| 2.0 * (2.0 * x).cos() * y.exp();
    let source = move |t: f64, x: f64, y: f64| {
        let divergence = by_x(x, y) - 4.0 * (1.0 + x) * shape(x, y) + 0.6 * by_x(x, y) + 2.0 * shape(x, y);
        shape(x, y) + (1.0 + t) * (-divergence + y * by_x(x, y) - shape(x, y) + x * shape(x, y))
    };
    let timed = |f: fn(f64, f64) -> f64| Field::of_time_and_space(move |t, x, y| (1.0 + t) * f(x, y));
    let equation = Equation::new(1)
        .with_diffusion_matrix([[Field::of_space(|x, _| 1.0 + x), 0.3.into()], [0.3.into(), 2.0.into()]])
        .with_convection(Field::of_space(|_, y| y), -1.0)
        .with_reaction(Field::of_space(|x, _| x))
        .with_initial(Field::of_space(shape))
        .with_source(Field::of_time_and_space(source))
        .with_boundary("all", Boundary::dirichlet(timed(shape)))
        .with_boundary(
            "right",
            Boundary::neumann(timed(|x, y| (4.0 * (2.0 * x).cos() + 0.3 * (2.0 * x).sin()) * y.exp())),
        )
        .with_boundary(
            "top",
            Boundary::robin(2.0, timed(|x, y| (0.3 * (2.0 * x).cos() + 2.0 * (2.0 * x).sin()) * y.exp())),
        );
    for degree in 1..=3 {
        let error = |cells| {
            let grid = Grid::new(0.0, 1.0, 3).unwrap();
            let cost =
                PdeCost::new(&square(cells), &equation, &Tracking::new(0.0), &grid, &settings(degree, false))
                    .unwrap();
            let mut error = 0.0;
            cost.simulate(&[0.0; 3], |snapshot| {
                let squares = cost
                    .points()
                    .iter()
                    .zip(snapshot.values)
                    .map(|(&[x, y], value)| (value - 2.0 * shape(x, y)).powi(2));
                error = (squares.sum::<f64>() / cost.points().len() as f64).sqrt();
            })
            .unwrap();
            error
        };
        let order = (error(8) / error(16)).log2();
        assert!(order > degree as f64 + 0.85, "degree {degree}: {order}");
    }
}

#[test]
fn every_control_action_has_an_exact_gradient_and_a_faithful_reduction() {
    let driven = || {
        Forcing::from(Field::of_time(|t| (3.0 * t).sin()))
            .with_control(0, Field::of_space(|x, y| 1.0 + x - y))
            .with_control(1, 0.5)
    };
    let base = || Equation::new(2).with_diffusion(0.2).with_initial(1.0);
    let equations = [
        base().with_source(driven()),
        base().with_boundary("left", Boundary::neumann(driven())),
        base().with_boundary("left", Boundary::robin(3.0, driven())),
        base()
            .with_boundary("left", Boundary::dirichlet(driven()))
            .with_boundary("top", Boundary::dirichlet(1.0)),
    ];
    let mesh = square(6).with_region("corner", |x, y| x + y < 0.8).unwrap();
    let (grid, set) = (Grid::new(0.0, 4.0, 200).unwrap(), AdmissibleSet::from_box(&[0..=2, -1..=1]).unwrap());
    let control = GridControl::random(&grid, &set, 0, 0).to_reals();
    let whole = Tracking::new(Field::of_time_and_space(|t, x, _| t * x))
        .with_running_cost(|t, u| t * u[0] * u[1].exp() / 9.0);
    let corner = Tracking::new(2.0).with_region("corner").with_weight(Field::of_space(|x, _| 1.0 + x));
    for equation in equations {
        for (equation, tracking) in
            [(equation.clone(), &whole), (equation.with_convection(1.0, 0.5), &corner)]
        {
            let [plain, reduced] = [false, true]
                .map(|reduce| PdeCost::new(&mesh, &equation, tracking, &grid, &settings(2, reduce)).unwrap());
            assert!(plain.warnings().is_empty() && reduced.reduced_dimension().unwrap() < 100);
            let check = check_gradient(&plain, &control).unwrap();
            assert!(check.passed() && check.order.unwrap() > 1.9, "{check:?}");
            let (mut expected, mut found) = (vec![0.0; 400], vec![0.0; 400]);
            let ratio = reduced.gradient(&control, &mut found).unwrap()
                / plain.gradient(&control, &mut expected).unwrap();
            let largest = expected.iter().fold(0.0, |largest, slope| slope.abs().max(largest));
            assert!(
                (ratio - 1.0).abs() < 1e-9
                    && expected.iter().zip(&found).all(|(a, b)| (a - b).abs() < 1e-9 * largest)
            );
        }
    }
}

#[test]
fn transport_falls_back_to_time_stepping_and_warns() {
    let swirl = Equation::new(1).with_diffusion(1e-6).with_convection(
        Field::of_space(|x, y| x * (1.0 - x) * (1.0 - 2.0 * y)),
        Field::of_space(|x, y| y * (1.0 - y) * (2.0 * x - 1.0)),
    );
    let equation =
        swirl.with_source(Forcing::default().with_control(0, Field::of_space(|x, _| f64::from(x < 0.3))));
    let cost = PdeCost::new(
        &square(10),
        &equation,
        &Tracking::new(1.0),
        &Grid::new(0.0, 300.0, 4000).unwrap(),
        &settings(2, true),
    )
    .unwrap();
    assert!(matches!(cost.warnings(), [Warning::StrongConvection { .. }]));
    assert_eq!(cost.reduced_dimension(), None);
}

#[test]
fn a_cost_that_cancels_keeps_its_digits() {
    let equation = Equation::new(1).with_source(Forcing::default().with_control(0, 1.0));
    let tracking = Tracking::new(Field::of_time(|t| t + 1e-6));
    let cost =
        PdeCost::new(&square(2), &equation, &tracking, &Grid::new(0.0, 1.0, 8).unwrap(), &settings(1, true))
            .unwrap();
    assert!((cost.value(&[1.0; 8]).unwrap() / 0.5e-12 - 1.0).abs() < 1e-7);
}

#[test]
fn bad_equations_get_typed_errors() {
    let build = |equation: Equation, degree| {
        PdeCost::new(
            &square(2),
            &equation,
            &Tracking::new(0.0),
            &Grid::new(0.0, 1.0, 4).unwrap(),
            &settings(degree, true),
        )
        .err()
    };
    assert!(build(Equation::new(1), 1).is_none());
    assert!(matches!(build(Equation::new(1), 4), Some(Error::Input(_))));
    assert!(matches!(
        build(Equation::new(1).with_boundary("lft", Boundary::neumann(0.0)), 1),
        Some(Error::UnknownName { .. })
    ));
    assert!(matches!(build(Equation::new(1).with_diffusion(-1.0), 1), Some(Error::InvalidField { .. })));
    assert!(matches!(build(Equation::new(1).with_initial(f64::NAN), 1), Some(Error::InvalidField { .. })));
    assert!(matches!(
        build(Equation::new(1).with_reaction(Field::of_time(|t| t)), 1),
        Some(Error::VariesInTime { .. })
    ));
    assert!(matches!(
        build(Equation::new(1).with_source(Forcing::default().with_control(1, 1.0)), 1),
        Some(Error::Input(_))
    ));
}
