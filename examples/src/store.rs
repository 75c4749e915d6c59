//! A cost with a stepper of its own: a store that buys and sells at changing prices.

use tvp::{Batch, Cost, CostError, Grid, Stepper};

/// The store starts empty, and holds this much. The control is what it buys in a cell.
const CAPACITY: f64 = 7.0;
/// The price of each unit outside the store's range, in each cell.
const PENALTY: f64 = 10.0;

/// The cost of trading.
pub struct Store(Grid);

impl Store {
    /// The store on a grid.
    pub fn new(grid: &Grid) -> Self {
        Self(grid.clone())
    }

    /// The cost of a cell in which it buys `bought`, and which it ends at `level`.
    pub fn cell_cost(cell: usize, level: f64, bought: f64) -> f64 {
        price(cell) * bought + PENALTY * (level - level.clamp(0.0, CAPACITY)).abs()
    }
}

fn price(cell: usize) -> f64 {
    2.0 + (cell as f64 / 3.0).sin()
}

impl Stepper for &Store {
    fn initial_state(&self) -> &[f64] {
        &[0.0]
    }

    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        for node in 0..batch.nodes() {
            batch.states[node] += batch.controls[node];
            batch.costs[node] += Store::cell_cost(cell, batch.states[node], batch.controls[node]);
        }
        Ok(())
    }
}

impl Cost for Store {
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
        let (mut level, mut value, mut costate) = (0.0, 0.0, 0.0);
        for (cell, &bought) in control.iter().enumerate() {
            level += bought;
            value += Self::cell_cost(cell, level, bought);
            gradient[cell] = PENALTY * (f64::from(level > CAPACITY) - f64::from(level < 0.0));
        }
        for (cell, slope) in gradient.iter_mut().enumerate().rev() {
            costate += *slope;
            *slope = (price(cell) + costate) / self.0.step();
        }
        Ok(value)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        Some(Box::new(self))
    }
}
