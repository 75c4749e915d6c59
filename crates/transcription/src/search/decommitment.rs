//! Takes one run out of the incumbent, so that a dive can put other units in its place.
//!
//! The relaxation's duals price the rows that tie the units together. A run that earns little at those prices is the
//! likeliest to be replaced with a gain (unit decommitment: Tseng, Li and Oren, 2000).

use std::ops::Range;

use super::{
    reduced::Reduced,
    root::Relaxation,
    tuning::{CELLS_BESIDE_A_RUN, INTEGRALITY, MOST_ROWS_OF_A_PART, PROFIT_OF_A_WEAK_RUN},
};

/// Cells in a row in which an integer is above its least value.
pub struct Stretch {
    /// One for each cell.
    pub integers: Vec<usize>,
    cells: Range<usize>,
}

impl Stretch {
    /// One of the incumbent's runs, or a part of one in which the relaxation has it mostly off. `quantile` is from 0 to 1,
    /// and a stretch has more of that range the more it costs and the less it earns. `gap` is absolute.
    pub fn choose(
        reduced: &Reduced,
        incumbent: &[f64],
        root: &Relaxation,
        gap: f64,
        quantile: f64,
    ) -> Option<Self> {
        let above = |values: &[f64], column: usize| values[column] - reduced.program.columns()[column].lower;
        let is_on = |column: usize| above(incumbent, column) > INTEGRALITY;
        let mut all = stretches(reduced, is_on);
        all.extend(stretches(reduced, |column| is_on(column) && above(&root.values, column) < 0.5));
        let longest = MOST_ROWS_OF_A_PART * reduced.cells / reduced.program.rows().len().max(1);
        all.retain(|stretch| stretch.cells.len() <= longest);
        let weights = Vec::from_iter(all.iter().map(|stretch| stretch.weight(reduced, incumbent, root, gap)));
        let mut rest = quantile * weights.iter().sum::<f64>();
        let chosen = all.into_iter().zip(weights).find(|&(_, weight)| {
            rest -= weight;
            rest < 0.0
        });
        chosen.map(|pair| pair.0)
    }

    fn weight(&self, reduced: &Reduced, incumbent: &[f64], root: &Relaxation, gap: f64) -> f64 {
        let unit = reduced.places[self.integers[0]].unit;
        let (mut cost, mut profit) = (0.0, 0.0);
        for column in
            reduced.columns_in(self.cells.clone()).filter(|&column| reduced.places[column].unit == unit)
        {
            cost += (reduced.program.columns()[column].cost * incumbent[column]).abs();
            profit -= root.priced_costs[column] * incumbent[column];
        }
        cost * (-profit.max(0.0) / (PROFIT_OF_A_WEAK_RUN * gap)).exp()
    }

    /// The columns of all units in and beside its cells, in order. The continuous ones reach twice as far.
    pub fn surroundings(&self, reduced: &Reduced) -> Vec<usize> {
        let within = |reach: usize| self.cells.start.saturating_sub(reach)..self.cells.end + reach;
        let integers = reduced.columns_in(within(CELLS_BESIDE_A_RUN));
        let others =
            reduced.columns_in(within(2 * CELLS_BESIDE_A_RUN)).filter(|&column| !reduced.is_integer(column));
        reduced.with_their_peaks(integers.chain(others).collect())
    }
}

/// Each longest stretch of integers that meet a condition.
fn stretches(reduced: &Reduced, holds: impl Fn(usize) -> bool) -> Vec<Stretch> {
    let (mut found, mut ending_at) = (Vec::<Stretch>::new(), rustc_hash::FxHashMap::default());
    for column in reduced.integers().filter(|&column| holds(column)) {
        let place = reduced.places[column];
        let Some(cell) = place.cell else { continue };
        let number = place.previous.and_then(|previous| ending_at.remove(&previous)).unwrap_or(found.len());
        if number == found.len() {
            found.push(Stretch { integers: Vec::new(), cells: cell..cell });
        }
        found[number].integers.push(column);
        found[number].cells.end = cell + 1;
        ending_at.insert(column, number);
    }
    found
}
