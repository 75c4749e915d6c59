use std::ops::Range;

use tvp::{Cost, CostError, Mixture, Schedule, ScheduleCost};

/// The cost for free switching times: its own [`Cost::off_grid`] if it has one, and else [`Smoothed`].
pub fn schedule_cost(cost: &dyn Cost) -> Box<dyn ScheduleCost + '_> {
    cost.off_grid().unwrap_or_else(|| Box::new(Smoothed::new(cost)))
}

/// A cost on a grid as a smooth function of the switching times.
///
/// Each switch is spread over four cells by a cubic B-spline, and those cells get a [`Mixture`] of
/// the values. That is three times differentiable in the times, keeps the time spent at each value,
/// and is right where the control enters non-linearly. It changes F by O(Δt²).
pub struct Smoothed<'a>(Holder<'a>);

enum Holder<'a> {
    Borrowed(&'a dyn Cost),
    Owned(Box<dyn Cost + 'a>),
}

impl<'a> Smoothed<'a> {
    /// Smooths this cost.
    pub fn new(cost: &'a dyn Cost) -> Self {
        Self(Holder::Borrowed(cost))
    }

    fn cost(&self) -> &dyn Cost {
        match &self.0 {
            Holder::Borrowed(cost) => *cost,
            Holder::Owned(cost) => &**cost,
        }
    }

    fn spreads(&self, schedule: &Schedule) -> Result<Vec<Spread>, tvp::Error> {
        let grid = self.cost().grid();
        schedule.check_span(grid.start(), grid.end())?;
        let spread =
            |time: &f64| Spread { position: (time - grid.start()) / grid.step(), cells: grid.cells() };
        Ok(schedule.switching_times().iter().map(spread).collect())
    }

    fn mixture(&self, schedule: &Schedule, spreads: &[Spread]) -> Result<Mixture, tvp::Error> {
        let (cells, indices) = (self.cost().grid().cells(), schedule.indices());
        let (mut mixture, mut shares) = (Mixture::new(schedule.set()), Vec::new());
        let mut arc = 0;
        while mixture.cells() < cells {
            let cell = mixture.cells();
            arc += spreads[arc..].iter().take_while(|spread| spread.support().end <= cell).count();
            let mut earlier = 0.0;
            shares.clear();
            for (spread, &index) in
                spreads[arc..].iter().take_while(|spread| spread.support().start <= cell).zip(&indices[arc..])
            {
                let before = spread.at(cell).0.clamp(earlier, 1.0);
                shares.push((index, before - earlier));
                earlier = before;
            }
            let end = if shares.is_empty() {
                spreads.get(arc).map_or(cells, |spread| spread.support().start)
            } else {
                cell + 1
            };
            shares.push((indices[arc + shares.len()], 1.0 - earlier));
            mixture.push(end - cell, &shares)?;
        }
        Ok(mixture)
    }
}

/// One switch, at a position in cells.
struct Spread {
    position: f64,
    cells: usize,
}

impl Spread {
    fn support(&self) -> Range<usize> {
        let nearest = (self.position + 0.5) as usize;
        nearest.saturating_sub(2)..(nearest + 2).min(self.cells)
    }

    /// The share of a cell that lies before the switch, and its derivative by the position.
    fn at(&self, cell: usize) -> (f64, f64) {
        let middle = cell as f64 + 0.5;
        if cell >= 2 && cell + 2 < self.cells {
            return spline(self.position - middle);
        }
        // Mirror images at both ends make a switch there vanish.
        let period = 2.0 * self.cells as f64;
        let images = [-period, 0.0, period].into_iter().flat_map(|shift| [shift + middle, shift - middle]);
        images.fold((0.0, 0.0), |sum, image| {
            let (share, slope) = spline(self.position - image);
            (sum.0 + share - spline(-image).0, sum.1 + slope)
        })
    }
}

/// The integral of the cubic B-spline up to `x`, and the spline there.
fn spline(x: f64) -> (f64, f64) {
    let (outer, inner) = ((2.0 - x.abs()).max(0.0), (1.0 - x.abs()).max(0.0));
    let tail = (outer.powi(4) - 4.0 * inner.powi(4)) / 24.0;
    (if x < 0.0 { tail } else { 1.0 - tail }, (outer.powi(3) - 4.0 * inner.powi(3)) / 6.0)
}

impl ScheduleCost for Smoothed<'_> {
    fn value(&self, schedule: &Schedule) -> Result<f64, CostError> {
        self.cost().mixed_value(&self.mixture(schedule, &self.spreads(schedule)?)?)
    }

    fn gradient(&self, schedule: &Schedule, gradient: &mut [f64]) -> Result<f64, CostError> {
        let (spreads, grid, values) = (self.spreads(schedule)?, self.cost().grid(), schedule.set().count());
        tvp::Error::check_size("entries of the gradient", spreads.len(), gradient.len())?;
        let mut costs = vec![0.0; grid.cells() * values];
        let value = self.cost().cell_costs(&self.mixture(schedule, &spreads)?, &mut costs)?;
        for ((slope, spread), pair) in gradient.iter_mut().zip(&spreads).zip(schedule.indices().windows(2)) {
            let difference = |cell: usize| {
                costs[cell * values + pair[0] as usize] - costs[cell * values + pair[1] as usize]
            };
            *slope =
                spread.support().map(|cell| spread.at(cell).1 * difference(cell)).sum::<f64>() / grid.step();
        }
        Ok(value)
    }

    fn rediscretised(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        let coarse = self.cost().coarsened(self.cost().grid().cells() / 2)?;
        Some(Box::new(Smoothed(Holder::Owned(coarse))))
    }
}
