//! Threads, memory, stops and work. `examples/tests` compares the search with enumeration.

use std::{
    fmt::Write,
    sync::atomic::{AtomicUsize, Ordering},
};

use tvp::{AdmissibleSet, Batch, Cost, CostError, Grid, Limit, Limits, Norm, Problem, Stepper, Tangent};
use tvp_beam::{Error, Search, Settings};

/// A leaky store that follows a sawtooth.
struct Leaky(Grid);

impl Stepper for &Leaky {
    fn initial_state(&self) -> &[f64] {
        &[0.0]
    }

    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        for ((state, control), cost) in batch.states.iter_mut().zip(batch.controls).zip(&mut *batch.costs) {
            *state = 0.9 * *state + control;
            *cost += (*state - (cell % 17) as f64 / 3.0).powi(2);
        }
        Ok(())
    }
}

impl Cost for Leaky {
    fn grid(&self) -> &Grid {
        &self.0
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, _: &[f64]) -> Result<f64, CostError> {
        Err(CostError::failed("the search needs the stepper alone"))
    }

    fn gradient(&self, control: &[f64], _: &mut [f64]) -> Result<f64, CostError> {
        self.value(control)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        Some(Box::new(self))
    }
}

fn instance(cells: usize, limits: Limits) -> (Problem, Leaky, Tangent) {
    let grid = Grid::new(0.0, cells as f64, cells).unwrap();
    let free = Problem::new(&AdmissibleSet::from_box(&[-1..=1]).unwrap(), &grid, 0.1, Norm::ONE).unwrap();
    (free.with_limits(limits).unwrap(), Leaky(grid), Tangent::flat(&free, 1))
}

fn width(width: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.width, settings.finalists) = (width, 4);
    settings
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn a_wide_beam_is_the_same_on_any_number_of_threads() {
    let (problem, cost, tangent) = instance(60, Limits::new().with_max_switches(12));
    let search = Search::new(&problem, &cost, tangent).unwrap();
    let [one, two, five] =
        [1, 2, 5].map(|threads| on_threads(threads, || search.pass(&width(3000)).unwrap()));
    assert!(one.finalists.len() == 4 && one == two && one == five);
}

#[test]
fn a_long_horizon_stays_within_the_memory_limit() {
    const LIMIT: usize = 4 << 20;
    let (problem, cost, tangent) = instance(15_000, Limits::new());
    let search = Search::within(&problem, &cost, tangent, LIMIT, &|| false).unwrap();
    let mut pass = None;
    let used = on_threads(1, || {
        allocation_counter::measure(|| pass = Some(search.pass(&width(usize::MAX)).unwrap()))
    });
    let pass = pass.unwrap();
    // A pointer back from each node would take more than five times the limit.
    assert!(pass.steps as usize / 3 * 4 > 5 * LIMIT && !pass.finalists.is_empty(), "{}", pass.steps);
    assert!(used.bytes_max < LIMIT as u64, "{}", used.bytes_max);
}

#[test]
fn bad_input_and_stops_are_errors() {
    let (problem, cost, tangent) = instance(60, Limits::new().with(0, Limit::MinTotalUp(40.0)));
    assert!(matches!(Search::new(&problem, &cost, Tangent::flat(&problem, 2)), Err(Error::Input(_))));
    assert!(matches!(
        Search::within(&problem, &cost, tangent.clone(), 1000, &|| false),
        Err(Error::TooLarge)
    ));
    let polls = AtomicUsize::new(0);
    let stop = || polls.fetch_add(1, Ordering::Relaxed) > 80;
    let (search, mut odd) = (Search::within(&problem, &cost, tangent, 1 << 30, &stop).unwrap(), width(8));
    assert!(matches!(search.pass(&odd), Err(Error::Stopped)));
    odd.diversity = f64::NAN;
    assert!(matches!(search.pass(&odd), Err(Error::Input(_))));
}

#[test]
fn work_counters() {
    let mut report = String::new();
    for (name, limits) in [
        ("free", Limits::new()),
        ("held", Limits::new().with(0, Limit::MinHold(3.0))),
        ("capped", Limits::new().with_max_switches(8)),
    ] {
        let (problem, cost, tangent) = instance(100, limits);
        let pass = Search::new(&problem, &cost, tangent).unwrap().pass(&width(512)).unwrap();
        writeln!(report, "{name}: {} steps to {:.6}", pass.steps, pass.finalists[0].objective).unwrap();
    }
    insta::assert_snapshot!(report);
}
