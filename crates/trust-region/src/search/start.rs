//! A first feasible control with a finite cost.

use rand::RngExt;
use tvp::{CostError, GridControl};

use super::{Rng, level::Level, local::Iterate};
use crate::Error;

impl Level<'_> {
    /// Tries constant controls. If all diverge, it changes stretches before the time of divergence for
    /// as long as that puts the divergence off.
    pub fn finite_start(&self, rng: &mut Rng) -> Result<Iterate, Error> {
        const MOST_WORK: f64 = 2e10;
        let (grid, set) = (self.problem.grid(), self.problem.set());
        let constants = set.count().min(8);
        let attempts =
            (MOST_WORK / (self.cost.gradient_work + self.subproblem_work)).clamp(50.0, 20_000.0) as usize;
        let mut longest: Option<(usize, GridControl, Error)> = None;
        let mut attempt = 0;
        loop {
            let indices = match &longest {
                Some((survived, control, _)) if attempt >= constants => {
                    let mut indices = control.indices().to_vec();
                    let start =
                        survived - (*survived as f64 * rng.random_range(0.0..1.0f64).powi(3)) as usize;
                    let length = (grid.cells() as f64).powf(rng.random_range(0.0..1.0)) as usize;
                    let index = rng.random_range(0..set.count() as u32);
                    indices[start.min(grid.cells() - 1)..]
                        .iter_mut()
                        .take(length)
                        .for_each(|entry| *entry = index);
                    indices
                }
                _ => vec![(attempt * set.count() / constants) as u32; grid.cells()],
            };
            let control = self.nearest(&GridControl::from_indices(grid, set, indices)?.to_schedule())?;
            match self.problem.evaluate(&self.cost, &control).map_err(Error::from) {
                Ok(evaluation) => return Ok(Iterate { control, evaluation }),
                Err(error @ Error::Cost(CostError::NotFinite { time, .. })) => {
                    let survived = grid.nearest_border(time.unwrap_or(grid.end()));
                    if longest.as_ref().is_none_or(|longest| survived >= longest.0) {
                        longest = Some((survived, control, error));
                    }
                }
                Err(error) => return Err(error),
            }
            attempt += 1;
            if let Some((.., error)) = longest.take_if(|_| attempt >= attempts || self.run.is_out_of_time()) {
                return Err(error);
            }
            self.run.check_stop()?;
        }
    }
}
