//! An engine and each of its stages, against enumeration or the conditions of optimality.

use std::cell::Cell;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tvp_milp::{
    Column, Engine, Error, Monitor, Program, Request, Status,
    shared::{Presolved, Probe, Reductions, Scaling, WarmLp, implied_ranges, separate, write_mps},
};

const INF: f64 = f64::INFINITY;

/// With the feature `highs`, the same tests run on HiGHS.
fn engine() -> impl Engine {
    #[cfg(feature = "highs")]
    return tvp_milp::Highs::new();
    #[cfg(not(feature = "highs"))]
    tvp_milp::Embedded::new()
}

/// Four integers from 0 to 2 and three continuous columns, in a few short rows of every kind.
fn random_program(seed: u64) -> Program {
    let (rng, mut program) = (&mut ChaCha8Rng::seed_from_u64(seed), Program::new());
    let number = |rng: &mut ChaCha8Rng, most: i32| f64::from(rng.random_range(-most..=most)) / 4.0;
    for k in 0..7 {
        let column = if k < 4 { Column::integer(0.0, 2.0) } else { Column::continuous(-1.0, 3.0) };
        program.add_column(column.with_cost(number(rng, 12)));
    }
    program.add_offset(number(rng, 20));
    for _ in 0..rng.random_range(2..7) {
        let terms: Vec<_> =
            (0..rng.random_range(1..5)).map(|_| (rng.random_range(0..7), number(rng, 11))).collect();
        let side = number(rng, 6) + terms.iter().map(|term| term.1).sum::<f64>();
        let [lower, upper] =
            [[side, side], [side, INF], [-INF, side], [side - 1.0, side + 0.5]][rng.random_range(0..4)];
        program.add_row(terms, lower, upper);
    }
    program
}

fn is_feasible(program: &Program, values: &[f64]) -> bool {
    let within = |value: f64, lower: f64, upper: f64| lower - 1e-7 <= value && value <= upper + 1e-7;
    program.columns().iter().zip(values).all(|(column, &value)| within(value, column.lower, column.upper))
        && program.rows().all(|row| {
            within(row.terms.iter().map(|term| term.1 * values[term.0]).sum(), row.lower, row.upper)
        })
}

/// Every vertex for every value of the integers: three of the planes meet in it, which Cramer's rule solves.
fn vertices(program: &Program) -> Vec<Vec<f64>> {
    let determinant = |m: [[f64; 3]; 3]| {
        (0..3)
            .map(|k| {
                m[0][k] * (m[1][(k + 1) % 3] * m[2][(k + 2) % 3] - m[1][(k + 2) % 3] * m[2][(k + 1) % 3])
            })
            .sum::<f64>()
    };
    let mut all = Vec::new();
    for code in 0..81 {
        let integers = [1, 3, 9, 27].map(|digit| f64::from(code / digit % 3));
        let mut planes: Vec<([f64; 3], f64)> = (0..3)
            .flat_map(|k| [-1.0, 3.0].map(|side| ([0, 1, 2].map(|j| f64::from(j == k)), side)))
            .collect();
        for row in program.rows() {
            let (mut normal, mut fixed) = ([0.0; 3], 0.0);
            for &(column, coefficient) in row.terms {
                if column < 4 {
                    fixed += coefficient * integers[column]
                } else {
                    normal[column - 4] = coefficient
                }
            }
            planes.extend(
                [row.lower, row.upper]
                    .into_iter()
                    .filter(|side| side.is_finite() && normal != [0.0; 3])
                    .map(|side| (normal, side - fixed)),
            );
        }
        for chosen in (0..planes.len()).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])))
        {
            let whole = determinant(chosen.map(|k| planes[k].0));
            let part = |j: usize| {
                determinant(
                    chosen.map(|k| [0, 1, 2].map(|i| if i == j { planes[k].1 } else { planes[k].0[i] })),
                )
            };
            let values = [&integers[..], &[0, 1, 2].map(|j| part(j) / whole)].concat();
            all.extend((whole != 0.0 && is_feasible(program, &values)).then_some(values));
        }
    }
    all
}

fn optimum(program: &Program) -> f64 {
    vertices(program).iter().map(|values| program.objective(values)).fold(INF, f64::min)
}

#[test]
fn the_optimum_is_that_of_enumeration() {
    let mut infeasible = 0;
    for seed in 0..400 {
        let program = random_program(seed);
        let (outcome, optimum) = (engine().solve(&program, &Request::new()).unwrap(), optimum(&program));
        let Some(values) = outcome.values else {
            assert_eq!((outcome.status, optimum), (Status::Infeasible, INF), "seed {seed}");
            infeasible += 1;
            continue;
        };
        assert!(outcome.status == Status::Optimal && is_feasible(&program, &values), "seed {seed}");
        assert!(
            (program.objective(&values) - optimum).abs() < 1e-7 && (outcome.bound - optimum).abs() < 1e-7,
            "seed {seed}"
        );
    }
    assert!((20..200).contains(&infeasible), "{infeasible}");
}

#[test]
fn the_presolve_keeps_the_optimum_and_leads_back_to_it() {
    let mut removed = 0;
    for seed in 0..400 {
        let program = random_program(seed);
        let Some(presolved) = Presolved::new(&program, Reductions::All) else {
            assert_eq!(optimum(&program), INF, "seed {seed}");
            continue;
        };
        removed += program.columns().len() - presolved.columns().len();
        let Some(reduced) = engine().solve(presolved.program(), &Request::new()).unwrap().values else {
            continue;
        };
        let values = presolved.restored(&reduced);
        assert!(is_feasible(&program, &values), "seed {seed}");
        assert!((presolved.program().objective(&reduced) - optimum(&program)).abs() < 1e-7, "seed {seed}");
        for ((terms, constant), value) in presolved.substitutes().into_iter().zip(values) {
            assert!(
                (constant + terms.iter().map(|term| term.1 * reduced[term.0]).sum::<f64>() - value).abs()
                    < 1e-9
            );
        }
    }
    assert!(removed > 400, "{removed}");
}

#[test]
fn no_cut_range_or_probe_loses_a_feasible_point() {
    let (mut cuts, mut narrowed) = (0, 0);
    for seed in 0..400 {
        let (program, work) = (random_program(seed), &mut 0.0);
        let (points, ranges) = (vertices(&program), implied_ranges(&program));
        let within = |value: f64, [lower, upper]: [f64; 2]| lower - 1e-7 <= value && value <= upper + 1e-7;
        assert!(
            points.iter().all(|point| point.iter().zip(&ranges).all(|(&value, &range)| within(value, range))),
            "seed {seed}"
        );
        let (mut probe, with_zero) = (Probe::new(&program), points.iter().filter(|point| point[0] == 0.0));
        match probe.fix(0, 0.0, work) {
            None => assert_eq!(with_zero.count(), 0, "seed {seed}"),
            Some(changes) => {
                narrowed += changes.len().saturating_sub(1);
                with_zero.for_each(|point| {
                    assert!(
                        changes.iter().all(|change| within(point[change.column], change.new)),
                        "seed {seed}"
                    )
                });
            }
        }
        let Ok(relaxed) = WarmLp::solve(&program, &(), work).unwrap() else { continue };
        for cut in separate(&program, &relaxed.values(), work) {
            assert!(
                cut.slack(&relaxed.values()) < 0.0 && points.iter().all(|point| cut.slack(point) > -1e-7),
                "seed {seed}"
            );
            cuts += 1;
        }
    }
    assert!(cuts > 100 && narrowed > 100, "{cuts}, {narrowed}");
}

/// Duals prove an optimum if each presses only on a bound that is active.
fn assert_proven_by_duals(program: &Program, tolerance: f64) -> Option<Vec<f64>> {
    let mut request = Request::new();
    request.wants_duals = true;
    let outcome = engine().solve(program, &request).unwrap();
    let (values, duals) = (outcome.values?, outcome.duals.unwrap());
    let (mut costs, mut bound) =
        (Vec::from_iter(program.columns().iter().map(|column| column.cost)), program.offset());
    let least = |slope: f64, lower: f64, upper: f64| {
        if slope.abs() < 1e-12 { 0.0 } else { (slope * lower).min(slope * upper) }
    };
    for (row, dual) in program.rows().zip(duals) {
        row.terms.iter().for_each(|term| costs[term.0] -= term.1 * dual);
        bound += least(dual, row.lower, row.upper);
    }
    bound += program
        .columns()
        .iter()
        .zip(costs)
        .map(|(column, cost)| least(cost, column.lower, column.upper))
        .sum::<f64>();
    let objective = program.objective(&values);
    assert!(is_feasible(program, &values) && (objective - bound).abs() < tolerance, "{objective}, {bound}");
    assert!(outcome.bound <= objective + 1e-9 && objective - outcome.bound < tolerance);
    Some(values)
}

#[test]
fn the_duals_of_a_linear_program_prove_its_optimum() {
    assert!(
        (0..400).filter_map(|seed| assert_proven_by_duals(&random_program(seed).relaxed(), 1e-7)).count()
            > 200
    );
}

/// A store that trades at wavy prices. `energy` is the unit of its level.
fn store(cells: usize, energy: f64) -> Program {
    let mut program = Program::new();
    let mut level = program.add_column(Column::continuous(2.0 * energy, 2.0 * energy));
    for cell in 0..cells {
        let price = 0.25 + 0.1 * (cell as f64 / 7.3).sin() + 0.05 * (cell as f64 / 1.7).sin();
        let flow = program.add_column(Column::continuous(-1.0, 1.0).with_cost(price));
        let next = program.add_column(Column::continuous(0.0, 10.0 * energy));
        program.add_row([(next, 1.0), (level, -1.0), (flow, -energy)], 0.0, 0.0);
        level = next;
    }
    program
}

#[test]
fn a_long_program_ends_on_a_vertex_in_any_unit() {
    let values = assert_proven_by_duals(&store(3000, 1.0), 1e-6).unwrap();
    assert!(values.iter().all(|value| value.fract() == 0.0));
    let optimum = store(3000, 1.0).objective(&values);
    for energy in [3.6e6, 1e-7] {
        let program = store(3000, energy);
        let outcome = engine().solve(&program, &Request::new()).unwrap();
        assert!((program.objective(&outcome.values.unwrap()) - optimum).abs() < 1e-9);
        let scaled = Scaling::new(&program).apply(&program);
        assert!(scaled.row(100).terms.iter().all(|term| (0.05..2.0).contains(&term.1.abs())));
    }
}

#[test]
fn the_work_limit_and_the_monitor_end_a_search() {
    struct StopsAfter(Cell<u32>);
    impl Monitor for StopsAfter {
        fn should_stop(&self) -> bool {
            self.0.replace(self.0.get().saturating_sub(1)) == 0
        }
    }
    // Weights that no choice fills exactly, so that branch and bound takes long.
    let mut program = Program::new();
    let weights: Vec<f64> = (0..40).map(|k| 10.0 + f64::from(k).sqrt()).collect();
    weights.iter().for_each(|weight| _ = program.add_column(Column::integer(0.0, 1.0).with_cost(-weight)));
    program.add_row(weights.iter().copied().enumerate(), -INF, 200.123);
    let (mut request, start, monitor) = (Request::new(), vec![0.0; 40], StopsAfter(Cell::new(3)));
    (request.start, request.max_work) = (Some(&start[..]), 1e6);
    let limited = engine().solve(&program, &request).unwrap();
    assert_eq!(limited, engine().solve(&program, &request).unwrap());
    (request.max_work, request.monitor) = (1e10, &monitor);
    let stopped = engine().solve(&program, &request).unwrap();
    assert_eq!((limited.status, stopped.status), (Status::WorkLimit, Status::Stopped));
    // The crate of HiGHS has no callbacks, so a stop leaves its search without an answer.
    for outcome in [limited].into_iter().chain(cfg!(not(feature = "highs")).then_some(stopped)) {
        assert!(is_feasible(&program, &outcome.values.unwrap()));
        assert!((outcome.bound + 200.123).abs() < 1e-9);
    }
}

#[test]
fn bad_and_unbounded_programs_are_told_apart() {
    let solve = |program: &Program| engine().solve(program, &Request::new()).map(|outcome| outcome.status);
    let mut program = Program::new();
    assert_eq!(solve(&program), Ok(Status::Optimal));
    program.add_column(Column::continuous(0.0, INF).with_cost(-1.0));
    assert_eq!(solve(&program), Ok(Status::Unbounded));
    program.add_row([(1, 1.0)], 0.0, 1.0);
    assert_eq!(solve(&program), Err(Error::InvalidRow { row: 0 }));
    program.add_column(Column::integer(f64::NAN, 1.0));
    assert_eq!(solve(&program), Err(Error::InvalidColumn { column: 1 }));
}

#[test]
fn mps_has_every_bound_the_constant_and_plain_names() {
    let mut program = Program::new();
    program.add_column(Column::integer(0.0, 1.0).with_cost(2.0));
    program.add_column(Column::continuous(-INF, -3.0));
    program.add_offset(7.0);
    program.add_row([(0, 1.0), (1, -0.5)], 1.0, 4.0);
    let (mut text, names) =
        (Vec::new(), |names: &[&str]| Vec::from_iter(names.iter().map(|name| name.to_string())).into_iter());
    write_mps(&mut text, &program, "a plant", names(&["*on é", "$on ü"]), names(&["objective"])).unwrap();
    let expected = "NAME a_plant|ROWS| N objective| G objective#0|COLUMNS| MARKER 'MARKER' 'INTORG'| _on__ objective 2.0|\
        \x20_on__ objective#0 1.0| MARKER 'MARKER' 'INTEND'| _on__#1 objective#0 -0.5|RHS| RHS objective -7.0|\
        \x20RHS objective#0 1.0|RANGES| RANGE objective#0 3.0|BOUNDS| LO BOUND _on__ 0.0| UP BOUND _on__ 1.0|\
        \x20MI BOUND _on__#1| UP BOUND _on__#1 -3.0|ENDATA|";
    assert_eq!(String::from_utf8(text).unwrap().replace('\n', "|"), expected);
}
