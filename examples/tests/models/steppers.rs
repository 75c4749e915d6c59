//! Steppers against the costs that they belong to, and a user's own.

use tvp::{AdmissibleSet, Batch, Cost, GridControl, Hamiltonian, MixedCell, Mixture, Norm, Problem, Stepper};
use tvp::{CostError, Grid, check_methods};
use tvp_examples::store::Store;
use tvp_models_ode::Lvm;
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_trust_region::Solver;

/// A model with every function of the expression language, under each integrator.
fn files() -> impl Iterator<Item = ProblemFile> {
    ["method = 'euler', quadrature = 'trapezoid'", "substeps = 2", "method = 'radau'"].into_iter().map(|integrator| {
        let text = format!(
            "time = {{ end = 2, steps = 10 }}\ncontrols = {{ u = [-1, 0, 2], v = [0, 1, 3] }}\nswitching.beta = 0\n\
             integrator = {{ {integrator} }}\n\
             states.x = {{ initial = 0.3, rate = 'if(u > 0 and v != 1 or t >= 1.1, y, -x)/(2 + cos(t)) + tanh(u*y)' }}\n\
             states.y = {{ initial = 0.6, rate = 'min(x, 0.4) - atan(y)*(v == 3) + mod(3*u, 2)*floor(v/2) - tan(x/9)' }}\n\
             cost.running = '2*max(x - y, sin(t)) + abs(3*y - 1) + sqrt(1 + x^2)^1.5 + ln(2 + v)*exp(-y)*(u < 1)*(u <= v)'\n\
             cost.terminal = 'max(0, 1 - x)*y'"
        );
        ProblemFile::parse(&text, "all.toml".as_ref(), &Overrides::default()).unwrap()
    })
}

#[test]
fn a_batch_adds_up_to_the_cost_of_each_control() {
    let (lvm, lvm_cost) = Lvm::default().build(40).unwrap();
    let files: Vec<ProblemFile> = files().collect();
    for (problem, cost) in
        files.iter().map(|file| (file.problem(), file.cost())).chain([(&lvm, &lvm_cost as _)])
    {
        // More than two blocks of lanes, and a part of one.
        let controls: Vec<GridControl> =
            (0..70).map(|k| GridControl::random(problem.grid(), problem.set(), 1, k)).collect();
        let mut stepper = cost.stepper().unwrap();
        let mut states: Vec<f64> = stepper.initial_state().iter().flat_map(|&state| [state; 70]).collect();
        let mut costs = [0.0; 70];
        for cell in 0..problem.grid().cells() {
            let column =
                |k| controls.iter().map(move |control| f64::from(problem.set()[control.indices()[cell]][k]));
            let inputs: Vec<f64> = (0..problem.set().dimension()).flat_map(column).collect();
            stepper.advance(cell, &mut Batch::new(&mut states, &inputs, &mut costs)).unwrap();
        }
        for (control, sum) in controls.iter().zip(costs) {
            let expected = cost.value(&control.to_reals()).unwrap();
            assert!((sum - expected).abs() < 1e-12 * expected.abs().max(1.0), "{sum}, {expected}");
        }
    }
}

#[test]
fn mixed_cells_add_up_and_have_the_derivatives_of_their_steps() {
    let shares: Vec<f64> = (1..=9).map(|k| f64::from(k) / 45.0).collect();
    for file in files() {
        let (set, mut stepper) = (file.problem().set(), file.cost().stepper().unwrap());
        let (mut mixture, mut state) = (Mixture::new(set), stepper.initial_state().to_vec());
        mixture.push(10, &(0..).zip(shares.iter().copied()).collect::<Vec<_>>()).unwrap();
        let sum: f64 = (0..10)
            .map(|cell| stepper.advance_mixed(&MixedCell::new(cell, set, &shares), &mut state).unwrap())
            .sum();
        assert!((sum - file.cost().mixed_value(&mixture).unwrap()).abs() < 1e-12);

        for (cell, smoothing) in [(3, &[][..]), (3, &[0.1, 0.2]), (9, &[0.1, 0.2])] {
            let (costate, mut by_state, mut by_share) = ([0.7, -1.3], [0.0; 2], [0.0; 9]);
            let mixed = MixedCell::new(cell, set, &shares).with_smoothing(smoothing);
            stepper
                .differentiate(
                    &mixed,
                    &[0.5, 0.2],
                    &mut Hamiltonian::new(&costate, 0.6, &mut by_state, &mut by_share),
                )
                .unwrap();
            let mut along = |step: f64| {
                let (mut state, mut moved) = ([0.5 + step, 0.2 - 2.0 * step], shares.clone());
                (moved[1], moved[7]) = (moved[1] + step, moved[7] - step);
                let cost = stepper
                    .advance_mixed(&MixedCell::new(cell, set, &moved).with_smoothing(smoothing), &mut state);
                0.6 * cost.unwrap() + costate[0] * state[0] + costate[1] * state[1]
            };
            let slope = by_state[0] - 2.0 * by_state[1] + by_share[1] - by_share[7];
            assert!(((along(1e-5) - along(-1e-5)) / 2e-5 - slope).abs() < 1e-7, "{cell}, {smoothing:?}");
        }
    }
}

/// The least cost of a store on whole numbers, by dynamic programming over its level.
fn least_cost(store: &Store, set: &AdmissibleSet) -> f64 {
    let mut costs = std::collections::BTreeMap::from([(0, 0.0)]);
    for cell in 0..store.grid().cells() {
        let mut next = std::collections::BTreeMap::new();
        for (level, cost) in costs {
            for value in set.values() {
                let cost = cost + Store::cell_cost(cell, f64::from(level + value[0]), value[0].into());
                next.entry(level + value[0])
                    .and_modify(|known: &mut f64| *known = known.min(cost))
                    .or_insert(cost);
            }
        }
        costs = next;
    }
    costs.into_values().fold(f64::INFINITY, f64::min)
}

#[test]
fn a_users_stepper_needs_no_derivatives() {
    let (grid, set) = (Grid::new(0.0, 60.0, 60).unwrap(), AdmissibleSet::from_box(&[-2..=2]).unwrap());
    let (problem, store) = (Problem::new(&set, &grid, 0.0, Norm::ONE).unwrap(), Store::new(&grid));
    let solution = Solver::new(&problem, &store).solve().unwrap();
    assert!(solution.optimal && (solution.evaluation.objective - least_cost(&store, &set)).abs() < 1e-10);
}

/// A store whose stepper belongs to another cost.
struct Mismatched(Store);

impl Cost for Mismatched {
    fn grid(&self) -> &Grid {
        self.0.grid()
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.gradient(control, &mut vec![0.0; control.len()])
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        let value = self.0.gradient(control, gradient)?;
        gradient[0] -= 9.0;
        Ok(value - 9.0 * control[0] - 20.0)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        self.0.stepper()
    }
}

#[test]
fn a_wrong_stepper_proves_nothing() {
    let (grid, set) = (Grid::new(0.0, 8.0, 8).unwrap(), AdmissibleSet::from_box(&[-2..=2]).unwrap());
    let problem = Problem::new(&set, &grid, 0.0, Norm::ONE).unwrap();
    let solution = Solver::new(&problem, &Mismatched(Store::new(&grid))).solve().unwrap();
    assert!(!solution.optimal && solution.lower_bound.is_none());
}

#[test]
fn the_check_of_methods_passes_right_steppers_and_fails_a_wrong_one() {
    for file in files() {
        let control = GridControl::random(file.problem().grid(), file.problem().set(), 0, 0);
        let check = check_methods(file.cost(), &control).unwrap();
        assert!(check.passed(), "{check}");
    }
    let (grid, set) = (Grid::new(0.0, 40.0, 40).unwrap(), AdmissibleSet::from_box(&[-2..=2]).unwrap());
    let control = GridControl::random(&grid, &set, 0, 0);
    let check = check_methods(&Store::new(&grid), &control).unwrap();
    assert!(check.passed(), "{check}");
    assert!(
        check_methods(&Mismatched(Store::new(&grid)), &control)
            .unwrap()
            .to_string()
            .contains("WRONG Stepper::advance ")
    );
}
