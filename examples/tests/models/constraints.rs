//! Constraints from Rust, on a PDE, and off the grid.

use rand::RngExt;
use tvp::{
    AdmissibleSet, Conditions, Constrained, Constraint, Cost, CostError, Grid, GridControl, Norm, Outputs,
    Problem, Relation, Schedule, Site, Span, check_gradient,
};
use tvp_models_ode::{Integrator, Model, ModelConstraints, OdeCost, Scalar};
use tvp_problem_file::{Overrides, ProblemFile};
use tvp_switching::{Caveat, Verdict, check_within, refine_within};
use tvp_trust_region::{Error, Settings, Solver, Status, Strategy};

use crate::random::*;

fn parse(text: &str) -> ProblemFile {
    ProblemFile::parse(text, "p.toml".as_ref(), &Overrides::default()).unwrap()
}

/// A battery that charges at the rate 1, for a price that is least at t = 3.
struct Battery {
    charge: [f64; 1],
    needed: f64,
}

impl Model for Battery {
    fn initial(&self) -> &[f64] {
        &self.charge
    }

    fn controls(&self) -> usize {
        1
    }

    fn rate<S: Scalar>(&self, _: f64, _: &[S], u: &[S], rate: &mut [S]) {
        rate[0] = u[0];
    }

    fn running_cost<S: Scalar>(&self, t: f64, _: &[S], u: &[S]) -> S {
        u[0] * (1.0 + (t - 3.0).powi(2))
    }
}

impl ModelConstraints for Battery {
    fn constraints(&self) -> Vec<Constraint> {
        vec![Constraint::on_outputs("ready", Relation::AtLeast).with_span(Span::At(5.0))]
    }

    /// The square bends the constraint, and leaves its feasible set as it is.
    fn sides<S: Scalar>(&self, _: f64, x: &[S], _: &[S], sides: &mut [[S; 2]]) {
        sides[0] = [x[0].powi(2), S::from(self.needed.powi(2))];
    }
}

fn battery(grid: &Grid, charge: f64, needed: f64) -> Constrained<OdeCost<Battery>> {
    OdeCost::new(Battery { charge: [charge], needed }, grid, Integrator::default())
        .unwrap()
        .constrained()
        .unwrap()
}

fn on_or_off(end: f64, cells: usize) -> Problem {
    let (set, grid) = (AdmissibleSet::from_box(&[0..=1]).unwrap(), Grid::new(0.0, end, cells).unwrap());
    Problem::new(&set, &grid, 0.1, Norm::ONE).unwrap()
}

#[test]
fn a_deadline_is_met_in_the_cheapest_hours() {
    let problem = on_or_off(8.0, 32);
    let solution = Solver::new(&problem, &battery(problem.grid(), 0.0, 2.0)).solve().unwrap();
    assert_eq!(solution.control.to_schedule().switching_times(), [2.0, 4.0]);
    assert!((solution.evaluation.cost - (2.0 + 2.0 / 3.0)).abs() < 1e-12);
    let [ready] = &solution.constraints[..] else { panic!() };
    assert!(ready.kept && ready.active && ready.time == Some(5.0));
}

#[test]
fn a_deadline_out_of_reach_gives_the_nearest_miss() {
    let problem = on_or_off(8.0, 32);
    let solution = Solver::new(&problem, &battery(problem.grid(), 0.0, 6.0)).solve().unwrap();
    assert!(matches!(solution.status, Status::Infeasible | Status::BreaksConstraints) && !solution.optimal);
    assert_eq!(solution.control.to_schedule().switching_times(), [5.0]);
    assert!((solution.constraints[0].violation - (36.0 - 25.0)).abs() < 1e-9);
}

#[test]
fn a_deadline_stays_put_while_the_horizon_recedes() {
    let (mut problem, mut charge, mut carried_out) = (on_or_off(4.0, 4), 0.0, Vec::new());
    for hour in 0..7 {
        let solution = Solver::new(&problem, &battery(problem.grid(), charge, 2.0)).solve().unwrap();
        assert_eq!(solution.constraints[0].time, (1..5).contains(&hour).then_some(5.0));
        carried_out.push(solution.control.indices()[0]);
        charge += f64::from(carried_out[hour]);
        problem = problem.shifted(&solution.control, 1).unwrap().0;
    }
    assert_eq!(carried_out, [0, 0, 1, 1, 0, 0, 0]);
}

#[test]
fn the_papers_strategy_refuses_hard_constraints_on_states() {
    let (problem, mut settings) = (on_or_off(8.0, 32), Settings::default());
    settings.strategy = Strategy::Paper;
    let outcome = Solver::new(&problem, &battery(problem.grid(), 0.0, 2.0)).with_settings(&settings).solve();
    assert!(matches!(outcome, Err(Error::HardConstraint { name }) if name == "ready"));
}

#[test]
fn free_switching_times_end_on_the_constraint() {
    let problem = on_or_off(8.0, 32);
    let cost = battery(problem.grid(), 0.0, 1.3);
    let start = Schedule::from_values(problem.set(), vec![0.0, 1.0, 3.5, 8.0], [[0], [1], [0]]).unwrap();
    assert_eq!(check_within(&problem, &cost, &start).unwrap().verdict, Verdict::NotAMinimum);

    let refined = refine_within(&problem, &cost, &start, &Default::default(), &|| false).unwrap();
    let times = refined.schedule.switching_times();
    assert!((times[0] - 2.35).abs() < 1e-6 && (times[1] - 3.65).abs() < 1e-6, "{times:?}");
    let report = check_within(&problem, &cost, &refined.schedule).unwrap();
    assert_eq!(report.verdict, Verdict::NecessaryConditionsHold);
    assert_eq!(report.caveats, [Caveat::ActiveConstraint("ready".into())]);
    assert!(report.stationarity < 1e-5, "{report}");
    // Along the constraint, the Lagrangian bends as the price rises at the two switches.
    assert!(report.eigenvalues.iter().any(|eigenvalue| (eigenvalue.value - 1.3).abs() < 1e-3), "{report}");
}

#[test]
fn free_switching_times_stay_where_a_constraint_is_defined() {
    let file = parse(
        "time = { end = 8, steps = 8 }\ncontrols.u = [0, 1]\nswitching.beta = 0.01\ncost.running = 'u'\n\
         states.x = { initial = 1, rate = 'u - 0.5' }\nconstraints.root = 'sqrt(x) <= 5'",
    );
    let start = Schedule::from_values(file.problem().set(), vec![0.0, 5.0, 8.0], [[1], [0]]).unwrap();
    let refined = refine_within(file.problem(), file.cost(), &start, &Default::default(), &|| false).unwrap();
    assert!((3.0 - 1e-9..3.01).contains(&refined.evaluation.cost), "{refined:?}");
}

/// A cost of a user's own, without a stepper: a price for each cell, and the running sum as its output.
struct Sum {
    grid: Grid,
    prices: Vec<f64>,
}

impl Cost for Sum {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        Ok(control.iter().zip(&self.prices).map(|(u, price)| u * price).sum())
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        gradient.copy_from_slice(&self.prices);
        self.value(control)
    }

    fn is_convex(&self) -> bool {
        true
    }
}

impl Outputs for Sum {
    fn output_count(&self) -> usize {
        1
    }

    fn outputs(&self, control: &[f64], outputs: &mut [f64]) -> Result<f64, CostError> {
        (0..outputs.len()).for_each(|border| outputs[border] = control[..border].iter().sum());
        self.value(control)
    }

    fn weighted_gradient(&self, _: &[f64], weights: &[f64], gradient: &mut [f64]) -> Result<(), CostError> {
        (0..gradient.len()).for_each(|k| gradient[k] = self.prices[k] + weights[k + 1..].iter().sum::<f64>());
        Ok(())
    }

    fn has_affine_outputs(&self) -> bool {
        true
    }
}

/// The sum stays within a width of a line with this slope.
#[derive(Clone, Copy)]
struct Corridor {
    slope: f64,
    width: f64,
}

impl Conditions for Corridor {
    type Scratch = ();

    fn constraints(&self) -> Vec<Constraint> {
        [Relation::AtLeast, Relation::AtMost]
            .map(|relation| Constraint::on_outputs("corridor", relation))
            .into()
    }

    fn sides(&self, _: &mut (), at: &Site, sides: &mut [[f64; 2]]) {
        let distance = at.outputs[0] - self.slope * at.time;
        sides.copy_from_slice(&[[distance, -self.width], [distance, self.width]]);
    }

    fn differentiate(&self, _: &mut (), _: &Site, weights: &[f64], by_output: &mut [f64], _: &mut [f64]) {
        by_output[0] = weights[0] + weights[1];
    }

    fn is_convex(&self) -> bool {
        true
    }
}

#[test]
fn a_cost_without_a_stepper_claims_nothing_false() {
    const CELLS: usize = 10;
    let (problem, mut optimal, mut infeasible) = (on_or_off(CELLS as f64, CELLS), 0, 0);
    for seed in 0..60 {
        let rng = &mut rng(seed);
        let corridor = Corridor { slope: rng.random_range(0.1..1.4), width: rng.random_range(0.7..2.0) };
        let prices = (0..CELLS).map(|_| rng.random_range(-1.0..1.0)).collect();
        let cost = Constrained::new(Sum { grid: problem.grid().clone(), prices }, corridor).unwrap();
        let is_inside = |indices: &[u32]| {
            let distance = |k: usize| f64::from(indices[..k].iter().sum::<u32>()) - corridor.slope * k as f64;
            (1..=CELLS).all(|k| distance(k).abs() <= corridor.width)
        };
        let optimum = all_controls(2, CELLS)
            .filter(|indices| is_inside(indices))
            .map(|indices| GridControl::from_indices(problem.grid(), problem.set(), indices).unwrap())
            .map(|control| problem.evaluate(cost.inner(), &control).unwrap().objective)
            .fold(f64::INFINITY, f64::min);
        let solution = Solver::new(&problem, &cost).solve().unwrap();
        assert_eq!(solution.status == Status::Converged, optimum.is_finite(), "{seed}");
        assert_eq!(is_inside(solution.control.indices()), optimum.is_finite(), "{seed}");
        assert!(solution.lower_bound.is_none_or(|bound| bound <= optimum + 1e-12), "{seed}");
        let is_optimal = (solution.evaluation.objective - optimum).abs() < 1e-9;
        assert!(is_optimal || !solution.optimal, "{seed}");
        optimal += usize::from(is_optimal);
        infeasible += usize::from(solution.status == Status::Infeasible);
    }
    // Local steps alone need not find the optimum.
    assert!(optimal >= 35 && infeasible >= 8, "{optimal}, {infeasible}");
}

/// An insulated plate whose solution under u = 1 is x·y's mean plus t, once it has levelled out.
fn plate(cells: usize, more: &str) -> ProblemFile {
    parse(&format!(
        "time = {{ end = 2, steps = 40 }}\ncontrols.u = [0, 1]\nswitching.beta = 0.01\ncost.running = 'u*(1 + t)'\n\
         [pde]\nmesh = {{ rectangle = [[0, 0], [2, 1]], cells = [{cells}, {cells}] }}\ndiffusion = 5\n\
         initial = 'x*y'\nsource = 'u'\nregions.left = 'x < 1'\n\
         outputs = {{ spot = {{ at = [0.3, 0.7] }}, left = {{ mean = 'left' }}, whole = {{ mean = 'all' }} }}\n\
         [constraints]\n{more}"
    ))
}

#[test]
fn outputs_of_a_pde_match_closed_forms() {
    let file = plate(4, "");
    let on = GridControl::constant(file.problem().grid(), file.problem().set(), &[1]).unwrap();
    let outputs = file.states(&on).unwrap();
    for (curve, (name, first)) in outputs.iter().zip([("spot", 0.21), ("left", 0.25), ("whole", 0.5)]) {
        assert_eq!(curve.name, name);
        assert!(
            (curve.values[0] - first).abs() < 1e-10 && (curve.values[40] - 2.5).abs() < 1e-6,
            "{curve:?}"
        );
    }
}

#[test]
fn a_pde_keeps_its_constraints_and_prices_the_soft_ones() {
    for cells in [2, 12] {
        let file = plate(cells, "warm = { require = 'whole >= 1.5', at = 'end' }");
        let solution = Solver::new(file.problem(), file.cost()).solve().unwrap();
        assert_eq!(
            (solution.status, solution.control.to_schedule().switching_times()),
            (Status::Converged, &[1.0][..])
        );

        let file = plate(cells, "hot = { require = 'whole >= 2.6', at = 'end' }");
        assert_eq!(Solver::new(file.problem(), file.cost()).solve().unwrap().status, Status::Infeasible);

        let file = plate(cells, "soft = { require = 'spot*left + u >= 9', penalty = 2 }");
        let check = check_gradient(file.cost(), &[0.4; 40]).unwrap();
        assert!(check.passed(), "{check:?}");
    }
}
