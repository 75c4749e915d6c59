//! The relaxed problem against closed forms.

use std::fmt::Write;

use tvp::{
    AdmissibleSet, Batch, Cost, CostError, Grid, GridControl, Hamiltonian, Limit, Limits, MixedCell, Norm,
    Problem, Stepper,
};
use tvp_relaxation::{Error, Relaxation, Relaxed, Shares};

/// x becomes `growth`·x + u from 0, with u in {0, 1}. Cell i costs `price`(i)·u, plus `penalty` times how far
/// x then lies below `wanted`(i), plus `tracking` times the square of that distance.
struct Store {
    grid: Grid,
    growth: f64,
    price: fn(usize) -> f64,
    wanted: fn(usize) -> f64,
    penalty: f64,
    tracking: f64,
    has_stepper: bool,
}

impl Store {
    /// The next state, the cost, and the cost's derivative by the next state.
    fn step(&self, cell: usize, state: f64, control: f64, smoothing: &[f64]) -> (f64, f64, f64) {
        let next = self.growth * state + control;
        let lack = (self.wanted)(cell) - next;
        let size = lack.hypot(smoothing.first().copied().unwrap_or(0.0)).max(1e-300);
        let cost =
            (self.price)(cell) * control + self.penalty * (lack + size) / 2.0 + self.tracking * lack * lack;
        (next, cost, -self.penalty * (1.0 + lack / size) / 2.0 - 2.0 * self.tracking * lack)
    }

    fn problem(&self) -> Problem {
        Problem::new(&AdmissibleSet::from_box(&[0..=1]).unwrap(), &self.grid, 0.0, Norm::ONE).unwrap()
    }
}

impl Stepper for &Store {
    fn initial_state(&self) -> &[f64] {
        &[0.0]
    }

    fn advance(&mut self, _: usize, _: &mut Batch) -> Result<(), CostError> {
        Err(CostError::failed("the relaxed problem needs mixed cells alone"))
    }

    fn advance_mixed(&mut self, mixed: &MixedCell, state: &mut [f64]) -> Result<f64, CostError> {
        let (next, cost, _) = self.step(mixed.cell, state[0], mixed.shares[1], mixed.smoothing);
        state[0] = next;
        Ok(cost)
    }

    fn differentiate(
        &mut self,
        mixed: &MixedCell,
        state: &[f64],
        at: &mut Hamiltonian,
    ) -> Result<(), CostError> {
        let by_next = at.costate[0]
            + at.cost_weight * self.step(mixed.cell, state[0], mixed.shares[1], mixed.smoothing).2;
        at.by_state[0] = self.growth * by_next;
        at.by_share.copy_from_slice(&[0.0, by_next + at.cost_weight * (self.price)(mixed.cell)]);
        Ok(())
    }

    fn is_convex(&self) -> bool {
        true
    }
}

impl Cost for Store {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.gradient(control, &mut vec![0.0; control.len()])
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        let (mut state, mut value, mut costate) = (0.0, 0.0, 0.0);
        for (cell, slope) in gradient.iter_mut().enumerate() {
            let cost;
            (state, cost, *slope) = self.step(cell, state, control[cell], &[]);
            value += cost;
        }
        for (cell, slope) in gradient.iter_mut().enumerate().rev() {
            costate = self.growth * costate + *slope;
            *slope = costate + (self.price)(cell);
        }
        Ok(value)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        self.has_stepper.then(|| Box::new(self) as _)
    }

    fn is_convex(&self) -> bool {
        true
    }
}

/// It needs 2.5 units by the end of 10 cells, at the prices 10 down to 1. So it buys at 1 and 2, and half at 3.
fn deadline(penalty: f64) -> Store {
    Store {
        grid: Grid::new(0.0, 10.0, 10).unwrap(),
        growth: 1.0,
        price: |cell| 10.0 - cell as f64,
        wanted: |cell| if cell == 9 { 2.5 } else { -1.0 },
        penalty,
        tracking: 0.0,
        has_stepper: true,
    }
}

/// The shares 0.3 make x follow exactly.
fn ramp(has_stepper: bool) -> Store {
    Store {
        price: |_| 0.0,
        wanted: |cell| 0.3 * (cell + 1) as f64,
        tracking: 1.0,
        has_stepper,
        ..deadline(0.0)
    }
}

fn relax(store: &Store) -> Relaxed {
    Relaxation::new(&store.problem(), store).solve().unwrap()
}

#[test]
fn a_kink_of_any_weight_gives_the_marginal_price_and_a_tight_bound() {
    for penalty in [10.0, 1e3, 1e6] {
        let relaxed = relax(&deadline(penalty));
        assert!(
            relaxed.is_converged && relaxed.has_kinks && (relaxed.cost - 4.5).abs() < 1e-3,
            "{relaxed:?}"
        );
        let tangent = relaxed.tangent.unwrap();
        assert!(tangent.costates[1..10].iter().all(|costate| (costate + 3.0).abs() < 1e-3), "{tangent:?}");
        let bound =
            tangent.remaining[0] + tangent.prices.chunks(2).map(|pair| pair[0].min(pair[1])).sum::<f64>();
        assert!(tangent.is_bound && (4.499..=4.5).contains(&bound), "{bound}");
    }
}

#[test]
fn windows_and_totals_are_kept_on_request() {
    let store = deadline(100.0);
    let limits = Limits::new()
        .with(0, Limit::MinTotalUp(4.0))
        .with(0, Limit::Window { from: 9.0, to: 10.0, values: vec![0] });
    let problem = store.problem().with_limits(limits).unwrap();
    let relaxation = Relaxation::new(&problem, &store);
    assert!((relaxation.solve().unwrap().cost - 4.5).abs() < 1e-3);
    assert!(
        (relaxation.with_windows_and_totals().solve().unwrap().cost - (2.0 + 3.0 + 4.0 + 5.0)).abs() < 1e-2
    );
}

#[test]
fn both_methods_find_a_singular_arc() {
    for has_stepper in [true, false] {
        let relaxed = relax(&ramp(has_stepper));
        assert_eq!((relaxed.tangent.is_some(), relaxed.has_kinks), (has_stepper, false));
        assert!(relaxed.shares.cells().all(|shares| (shares[1] - 0.3).abs() < 1e-4), "{relaxed:?}");
    }
}

#[test]
fn an_unstable_model_is_held_from_a_start_that_survives() {
    // Even shares overflow. The shares 0.75 keep x at 0.3, but any error grows by half in each cell.
    let wanted = |_| 0.3;
    let store = Store { grid: Grid::new(0.0, 2000.0, 2000).unwrap(), growth: -1.5, wanted, ..ramp(true) };
    let problem = store.problem();
    assert!(matches!(
        Relaxation::new(&problem, &store).solve(),
        Err(Error::Cost(CostError::NotFinite { .. }))
    ));
    let rest = Shares::from(&GridControl::constant(problem.grid(), problem.set(), &[0]).unwrap());
    let relaxed = Relaxation::new(&problem, &store).solve_from(&rest).unwrap();
    assert!(relaxed.tangent.unwrap().states[1..].iter().all(|state| (state - 0.3).abs() < 1e-3));
}

#[test]
fn tangents_bound_every_control() {
    // It should fill and then rest, so a mixture of constant controls will not do.
    let store = Store { wanted: |cell| (0.7 * (cell + 1) as f64).min(3.5), ..ramp(false) };
    let problem = Problem::new(store.problem().set(), &store.grid, 0.2, Norm::ONE).unwrap();
    let control = |code: u32| {
        GridControl::from_indices(&store.grid, problem.set(), (0..10).map(|k| code >> k & 1).collect())
            .unwrap()
    };
    let objective = |code: u32| problem.evaluate(&store, &control(code)).unwrap().objective;
    let best = (0..1024).min_by(|&a, &b| objective(a).total_cmp(&objective(b))).unwrap();
    let (mut solver, shares) = (tvp_bellman::Solver::new(&problem).unwrap(), relax(&store).shares);
    let [plain, tightened] = [0, 30].map(|steps| {
        let relaxation = Relaxation::new(&problem, &store).with_most_iterations(steps);
        relaxation.lower_bound(&mut solver, &shares, &control(best)).unwrap().unwrap().value
    });
    assert!(plain + 0.01 < tightened && tightened <= objective(best), "{plain}, {tightened}");
}

#[test]
fn a_stop_is_an_error() {
    for store in [ramp(true), ramp(false)] {
        assert!(matches!(
            Relaxation::new(&store.problem(), &store).with_stop(&|| true).solve(),
            Err(Error::Stopped)
        ));
    }
}

#[test]
fn work_counters() {
    let mut report = String::new();
    for (name, store) in [
        ("kink", deadline(10.0)),
        ("steep kink", deadline(1e6)),
        ("smooth", ramp(true)),
        ("L-BFGS", ramp(false)),
    ] {
        writeln!(report, "{name}: {} iterations", relax(&store).iterations).unwrap();
    }
    insta::assert_snapshot!(report);
}
