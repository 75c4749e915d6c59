use tvp::{AdmissibleSet, Constraint, ContinuousCost, Norm, Relation, Unknown, Unknowns};
use tvp_models_ode::{ContinuousModel, Integrator, Method, Scalar, Variables};
use tvp_shooting::shared::{InteriorPoint, Options, Persistence};

use super::*;

const CELLS: usize = 4;

/// x′ = u at the cost x² + u².
struct Regulator;

impl ContinuousModel for Regulator {
    fn states(&self) -> usize {
        1
    }

    fn integer_controls(&self) -> usize {
        1
    }

    fn initial(&self, _: &[f64], state: &mut [f64]) {
        state[0] = 1.0;
    }

    fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]) {
        rate[0] = at.continuous[0];
    }

    fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S {
        at.state[0] * at.state[0] + at.continuous[0] * at.continuous[0]
    }
}

/// A demand of 3. A unit that is on has a fee of 1 and gives up to 2 at a price of 1, and the grid gives the rest at 4.
struct Dispatch;

impl ContinuousModel for Dispatch {
    fn states(&self) -> usize {
        1
    }

    fn integer_controls(&self) -> usize {
        1
    }

    fn initial(&self, _: &[f64], state: &mut [f64]) {
        state[0] = 0.0;
    }

    fn rate<S: Scalar>(&self, at: &Variables<S>, rate: &mut [S]) {
        rate[0] = at.continuous[0];
    }

    fn running_cost<S: Scalar>(&self, at: &Variables<S>) -> S {
        at.integers[0] + at.continuous[0] + at.continuous[1] * 4.0
    }

    fn constraints(&self) -> Vec<Constraint> {
        vec![
            Constraint::on_controls("range", Relation::AtMost),
            Constraint::on_controls("demand", Relation::Equal),
        ]
    }

    fn sides<S: Scalar>(&self, at: &Variables<S>, sides: &mut [[S; 2]]) {
        sides[0] = [at.continuous[0], at.integers[0] * 2.0];
        sides[1] = [at.continuous[0] + at.continuous[1], S::from(3.0)];
    }
}

/// Lends a test the rollout along the minimum with the integer control at 1, on cells of length 1.
fn with_rollout(
    model: impl ContinuousModel,
    ranges: &[[f64; 2]],
    has_feedback: bool,
    test: impl FnOnce(&Rollout),
) {
    let grid = Grid::new(0.0, CELLS as f64, CELLS).unwrap();
    let mut unknowns = Unknowns::new();
    unknowns.controls = ranges.iter().map(|&[min, max]| Unknown::new(min, max).unwrap()).collect();
    let cost: ContinuousCost = model.into_cost(unknowns, &grid, Integrator::new(Method::Euler, 1)).unwrap();
    let problem = Problem::new(&AdmissibleSet::from_box(&[0..=1]).unwrap(), &grid, 0.0, Norm::ONE).unwrap();
    let discretisation = Discretisation::new(&problem, &cost, &[], &|| false).unwrap();
    let options = Options {
        first_barrier: 1.0,
        last_barrier: 1e-10,
        cutoff: f64::INFINITY,
        persistence: Persistence::Insists,
        closes_defects: true,
    };
    let start = Trajectory::holding(&cost, &[1; CELLS], &[]);
    let minimum =
        InteriorPoint::new(&discretisation, &start, &[], options, &|| false).unwrap().solve().unwrap();
    let penalties = Penalties { has_feedback, violation: 10.0, stiffness: 1.0, phase: 0.5 };
    test(&Rollout::new(&discretisation, &minimum.trajectory, penalties, &|| false).unwrap());
}

#[test]
fn feedback_from_another_state_is_that_of_the_riccati_equation() {
    with_rollout(Regulator, &[[-5.0, 5.0]], true, |rollout| {
        let (mut stepper, mut state, mut expected) = (rollout.stepper().unwrap(), [1.5], 1.5);
        for cell in 0..CELLS {
            // The cost-to-go after the cell is p·x².
            let p = (cell + 1..CELLS).fold(0.0, |p, _| 1.0 + p / (1.0 + p));
            expected /= 1.0 + p;
            stepper.advance(cell, &mut Batch::new(&mut state, &[], &mut [0.0]).with_variants(&[1])).unwrap();
            assert!((state[0] - expected).abs() < 1e-6, "{cell}: {state:?} {expected}");
        }
    });
}

#[test]
fn a_value_that_the_reference_lacks_is_repaired_and_priced_by_the_merit_order() {
    with_rollout(Dispatch, &[[0.0, 2.0], [0.0, 5.0]], false, |rollout| {
        let replayed = rollout.replay(&[0, 1, 0, 1]).unwrap();
        for (modes, expected) in replayed.cells.iter().zip([[0.0, 3.0], [2.0, 1.0]].iter().cycle()) {
            assert!(modes[0].controls.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{modes:?}");
        }
        let reduced_cost = rollout.hamiltonian(1, 0) - rollout.hamiltonian(1, 1);
        assert!((reduced_cost - (12.0 - 7.0)).abs() < 1e-6, "{reduced_cost}");
    });
}
