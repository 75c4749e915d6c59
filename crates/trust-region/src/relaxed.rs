//! The relaxed problem: F over mixtures.
//!
//! Each cell's shares are written as zₗ²/‖z‖², which leaves no constraint, and L-BFGS minimises over z.
//! Projected gradients would crawl where the state integrates the control.

use std::collections::VecDeque;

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
        price(&self.entries, costs)
    }

    /// The least linear cost of any shares.
    pub fn least_price(&self, costs: &[f64]) -> f64 {
        costs.chunks_exact(self.set.count()).map(least).sum()
    }
}

fn least(costs: &[f64]) -> f64 {
    costs.iter().fold(f64::INFINITY, |least, &cost| if cost < least { cost } else { least })
}

/// A point z, with F and its gradient there.
struct Point {
    roots: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Shares {
    fn set_roots(&mut self, roots: &[f64]) {
        for (shares, roots) in
            self.entries.chunks_exact_mut(self.set.count()).zip(roots.chunks_exact(self.set.count()))
        {
            // Leaving out what is next to nothing spares the cost an evaluation for that value.
            let least = 1e-10 * dot(roots, roots);
            shares
                .iter_mut()
                .zip(roots)
                .for_each(|(share, root)| *share = if root * root > least { root * root } else { 0.0 });
            let scale = shares.iter().sum::<f64>().recip();
            shares.iter_mut().for_each(|share| *share *= scale);
        }
    }
}

impl Point {
    /// Returns `None` if the cost or its gradient is not finite. `shares` is working memory.
    fn new(cost: &dyn Cost, shares: &mut Shares, roots: Vec<f64>) -> Result<Option<Self>, Error> {
        shares.set_roots(&roots);
        let (mut gradient, values) = (vec![0.0; roots.len()], shares.set.count());
        let Ok(mixture) = shares.mixture() else { return Ok(None) };
        let Some(value) =
            if_finite(cost.cell_costs(&mixture, &mut gradient).and_then(CostError::check_finite))?
        else {
            return Ok(None);
        };
        for ((costs, shares), roots) in
            gradient.chunks_exact_mut(values).zip(shares.cells()).zip(roots.chunks_exact(values))
        {
            let (mean, scale) = (price(shares, costs), 2.0 / dot(roots, roots));
            costs.iter_mut().zip(roots).for_each(|(cost, root)| {
                *cost = if *cost == f64::INFINITY { 0.0 } else { scale * root * (*cost - mean) }
            });
        }
        Ok(dot(&gradient, &gradient).is_finite().then_some(Self { roots, value, gradient }))
    }
}

/// Improves `shares` with at most `evaluations` gradients, and returns their cost; `None` if it is
/// not finite.
pub(crate) fn minimise(
    run: &Run,
    cost: &dyn Cost,
    shares: &mut Shares,
    evaluations: usize,
) -> Result<Option<f64>, Error> {
    const MOST_REMEMBERED_NUMBERS: usize = 4_000_000;
    let memory = (MOST_REMEMBERED_NUMBERS / shares.entries.len()).clamp(1, 12);
    // A share of 0 would have no gradient, so each starts a little above it if the cost allows.
    let mut start = None;
    for lift in [1e-4, 0.0] {
        let roots = shares.entries.iter().map(|share| (share + lift).sqrt()).collect();
        start =
            start.map_or_else(|| Point::new(cost, &mut shares.clone(), roots), |point| Ok(Some(point)))?;
    }
    let Some(mut current) = start else { return Ok(None) };
    let (mut pairs, mut direction, mut length) = (VecDeque::new(), Vec::new(), 1.0);
    for _ in 1..evaluations {
        run.check_stop()?;
        if length == 1.0 {
            direction = quasi_newton_direction(&current.gradient, &pairs);
        }
        let slope = -length * dot(&direction, &current.gradient);
        if slope.is_nan() || -slope <= 1e-12 * current.value.abs() {
            break;
        }
        let roots =
            current.roots.iter().zip(&direction).map(|(root, change)| root - length * change).collect();
        let Some(next) =
            Point::new(cost, shares, roots)?.filter(|next| next.value <= current.value + 1e-4 * slope)
        else {
            length /= 4.0;
            continue;
        };
        let Point { roots: mut step, gradient: mut change, .. } = std::mem::replace(&mut current, next);
        step.iter_mut().zip(&current.roots).for_each(|(old, new)| *old = new - *old);
        change.iter_mut().zip(&current.gradient).for_each(|(old, new)| *old = new - *old);
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            pairs.truncate(memory - 1);
            pairs.push_front((step, change, curvature));
        }
        length = 1.0;
    }
    shares.set_roots(&current.roots);
    Ok(Some(current.value))
}

/// The two-loop recursion, over steps with their changes of the gradient and their curvatures, newest first.
fn quasi_newton_direction(gradient: &[f64], pairs: &VecDeque<(Vec<f64>, Vec<f64>, f64)>) -> Vec<f64> {
    let add = |sum: &mut [f64], factor: f64, vector: &[f64]| {
        sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += factor * entry)
    };
    let (mut direction, mut weights) = (gradient.to_vec(), Vec::new());
    for (step, change, curvature) in pairs {
        weights.push(dot(step, &direction) / curvature);
        add(&mut direction, -weights[weights.len() - 1], change);
    }
    let first_scale = || 0.2 / tvp::Norm::INFINITY.of(gradient.iter().copied());
    let scale =
        pairs.front().map_or_else(first_scale, |(_, change, curvature)| curvature / dot(change, change));
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for ((step, change, curvature), weight) in pairs.iter().zip(weights).rev() {
        let correction = weight - dot(change, &direction) / curvature;
        add(&mut direction, correction, step);
    }
    direction
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums let the loop vectorise.
    let mut sums = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    (a.len() / 4 * 4..a.len()).map(|k| a[k] * b[k]).chain(sums).sum()
}

fn price(shares: &[f64], costs: &[f64]) -> f64 {
    shares.iter().zip(costs).map(|(&share, cost)| if share > 0.0 { share * cost } else { 0.0 }).sum()
}
