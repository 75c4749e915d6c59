//! The relaxed problem: F over mixtures, by spectral projected gradients.

use tvp::{AdmissibleSet, Cost, CostError, GridControl, Mixture};

use crate::{Error, error::if_finite, run::Run};

/// The share of each value in each cell, cell after cell.
#[derive(Clone)]
pub(crate) struct Shares {
    pub set: AdmissibleSet,
    pub entries: Vec<f64>,
}

impl Shares {
    pub fn even(set: &AdmissibleSet, cells: usize) -> Self {
        Self { set: set.clone(), entries: vec![1.0 / set.count() as f64; cells * set.count()] }
    }

    pub fn from_control(control: &GridControl) -> Self {
        Self::from_controls(control.set(), control.indices().len(), [(control, 1.0)].into_iter())
    }

    pub fn from_controls<'a>(
        set: &AdmissibleSet,
        cells: usize,
        controls: impl Iterator<Item = (&'a GridControl, f64)>,
    ) -> Self {
        let mut entries = vec![0.0; cells * set.count()];
        for (control, share) in controls {
            entries
                .chunks_exact_mut(set.count())
                .zip(control.indices())
                .for_each(|(cell, &index)| cell[index as usize] += share);
        }
        Self { set: set.clone(), entries }
    }

    pub fn cells(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.set.count())
    }

    /// The same on another number of cells.
    pub fn resampled(&self, cells: usize) -> Self {
        let (own, values) = (self.cells().len(), self.set.count());
        let entries = (0..cells)
            .flat_map(|cell| &self.entries[(2 * cell + 1) * own / (2 * cells) * values..][..values]);
        Self { set: self.set.clone(), entries: entries.copied().collect() }
    }

    pub fn mixture(&self) -> Result<Mixture, tvp::Error> {
        let (mut mixture, mut shares) = (Mixture::new(&self.set), Vec::new());
        let mut cells = self.cells().peekable();
        while let Some(cell) = cells.next() {
            let count = 1 + std::iter::from_fn(|| cells.next_if(|next| next.iter().eq(cell))).count();
            shares.clear();
            shares.extend((0..).zip(cell.iter().copied()).filter(|share| share.1 > 0.0));
            mixture.push(count, &shares)?;
        }
        Ok(mixture)
    }

    /// The linear cost of these shares. Values without a share may cost +∞.
    pub fn price(&self, costs: &[f64]) -> f64 {
        self.entries
            .iter()
            .zip(costs)
            .map(|(&share, cost)| if share > 0.0 { share * cost } else { 0.0 })
            .sum()
    }

    /// The least linear cost of any shares.
    pub fn least_price(&self, costs: &[f64]) -> f64 {
        costs.chunks_exact(self.set.count()).map(least).sum()
    }
}

fn least(costs: &[f64]) -> f64 {
    costs.iter().fold(f64::INFINITY, |least, &cost| if cost < least { cost } else { least })
}

/// Improves `shares` with at most `evaluations` gradients, and returns their cost; `None` if it is
/// not finite.
pub(crate) fn minimise(
    run: &Run,
    cost: &dyn Cost,
    shares: &mut Shares,
    evaluations: usize,
) -> Result<Option<f64>, Error> {
    const MEMORY: usize = 10;
    let evaluate = |shares: &Shares, costs: &mut [f64]| {
        let value = if_finite(cost.cell_costs(&shares.mixture()?, costs).and_then(CostError::check_finite))?;
        Ok::<_, Error>(
            value.filter(|_| shares.price(costs).is_finite() && costs.iter().all(|&cost| cost >= f64::MIN)),
        )
    };
    let (mut current, mut costs) = (shares.clone(), vec![0.0; shares.entries.len()]);
    let Some(mut best) = evaluate(&current, &mut costs)? else { return Ok(None) };
    let (mut trial, mut trial_costs, mut recent) = (current.clone(), costs.clone(), [best; MEMORY]);
    let gap = |shares: &Shares, costs: &[f64]| shares.price(costs) - shares.least_price(costs);
    let first_gap = gap(&current, &costs);
    let mut step = 0.1 * current.cells().len() as f64 / first_gap;
    let mut accepted = 0;
    for _ in 1..evaluations {
        run.check_stop()?;
        if gap(&current, &costs) <= (1e-7 * best.abs()).min(1e-3 * first_gap) || !step.is_normal() {
            break;
        }
        for ((trial, shares), costs) in trial
            .entries
            .chunks_exact_mut(shares.set.count())
            .zip(current.cells())
            .zip(costs.chunks_exact(shares.set.count()))
        {
            project(trial, shares, costs, step);
        }
        let predicted = current.price(&costs) - trial.price(&costs);
        let allowed = recent.into_iter().fold(f64::MIN, f64::max) - 1e-4 * predicted;
        let Some(value) = evaluate(&trial, &mut trial_costs)?.filter(|&value| value <= allowed) else {
            step /= 4.0;
            continue;
        };
        let (mut length, mut curvature) = (0.0, 0.0);
        for ((new, old), (new_cost, old_cost)) in trial
            .entries
            .iter()
            .zip(&current.entries)
            .zip(trial_costs.iter().zip(&costs))
            .filter(|((new, old), _)| new != old)
        {
            length += (new - old).powi(2);
            curvature += (new - old) * (new_cost - old_cost);
        }
        step = if curvature > 0.0 { length / curvature } else { 4.0 * step };
        std::mem::swap(&mut current, &mut trial);
        std::mem::swap(&mut costs, &mut trial_costs);
        accepted += 1;
        recent[accepted % MEMORY] = value;
        if value < best {
            best = value;
            shares.entries.copy_from_slice(&current.entries);
        }
    }
    Ok(Some(best))
}

/// Writes the point of the simplex that is nearest to `shares` − `step`·`costs`.
fn project(projected: &mut [f64], shares: &[f64], costs: &[f64], step: f64) {
    let cheapest = least(costs);
    projected
        .iter_mut()
        .zip(shares.iter().zip(costs))
        .for_each(|(entry, (share, cost))| *entry = share - step * (cost - cheapest));
    // The cheapest entry is not negative, so the threshold is at least −1.
    let (mut threshold, mut support) = (-1.0, usize::MAX);
    loop {
        let (sum, count) = projected.iter().fold((0.0, 0), |(sum, count), &entry| {
            if entry > threshold { (sum + entry, count + 1) } else { (sum, count) }
        });
        if count >= support {
            break;
        }
        (threshold, support) = ((sum - 1.0) / count as f64, count);
    }
    projected.iter_mut().for_each(|entry| *entry = (*entry - threshold).max(0.0));
}
