//! The checks tell right methods from wrong ones.

use tvp::{
    AdmissibleSet, Batch, Cost, CostError, Grid, GridControl, Hamiltonian, MixedCell, Mixture, Schedule,
    ScheduleCost, Stepper, check_gradient, check_methods,
};

struct Cubic {
    grid: Grid,
    fault: f64,
}

impl Cost for Cubic {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        Ok(control.iter().map(|u| u.powi(3) * self.grid.step()).sum())
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        gradient.iter_mut().zip(control).for_each(|(g, u)| *g = 3.0 * u * u);
        gradient[7] += self.fault;
        self.value(control)
    }
}

#[test]
fn one_wrong_entry_is_found() {
    let check =
        |fault| check_gradient(&Cubic { grid: Grid::new(0.0, 3.0, 50).unwrap(), fault }, &[1.5; 50]).unwrap();
    assert!(check(0.0).passed() && check(0.0).order.unwrap() > 1.9);
    assert!(!check(0.1).passed() && check(0.1).order.unwrap() < 1.1);
    assert!(!check(f64::NAN).passed());
}

#[test]
fn a_missing_hamiltonian_shows_in_the_jumps() {
    let (grid, set) = (Grid::new(0.0, 3.0, 500).unwrap(), AdmissibleSet::from_box(&[0..=2]).unwrap());
    let check =
        check_methods(&Cubic { grid: grid.clone(), fault: 0.0 }, &GridControl::random(&grid, &set, 0, 0))
            .unwrap();
    assert!(check.passed() && check.jump_error > 0.3, "{check}");
}

/// F = (∫u² dt)² on cells of length 1, with every optional method. The one that it names is wrong.
#[derive(Clone)]
struct Squared {
    grid: Grid,
    faulty: &'static str,
}

impl Squared {
    fn factor(&self, method: &str) -> f64 {
        if method == self.faulty { 1.001 } else { 1.0 }
    }

    fn integral(mixture: &Mixture) -> f64 {
        let square = |&(index, share): &(u32, f64)| share * f64::from(mixture.set()[index][0].pow(2));
        mixture
            .pieces()
            .map(|(cells, shares)| cells.len() as f64 * shares.iter().map(square).sum::<f64>())
            .sum()
    }
}

impl Cost for Squared {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        Ok(control.iter().map(|u| u * u).sum::<f64>().powi(2))
    }

    fn gradient(&self, _: &[f64], _: &mut [f64]) -> Result<f64, CostError> {
        Err(CostError::failed("no solver asks for it"))
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        Ok(self.factor("Cost::mixed_value") * Self::integral(mixture).powi(2))
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        let slope = 2.0
            * Self::integral(mixture)
            * self.factor("Cost::cell_costs")
            * self.factor("Cost::mixed_value");
        costs
            .iter_mut()
            .zip([0.0, 1.0, 4.0].iter().cycle())
            .for_each(|(cost, square)| *cost = slope * square);
        self.mixed_value(mixture)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        Some(Box::new(self.clone()))
    }

    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        Some(Box::new(self.clone()))
    }
}

/// The state is the integral so far. Each cell adds the growth of its square, which is not convex.
impl Stepper for Squared {
    fn initial_state(&self) -> &[f64] {
        &[0.0]
    }

    fn advance(&mut self, _: usize, batch: &mut Batch) -> Result<(), CostError> {
        for node in 0..batch.nodes() {
            let (before, step) = (batch.states[node], batch.controls[node].powi(2));
            batch.costs[node] += self.factor("Stepper::advance") * step * (2.0 * before + step);
            batch.states[node] += step;
        }
        Ok(())
    }

    fn advance_mixed(&mut self, mixed: &MixedCell, state: &mut [f64]) -> Result<f64, CostError> {
        let (before, step) = (state[0], mixed.mean(&[0.0, 1.0, 4.0]));
        state[0] += step;
        Ok(step * (2.0 * before + step))
    }

    fn differentiate(
        &mut self,
        mixed: &MixedCell,
        state: &[f64],
        weights: &mut Hamiltonian,
    ) -> Result<(), CostError> {
        let step = mixed.mean(&[0.0, 1.0, 4.0]);
        weights.by_state[0] =
            weights.costate[0] + weights.cost_weight * 2.0 * step * self.factor("Stepper::differentiate");
        let by_step = weights.costate[0] + weights.cost_weight * 2.0 * (state[0] + step);
        weights.by_share.copy_from_slice(&[0.0, by_step, 4.0 * by_step]);
        Ok(())
    }

    fn is_convex(&self) -> bool {
        self.faulty == "Stepper::is_convex"
    }
}

/// The integral, and its derivative by each switching time.
fn integral_and_slopes(schedule: &Schedule) -> (f64, Vec<f64>) {
    let squares: Vec<f64> = schedule.values().map(|value| value[0].pow(2).into()).collect();
    let integral =
        schedule.times().windows(2).zip(&squares).map(|(span, square)| (span[1] - span[0]) * square).sum();
    (integral, squares.windows(2).map(|pair| pair[0] - pair[1]).collect())
}

impl ScheduleCost for Squared {
    fn value(&self, schedule: &Schedule) -> Result<f64, CostError> {
        Ok(integral_and_slopes(schedule).0.powi(2))
    }

    fn gradient(&self, schedule: &Schedule, gradient: &mut [f64]) -> Result<f64, CostError> {
        let ((integral, slopes), factor) =
            (integral_and_slopes(schedule), self.factor("ScheduleCost::gradient"));
        gradient.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry = factor * 2.0 * integral * slope);
        Ok(integral.powi(2))
    }

    fn hessian(&self, schedule: &Schedule, hessian: &mut [f64]) -> Result<bool, CostError> {
        let factor = 2.0 * self.factor("ScheduleCost::hessian") * self.factor("ScheduleCost::gradient");
        let slopes = integral_and_slopes(schedule).1;
        let products = slopes.iter().flat_map(|a| slopes.iter().map(move |b| factor * a * b));
        hessian.iter_mut().zip(products).for_each(|(entry, product)| *entry = product);
        Ok(true)
    }
}

#[test]
fn a_fault_of_a_thousandth_is_laid_at_its_method() {
    let (grid, set) = (Grid::new(0.0, 60.0, 60).unwrap(), AdmissibleSet::from_box(&[0..=2]).unwrap());
    let control = GridControl::from_values(&grid, &set, (0..60).map(|cell| [cell / 7 % 3])).unwrap();
    let check = |faulty| check_methods(&Squared { grid: grid.clone(), faulty }, &control).unwrap();
    assert!(check("").passed() && check("").jump_error < 0.03, "{}", check(""));
    for faulty in [
        "Cost::mixed_value",
        "Cost::cell_costs",
        "Stepper::advance",
        "Stepper::differentiate",
        "Stepper::is_convex",
        "ScheduleCost::gradient",
        "ScheduleCost::hessian",
    ] {
        let failed = check(faulty).comparisons.into_iter().filter(|comparison| !comparison.passed());
        assert_eq!(failed.map(|comparison| comparison.method).collect::<Vec<_>>(), [faulty]);
    }
}
