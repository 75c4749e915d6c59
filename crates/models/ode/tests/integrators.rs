//! Orders of convergence and exact adjoints, for a model that is non-linear in everything.

use tvp::{AdmissibleSet, Cost, CostError, Grid, GridControl, Mixture, Schedule, check_gradient};
use tvp_models_ode::{Integrator, Method, Model, OdeCost, Quadrature, Scalar};

struct Pendulum;

impl Model for Pendulum {
    fn initial(&self) -> &[f64] {
        &[0.3, -0.2]
    }

    fn controls(&self) -> usize {
        2
    }

    fn rate<S: Scalar>(&self, t: f64, x: &[S], u: &[S], rate: &mut [S]) {
        rate[0] = x[1] + u[0] * u[1] * 0.3;
        rate[1] = -x[0].sin() * (u[0].powi(2) + 1.0) + (u[1] * t).cos();
    }

    fn running_cost<S: Scalar>(&self, t: f64, x: &[S], u: &[S]) -> S {
        (x[0] - t.sin()).powi(2) + x[1] * u[1].exp() * 0.1
    }

    fn terminal_cost<S: Scalar>(&self, x: &[S]) -> S {
        x[0] * x[1]
    }
}

/// x′ = rate·(x − u)^power from 1, with the running cost x.
struct Power(f64, i32);

impl Model for Power {
    fn initial(&self) -> &[f64] {
        &[1.0]
    }

    fn controls(&self) -> usize {
        1
    }

    fn rate<S: Scalar>(&self, _: f64, x: &[S], u: &[S], rate: &mut [S]) {
        rate[0] = (x[0] - u[0]).powi(self.1) * self.0;
    }

    fn running_cost<S: Scalar>(&self, _: f64, x: &[S], _: &[S]) -> S {
        x[0]
    }
}

const METHODS: [Method; 3] = [Method::Euler, Method::Rk4, Method::Radau];

fn every_cost() -> impl Iterator<Item = OdeCost<Pendulum>> {
    let integrators = METHODS.into_iter().flat_map(|method| {
        [Integrator::new(method, 1), Integrator::new(method, 3).with_quadrature(Quadrature::Trapezoid)]
    });
    integrators
        .map(|integrator| OdeCost::new(Pendulum, &Grid::new(1.0, 4.0, 20).unwrap(), integrator).unwrap())
}

fn set() -> AdmissibleSet {
    AdmissibleSet::from_box(&[0..=2, -1..=1]).unwrap()
}

#[test]
fn each_method_converges_at_its_order() {
    for (method, order) in METHODS.into_iter().zip([1.0, 4.0, 3.0]) {
        let error = |substeps| {
            let cost = OdeCost::new(
                Power(-1.0, 1),
                &Grid::new(0.0, 1.0, 4).unwrap(),
                Integrator::new(method, substeps),
            )
            .unwrap();
            (cost.value(&[0.0; 4]).unwrap() - (1.0 - (-1f64).exp())).abs()
        };
        assert!(((error(8) / error(16)).log2() - order).abs() < 0.1, "{method:?}");
    }
}

#[test]
fn gradients_pass_taylor_tests() {
    for cost in every_cost() {
        let check =
            check_gradient(&cost, &GridControl::random(cost.grid(), &set(), 3, 0).to_reals()).unwrap();
        assert!(check.passed() && check.order.unwrap() > 1.9, "{check:?}");
    }
}

#[test]
fn cell_costs_are_the_derivative_by_the_shares() {
    let mixture = |moved: f64| {
        let mut mixture = Mixture::new(&set());
        mixture.push(7, &[(1, 1.0)]).unwrap();
        mixture.push(1, &[(8, 0.4 + moved), (3, 0.6 - moved)]).unwrap();
        mixture.push(12, &[(5, 0.5), (6, 0.5)]).unwrap();
        mixture
    };
    for cost in every_cost() {
        let mut costs = vec![0.0; 20 * 9];
        cost.cell_costs(&mixture(0.0), &mut costs).unwrap();
        let slope =
            (cost.mixed_value(&mixture(1e-4)).unwrap() - cost.mixed_value(&mixture(-1e-4)).unwrap()) / 2e-4;
        assert!((costs[7 * 9 + 8] - costs[7 * 9 + 3] - slope).abs() < 1e-8);
    }
}

#[test]
fn the_gradient_by_switching_times_is_exact_even_for_coarse_steps() {
    let schedule =
        Schedule::from_indices(&set(), vec![1.0, 1.52, 1.56, 3.11, 4.0], vec![0, 8, 5, 6]).unwrap();
    for cost in every_cost() {
        let (cost, mut gradient) = (cost.off_grid().unwrap(), [0.0; 3]);
        cost.gradient(&schedule, &mut gradient).unwrap();
        for (switch, slope) in gradient.iter().enumerate() {
            let moved = |by: f64| {
                let mut times = schedule.switching_times().to_vec();
                times[switch] += by;
                cost.value(&schedule.with_switching_times(&times).unwrap()).unwrap()
            };
            assert!(((moved(1e-5) - moved(-1e-5)) / 2e-5 - slope).abs() < 1e-7);
        }
    }
}

#[test]
fn only_the_implicit_method_survives_stiffness() {
    let grid = Grid::new(0.0, 1.0, 50).unwrap();
    let cost = |method| OdeCost::new(Power(-1e9, 1), &grid, Integrator::new(method, 1)).unwrap();
    let control = GridControl::constant(&grid, &AdmissibleSet::from_box(&[0..=3]).unwrap(), &[3]).unwrap();
    assert!(
        cost(Method::Radau).states(&control).unwrap()[1..].iter().all(|state| (state - 3.0).abs() < 1e-6)
    );
    assert!(matches!(cost(Method::Rk4).value(&[3.0; 50]), Err(CostError::NotFinite { time: Some(_), .. })));
    let cubic = OdeCost::new(Power(-1e6, 3), &grid, Integrator::new(Method::Radau, 1)).unwrap();
    assert!((cubic.value(&[3.0; 50]).unwrap() - 3.0).abs() < 0.01);
}

#[test]
fn bad_input_is_an_error() {
    let grid = Grid::new(0.0, 1.0, 50).unwrap();
    assert!(OdeCost::new(Pendulum, &grid, Integrator::new(Method::Rk4, 0)).is_err());
    assert!(OdeCost::new(Pendulum, &grid, Integrator::new(Method::Rk4, usize::MAX)).is_err());
    assert!(OdeCost::new(Pendulum, &grid, Integrator::default()).unwrap().value(&[0.0; 99]).is_err());
}

/// A price that jumps on a border which is not exact in binary.
struct Tariff;

impl Model for Tariff {
    fn initial(&self) -> &[f64] {
        &[]
    }

    fn controls(&self) -> usize {
        1
    }

    fn rate<S: Scalar>(&self, _: f64, _: &[S], _: &[S], _: &mut [S]) {}

    fn running_cost<S: Scalar>(&self, t: f64, _: &[S], u: &[S]) -> S {
        u[0] * if t <= 0.3 {
            1.0
        } else if t < 0.7 {
            2.0
        } else {
            5.0
        }
    }
}

#[test]
fn a_model_sees_a_jump_on_a_border_from_inside_the_step() {
    let (grid, set) = (Grid::new(0.0, 1.0, 10).unwrap(), AdmissibleSet::from_box(&[0..=1]).unwrap());
    for method in [Method::Euler, Method::Rk4, Method::Radau] {
        let cost = OdeCost::new(Tariff, &grid, Integrator::new(method, 3)).unwrap();
        assert!((cost.value(&[1.0; 10]).unwrap() - 2.6).abs() < 1e-12, "{method:?}");
        let schedule =
            Schedule::from_values(&set, vec![0.0, 0.300_001, 0.699_999, 1.0], [[0], [1], [0]]).unwrap();
        let mut gradient = [0.0; 2];
        cost.off_grid().unwrap().gradient(&schedule, &mut gradient).unwrap();
        assert!((gradient[0] + 2.0).abs() + (gradient[1] - 2.0).abs() < 1e-9, "{gradient:?}");
    }
}
