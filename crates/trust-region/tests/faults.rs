//! Limits, stop requests, and costs that fail.

use std::sync::atomic::{AtomicUsize, Ordering};

use tvp::{AdmissibleSet, Cost, CostError, Grid, GridControl, Limit, Limits, Norm, Problem};
use tvp_trust_region::{Error, Observer, Progress, Settings, Solver, Status, Strategy};

/// ½∫(∫u − sin t)², unless `fault` has something else to say about a control.
struct Tracking<F>(Grid, F);

impl<F: Fn(&[f64]) -> Option<Result<f64, CostError>> + Sync> Cost for Tracking<F> {
    fn grid(&self) -> &Grid {
        &self.0
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.gradient(control, &mut vec![0.0; control.len()])
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        let (step, mut state, mut adjoint, mut value) = (self.0.step(), 0.0, 0.0, 0.0);
        for (cell, error) in gradient.iter_mut().enumerate() {
            state += step * control[cell];
            *error = state - self.0.border(cell).sin();
        }
        for error in gradient.iter_mut().rev() {
            value += step * *error * *error / 2.0;
            adjoint += step * *error;
            *error = adjoint;
        }
        self.1(control).unwrap_or(Ok(value))
    }
}

fn problem() -> Problem {
    Problem::new(
        &AdmissibleSet::from_box(&[-1..=1]).unwrap(),
        &Grid::new(0.0, 6.0, 60).unwrap(),
        1e-3,
        Norm::ONE,
    )
    .unwrap()
}

fn cost<F: Fn(&[f64]) -> Option<Result<f64, CostError>>>(fault: F) -> Tracking<F> {
    Tracking(problem().grid().clone(), fault)
}

fn both() -> [Settings; 2] {
    [Strategy::Paper, Strategy::Default].map(Settings::new)
}

#[test]
fn a_cost_that_is_not_finite_rejects_a_step_but_not_the_run() {
    let (problem, picky) = (problem(), cost(|u| (u[3] > 0.0).then_some(Ok(f64::NAN))));
    let zero = GridControl::constant(problem.grid(), problem.set(), &[0]).unwrap();
    for settings in both() {
        let solution =
            Solver::new(&problem, &picky).with_settings(&settings).with_start(&zero).solve().unwrap();
        assert!(
            solution.status == Status::Converged
                && solution.history.len() > 1
                && solution.control.to_reals()[3] <= 0.0
        );
        let never =
            Solver::new(&problem, &cost(|_| Some(Ok(f64::INFINITY)))).with_settings(&settings).solve();
        assert!(matches!(never, Err(Error::Cost(CostError::NotFinite { .. }))));
    }
}

#[test]
fn a_failure_keeps_the_best_control_so_far() {
    for settings in both() {
        let calls = AtomicUsize::new(0);
        let tiring = cost(|_| {
            (calls.fetch_add(1, Ordering::Relaxed) > 8)
                .then(|| Err(CostError::failed("licence server is down")))
        });
        let solution = Solver::new(&problem(), &tiring).with_settings(&settings).solve().unwrap();
        assert!(solution.status == Status::Failed && solution.failure.unwrap().contains("licence server"));
        assert_eq!(solution.evaluation, problem().evaluate(&cost(|_| None), &solution.control).unwrap());
    }
}

#[test]
fn one_bad_start_leaves_the_others_alone() {
    let (problem, settings) = (problem(), Settings::new(Strategy::Paper));
    let [nan, failing] =
        [2, 5].map(|sample| GridControl::random(problem.grid(), problem.set(), 0, sample).to_reals());
    let faulty =
        cost(|u| (u == nan).then_some(Ok(f64::NAN)).or((u == failing).then(|| Err(CostError::failed("no")))));
    let [found, expected] = [&faulty as &dyn Cost, &cost(|_| None)]
        .map(|cost| Solver::new(&problem, cost).with_settings(&settings).solve_samples(0..8));
    for (sample, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert_eq!(
            found.ok().map(|found| found.control),
            Some(expected.unwrap().control).filter(|_| sample != 2 && sample != 5)
        );
    }
}

struct StopAfter(usize, AtomicUsize);

impl Observer for StopAfter {
    fn iteration(&self, progress: &Progress) {
        self.1.store(progress.iterations, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.1.load(Ordering::Relaxed) >= self.0
    }
}

#[test]
fn each_way_to_stop_has_its_status_and_a_feasible_control() {
    let (problem, cost) =
        (problem().with_limits(Limits::new().with(0, Limit::MinHold(0.3))).unwrap(), cost(|_| None));
    for settings in both() {
        let (mut counted, mut timed, observer) =
            (settings.clone(), settings.clone(), StopAfter(2, AtomicUsize::new(0)));
        (counted.max_iterations, timed.time_limit) = (Some(1), Some(0.0));
        let far_off = GridControl::constant(problem.grid(), problem.set(), &[1]).unwrap();
        let solver = |settings| Solver::new(&problem, &cost).with_settings(settings).with_start(&far_off);
        for (solver, status, iterations) in [
            (solver(&counted), Status::IterationLimit, 1),
            (solver(&timed), Status::TimeLimit, 0),
            (solver(&settings).with_observer(&observer), Status::Interrupted, 2),
        ] {
            let solution = solver.solve().unwrap();
            assert_eq!((solution.status, solution.iterations), (status, iterations), "{solution:?}");
            assert!(problem.breaches(&solution.control).unwrap().is_empty());
        }
    }
}

#[test]
fn bad_input_and_conflicts_are_their_own_errors() {
    let (problem, cost) = (problem(), cost(|_| None));
    let mut settings = [Settings::default(), Settings::default(), Settings::default(), Settings::default()];
    (settings[0].radius, settings[1].acceptance, settings[2].effort, settings[3].time_limit) =
        (0.0, 1.0, f64::NAN, Some(-1.0));
    for settings in settings {
        assert!(matches!(
            Solver::new(&problem, &cost).with_settings(&settings).solve(),
            Err(Error::Input(tvp::Error::OutOfRange { .. }))
        ));
    }
    let other_grid = problem.with_grid(&problem.grid().with_cells(7).unwrap());
    assert!(matches!(
        Solver::new(&other_grid, &cost).solve(),
        Err(Error::Input(tvp::Error::GridMismatch { .. }))
    ));
    let impossible = problem
        .with_limits(Limits::new().with(0, Limit::MinTotalUp(1.0)).with(0, Limit::MaxStarts(0)))
        .unwrap();
    for settings in both() {
        assert!(
            matches!(Solver::new(&impossible, &cost).with_settings(&settings).solve(), Err(Error::Infeasible { conflict }) if conflict.len() == 2)
        );
    }
}
