//! Bad input, memory, stop requests and the amount of work.

mod common;

use std::{cell::Cell, fmt::Write};

use common::settings;
use tvp::{AdmissibleSet, Grid, GridControl, Limit, Limits, Norm, Problem};
use tvp_bellman::{Error, Method, Solver, Subproblem};

/// A smooth gradient from a polynomial, so that it is the same on every platform.
fn instance(set: &AdmissibleSet, cells: usize, beta: f64, norm: Norm) -> (Problem, GridControl, Vec<f64>) {
    let grid = Grid::new(0.0, 12.0, cells).unwrap();
    let wave = |x: f64| (x.fract() - 0.5) * x.fract() * (1.0 - x.fract());
    let slopes = (0..cells)
        .flat_map(|cell| (0..set.dimension()).map(move |k| wave(grid_time(cell, cells) * (2.3 + k as f64))));
    let indices = (0..cells).map(|cell| (cell * 9 / cells * 7 % set.count()) as u32).collect();
    (
        Problem::new(set, &grid, beta, norm).unwrap(),
        GridControl::from_indices(&grid, set, indices).unwrap(),
        slopes.collect(),
    )
}

fn grid_time(cell: usize, cells: usize) -> f64 {
    cell as f64 / cells as f64
}

#[test]
fn bad_input_gets_typed_errors() {
    let set = AdmissibleSet::one_hot(3).unwrap();
    let (problem, current, mut gradient) = instance(&set, 1000, 1e-3, Norm::ONE);
    let mut solver = Solver::new(&problem).unwrap();
    let short = solver.solve(Subproblem::from_gradient(&current, &gradient[1..], 5)).unwrap_err();
    assert!(matches!(short, Error::Input(tvp::Error::SizeMismatch { expected: 3000, found: 2999, .. })));
    let weighted = Subproblem::from_gradient(&current, &gradient, 5).with_border_weights(&[-1.0; 1001]);
    assert!(matches!(solver.solve(weighted), Err(Error::Input(tvp::Error::OutOfRange { .. }))));
    assert!(solver.table(Subproblem::from_gradient(&current, &gradient, 5)).unwrap().solve(6).is_err());
    let foreign =
        GridControl::constant(problem.grid(), &AdmissibleSet::one_hot(2).unwrap(), &[0, 1]).unwrap();
    assert!(matches!(
        solver.solve(Subproblem::from_gradient(&foreign, &gradient, 5)),
        Err(Error::Input(tvp::Error::SetMismatch))
    ));

    let refused = Solver::with_settings(&problem, &settings(Method::Fast, 1000));
    assert!(matches!(refused, Err(Error::MemoryLimit { needed: 30_000.., limit: 1000 })));
    let mut textbook = Solver::with_settings(&problem, &settings(Method::Textbook, 1 << 20)).unwrap();
    let refused = textbook.solve(Subproblem::from_gradient(&current, &gradient, 999));
    assert!(matches!(refused, Err(Error::MemoryLimit { needed: 6_000_000.., .. })));

    let huge: Vec<f64> = (0..3000).map(|k| if k % 2 == 0 { f64::MAX } else { f64::MIN / 2.0 }).collect();
    assert!(matches!(solver.solve(Subproblem::from_costs(&current, &huge, 5)), Err(Error::Overflow)));
    gradient[17] = f64::NAN;
    for subproblem in
        [Subproblem::from_gradient(&current, &gradient, 5), Subproblem::from_costs(&current, &gradient, 5)]
    {
        assert!(matches!(solver.solve(subproblem), Err(Error::NotFinite { position: 17, .. })));
    }
}

#[test]
fn a_second_solve_allocates_nothing() {
    let (problem, current, gradient) =
        instance(&AdmissibleSet::from_box(&[0..=2, 0..=2]).unwrap(), 500, 1e-3, Norm::TWO);
    let mut solver = Solver::new(&problem).unwrap();
    let mut solve = || {
        let mut table = solver.table(Subproblem::from_gradient(&current, &gradient, 80)).unwrap();
        assert!([80, 40, 20].iter().all(|&budget| table.solve(budget).unwrap().decrease > 0.0));
    };
    solve();
    assert_eq!(allocation_counter::measure(solve).count_total, 0);
}

#[test]
fn a_fine_grid_stays_within_its_memory_limit() {
    let (problem, current, gradient) =
        instance(&AdmissibleSet::one_hot(3).unwrap(), 100_000, 1e-3, Norm::INFINITY);
    let limit = 32 << 20;
    let used = allocation_counter::measure(|| {
        let mut solver = Solver::with_settings(&problem, &settings(Method::Fast, limit)).unwrap();
        assert!(solver.solve(Subproblem::from_gradient(&current, &gradient, 16_666)).unwrap().decrease > 0.0);
    });
    assert!(used.bytes_max <= limit as u64, "{}", used.bytes_max);
}

#[test]
fn a_stop_request_ends_a_long_solve_and_leaves_the_solver_usable() {
    let (problem, current, gradient) =
        instance(&AdmissibleSet::from_box(&[0..=5, 0..=5]).unwrap(), 3000, 1e-3, Norm::TWO);
    for method in [Method::Fast, Method::Textbook] {
        let mut solver = Solver::with_settings(&problem, &settings(method, 1 << 30)).unwrap();
        let polls = Cell::new(0);
        let stop = || polls.replace(polls.get() + 1) == 2;
        let subproblem = Subproblem::from_gradient(&current, &gradient, 20);
        assert!(matches!(solver.solve(subproblem.with_stop(&stop)), Err(Error::Stopped)));
        assert_eq!(
            solver.solve(subproblem).unwrap().control,
            Solver::new(&problem).unwrap().solve(subproblem).unwrap().control
        );
    }
}

#[test]
fn work_counters() {
    let (one_hot, square) =
        (AdmissibleSet::one_hot(3).unwrap(), AdmissibleSet::from_box(&[0..=5, 0..=5]).unwrap());
    let held =
        (0..3).fold(Limits::new().with_max_switches(10), |limits, k| limits.with(k, Limit::MinHold(0.2)));
    let mut report = String::new();
    for (name, set, cells, norm, limits, slope) in [
        ("one-hot", &one_hot, 4096, Norm::INFINITY, Limits::new(), 1.0),
        ("one-hot, zero gradient", &one_hot, 4096, Norm::INFINITY, Limits::new(), 0.0),
        ("one-hot, limits", &one_hot, 4096, Norm::INFINITY, held, 1.0),
        ("box, p = 2", &square, 1024, Norm::TWO, Limits::new(), 1.0),
        ("box, p = 1", &square, 1024, Norm::ONE, Limits::new(), 1.0),
    ] {
        let (problem, current, gradient) = instance(set, cells, 1e-3, norm);
        let gradient: Vec<f64> = gradient.iter().map(|g| slope * g).collect();
        let mut solver = Solver::new(&problem.with_limits(limits).unwrap()).unwrap();
        let budget = problem.grid().cells_within(2.0);
        let mut table = solver.table(Subproblem::from_gradient(&current, &gradient, budget)).unwrap();
        (0..4).for_each(|halvings| assert!(table.solve(budget >> halvings).is_ok()));
        writeln!(report, "{name}: {:?}", solver.work()).unwrap();
    }
    insta::assert_snapshot!(report);
}

#[test]
fn a_stop_request_ends_the_building_of_large_tables() {
    for components in [1, 2] {
        let set = AdmissibleSet::from_list(
            (0..1 << components).map(|code| Vec::from_iter((0..components).map(|k| code >> k & 1))),
        )
        .unwrap();
        let limits = Limits::new().with(0, Limit::MaxUp(6.0)).with(0, Limit::MaxStarts(20));
        let problem = instance(&set, 200, 1e-3, Norm::ONE).0.with_limits(limits).unwrap();
        let build = |is_stopped: bool| {
            Solver::with_settings_until(&problem, &settings(Method::Fast, 1 << 29), &|| is_stopped)
        };
        assert!(matches!(build(true), Err(Error::Stopped)) && build(false).is_ok());
    }
}
