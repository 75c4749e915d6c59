//! Each stage of the search alone, on small heating plants.

use std::cell::Cell;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tvp_milp::{Column, Embedded, Engine, Outcome, Program, Request, shared::Scaling};
use tvp_problem_file::{Overrides, ProblemFile, shared::FileInternals};

use super::{
    Settings, decommitment::Stretch, diving::PartSolver, first, lifting::lifted, replan, root, search,
    state::Search, units, windows,
};
use crate::{options::Options, transcription::Transcription};

/// Units with ramps, shortest runs and fuel curves fill a tank. Heat can also be bought, at a high price.
fn plant(units: usize, cells: usize, seed: u64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut each =
        |range: std::ops::Range<f64>| Vec::from_iter((0..units).map(|_| rng.random_range(range.clone())));
    let (least, most, ramp, fuel) = (each(2.0..4.0), each(7.0..10.0), each(1.0..4.0), each(20.0..30.0));
    let (members, up) = (Vec::from_iter((0..units).map(|k| format!("u{k}"))), 1 + seed % 3);
    format!(
        "time = {{ end = {cells}, steps = {cells} }}
        integrator.method = 'euler'
        families.unit = {{ members = {members:?}, parameters = {{ least = {least:?}, most = {most:?}, ramp = {ramp:?}, fuel = {fuel:?} }} }}
        controls.on = {{ each = 'unit', values = [0, 1], min_up = {up}, start_cost = 40, before = {{ value = 0 }} }}
        controls.heat = {{ each = 'unit', min = 0, max = 'most', before = {{ value = 0 }} }}
        controls.bought = {{ min = 0, max = 100 }}
        definitions.demand = '{units}*(5 + 3*sin(0.26*t + {seed}) + 2*sin(1.7*t))'
        states.tank = {{ initial = 2, rate = 'sum(heat) + bought - demand - 0.01*tank', min = 0, max = 4 }}
        constraints.range = 'least*on <= heat <= most*on'
        constraints.rise = 'heat - previous(heat) <= ramp*previous(on) + least*starts(on)'
        constraints.fall = 'previous(heat) - heat <= ramp*on + least*stops(on)'
        cost.running = 'sum(fuel*(heat + 0.3*max(heat - 5, 0)) + 30*on) + (70 + 20*sin(t))*bought'\n"
    )
}

fn transcribed(text: &str) -> Transcription {
    let file = ProblemFile::parse(text, "test".as_ref(), &Overrides::default()).unwrap();
    let (model, lowered) = file.model().unwrap();
    Transcription::new(model, lowered.cost(), &Options::default()).unwrap()
}

fn with_settings<T>(step: impl FnOnce(Settings) -> T) -> T {
    let (engine, unrounded) = (&Embedded::new(), &Cell::new(None));
    step(Settings {
        engine,
        monitor: &(),
        gap: 0.0,
        effort: 1.0,
        seed: 0,
        threads: 1,
        start: None,
        last_plan: None,
        unrounded,
    })
}

fn with_search<T>(text: &str, step: impl FnOnce(&mut Search) -> T) -> T {
    with_settings(|settings| step(&mut Search::new(&transcribed(text), settings, &mut |_, _| true).unwrap()))
}

/// Infinite if there is no solution.
fn optimum(program: &Program) -> f64 {
    let values = Embedded::new().solve(program, &Request::new()).unwrap().values;
    values.map_or(f64::INFINITY, |values| program.objective(&values))
}

fn is_near(first: f64, second: f64) -> bool {
    first == second || (first - second).abs() <= 1e-6 * first.abs().min(second.abs()).max(1.0)
}

#[test]
fn lifting_raises_the_relaxation_and_keeps_the_cost_of_every_schedule() {
    const CELLS: usize = 6;
    let mut raised = 0;
    for seed in 0..6 {
        let transcription = transcribed(&plant(1, CELLS, seed));
        let scaling = Scaling::new(&transcription.program);
        let plain = scaling.apply(&transcription.program);
        let tight = lifted(&transcription, &scaling, &units::of_columns(&transcription), &());
        raised += u32::from(optimum(&tight.relaxed()) > optimum(&plain.relaxed()) + 1e-4);
        for schedule in 0..1 << CELLS {
            let [plain, tight] = [&plain, &tight].map(|program| {
                let mut program = program.clone();
                for (cell, controls) in transcription.variables.integers.iter().enumerate() {
                    program.columns_mut()[controls[0].terms[0].0].fix(f64::from(schedule >> cell & 1));
                }
                optimum(&program)
            });
            assert!(is_near(plain, tight), "seed {seed}, schedule {schedule:b}: {plain} and {tight}");
        }
    }
    assert!(raised > 0, "no relaxation has risen");
}

#[test]
fn windows_enclose_the_optimum_of_the_whole_relaxation() {
    for peak in [
        "",
        "cost.peaks.line = { of = 'bought', price = 50 }",
        "cost.peaks.line = { of = 'bought', price = 5, period = 100 }",
    ] {
        with_search(&(plant(1, 700, 1) + peak), |search| {
            let program = search.reduced.program.clone();
            let whole = optimum(&program.relaxed());
            let Outcome { bound, values, .. } = windows::relax(search, &program, 1).unwrap();
            let values = values.unwrap();
            let objective = program.objective(&values);
            assert!(search.reduced.keeps_rows_of(0..values.len(), &values));
            assert!(
                bound <= whole * (1.0 + 1e-7) && whole <= objective * (1.0 + 1e-7),
                "{bound} {whole} {objective}"
            );
            assert!(objective - bound < 1e-3 * whole, "{bound} {objective}");
        });
    }
}

#[test]
fn relax_and_fix_mends_values_that_are_whole_and_break_rows() {
    with_search(&plant(2, 60, 1), |search| {
        let Ok(mut root) = root::relax(search, &search.reduced.program.clone()) else { panic!() };
        assert!(first::round(search, &root, 0.01).is_ok());
        root.values = search.incumbent.take().unwrap();
        search.objective = f64::INFINITY;
        search.reduced.columns_in(30..31).for_each(|column| root.values[column] = 0.0);
        assert!(!search.reduced.keeps_rows_of(0..root.values.len(), &root.values));
        assert!(first::relax_and_fix(search, &root.values, search.budget).is_ok());
        assert!(search.reduced.keeps_rows_of(0..root.values.len(), search.incumbent.as_ref().unwrap()));
    });
}

#[test]
fn a_total_over_the_horizon_is_not_cut_into_windows() {
    with_search(&(plant(1, 700, 1) + "constraints.contract = 'total(bought) <= 500'"), |search| {
        assert!(windows::relax(search, &search.reduced.program.clone(), 1).is_none());
    });
}

#[test]
fn any_number_of_threads_gives_the_same_values_for_the_same_work() {
    let transcription = transcribed(&plant(5, 36, 2));
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let mut objectives = Vec::new();
        let mut confirm = |_: &[f64], objective: f64| {
            objectives.push(objective);
            true
        };
        let outcome = with_settings(|usual| {
            search(&transcription, Settings { threads, effort: 0.1, ..usual }, &mut confirm)
        });
        let Outcome { values, bound, work, .. } = outcome.unwrap();
        (objectives, values, bound, work)
    });
    assert!(one.0.len() > 2, "the neighbourhoods have not gained: {:?}", one.0);
    assert!(one == two && one == five);
}

#[test]
fn a_dive_by_units_turns_from_a_large_unit_to_one_that_fits() {
    // For a demand of 3, the relaxation runs 3% of the large unit. In full that costs 103, and the small one 16.
    let (mut program, mut outputs) = (Program::new(), Vec::new());
    for (capacity, fixed_cost, price) in [(100.0, 100.0, 1.0), (4.0, 10.0, 2.0)] {
        let on = program.add_column(Column::integer(0.0, 1.0).with_cost(fixed_cost));
        let output = program.add_column(Column::continuous(0.0, capacity).with_cost(price));
        program.add_row([(output, 1.0), (on, -capacity)], f64::NEG_INFINITY, 0.0);
        outputs.push((output, 1.0));
    }
    program.add_row(outputs, 3.0, 3.0);
    let dive = |cutoff| PartSolver::new(&Embedded::new(), &()).dive_by_units(&program, &[0, 0, 1, 1], cutoff);
    assert!(is_near(program.objective(&dive(f64::INFINITY).unwrap()), 16.0));
    assert!(dive(15.0).is_none());
}

#[test]
fn decommitment_takes_out_cells_in_a_row_in_which_one_unit_runs() {
    with_search(&plant(8, 60, 1), |search| {
        let Ok(root) = root::relax(search, &search.reduced.program.clone()) else { panic!() };
        assert!(first::round(search, &root, 0.01).is_ok());
        let (reduced, incumbent) = (&search.reduced, search.incumbent.as_ref().unwrap());
        let mut chosen = std::collections::BTreeSet::new();
        for quantile in (0..50).map(|k| f64::from(k) / 50.0) {
            let stretch = Stretch::choose(reduced, incumbent, &root, search.objective, quantile).unwrap();
            let around = stretch.surroundings(reduced);
            assert!(
                stretch.integers.iter().all(|column| incumbent[*column] == 1.0 && around.contains(column))
            );
            assert!(
                stretch.integers.windows(2).all(|pair| reduced.places[pair[1]].previous == Some(pair[0]))
            );
            chosen.insert(stretch.integers);
        }
        assert!(chosen.len() > 3);
    });
}

#[test]
fn a_last_plan_that_no_longer_fits_is_mended_at_its_ends() {
    const CELLS: usize = 24;
    // The last plan has its unit on throughout, and that is now down in the second cell.
    with_search(
        &(plant(1, CELLS, 0) + "constraints.outage = 'sum(on) <= if(abs(t - 1.25) < 0.5, 0, 1)'"),
        |search| {
            assert!(replan::mend_ends(search, &vec![vec![1]; CELLS]).is_ok());
            let incumbent = search.incumbent.as_ref().unwrap();
            assert!(search.reduced.keeps_rows_of(0..incumbent.len(), incumbent));
            let values = search.reduced.to_original(incumbent);
            let on = |cell: usize| search.transcription.variables.integers[cell][0].value(&values);
            assert_eq!([on(1), on(CELLS / 2)], [0.0, 1.0]);
        },
    );
}
