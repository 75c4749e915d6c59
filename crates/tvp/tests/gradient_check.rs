//! The derivative checker tells a right gradient from a wrong one.

use tvp::{Cost, CostError, Grid, check_gradient};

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
