//! Which steps to accept: the filter of Wächter and Biegler (2006).

use super::{
    rules::ROUNDING,
    scales::Scales,
    stage::{Point, Stage},
};

/// The fraction of the predicted gain, or of the infeasibility, by which a step must improve.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// Per stage: the infeasibility below which the objective alone decides, and that which any step may reach.
const SLIGHT_INFEASIBILITY: f64 = 1e-6;
const TOLERATED_INFEASIBILITY: f64 = 0.1;
/// A step may also multiply the first infeasibility by this.
const MOST_GROWTH: f64 = 3.0;

/// How good a point is.
#[derive(Clone, Copy, Default)]
pub(super) struct Merit {
    /// The sum and the largest of the residuals of the defects and the rows, each over its scale.
    pub infeasibility: f64,
    pub largest_residual: f64,
    /// The penalties of the rows' slacks, F with those, and that with the barrier.
    pub penalties: f64,
    pub cost: f64,
    pub objective: f64,
    /// The size of its terms, and so of its rounding.
    size: f64,
}

impl Merit {
    /// Of the present point, or with a length, of the trial that lies so far along the step.
    pub fn new(stages: &[Stage], length: Option<f64>, scales: &Scales, barrier: f64) -> Self {
        /// The product of the slacks is kept within this range, so that a few logarithms serve all.
        const PRODUCTS: std::ops::Range<f64> = 1e-150..1e150;
        let point: for<'a> fn(&'a Stage) -> &'a Point =
            if length.is_some() { |stage| &stage.trial } else { |stage| &stage.now };
        let (mut merit, mut logarithms, mut product, length) =
            (Self::default(), 0.0, 1.0, length.unwrap_or(0.0));
        for (k, stage) in stages.iter().enumerate() {
            let (outputs, slack) =
                (&point(stage).outputs, |k: usize| stage.pairs[k].slack + length * stage.pairs[k].slack_step);
            let next = stages.get(k + 1).map_or(&[][..], |next| &point(next).variables[next.controls..]);
            let defects = outputs
                .iter()
                .zip(next)
                .zip(&scales.states)
                .map(|((end, start), scale)| (end - start) / scale);
            let of_rows = stage.rows().map(|(row, output, k)| {
                (outputs[output] + slack(k) - slack(k + 1)) / scales.constraints[row.position]
            });
            defects.chain(of_rows).for_each(|residual| {
                merit.infeasibility += residual.abs();
                merit.largest_residual = merit.largest_residual.max(residual.abs());
            });
            for (k, pair) in stage.pairs.iter().enumerate() {
                merit.penalties += pair.penalty * slack(k);
                product *= slack(k);
                if !PRODUCTS.contains(&product) {
                    logarithms += std::mem::replace(&mut product, 1.0).ln();
                }
            }
            merit.cost += outputs[stage.cost_output()];
            merit.size += outputs[stage.cost_output()].abs();
        }
        let (cost, of_barrier) = (merit.cost + merit.penalties, -barrier * (logarithms + product.ln()));
        Self {
            cost,
            objective: cost + of_barrier,
            size: merit.size + merit.penalties + of_barrier.abs(),
            ..merit
        }
    }

    pub fn is_finite(&self) -> bool {
        (self.objective + self.infeasibility).is_finite()
    }
}

#[derive(Default)]
pub(super) struct Filter {
    /// Pairs of an infeasibility and an objective, of which a step must beat one each.
    entries: Vec<(f64, f64)>,
    slight_infeasibility: f64,
    most_infeasibility: f64,
    /// What a unit of the infeasibility is worth.
    worth: f64,
}

impl Filter {
    pub fn new(first: &Merit, stages: usize, worth: f64) -> Self {
        let most_infeasibility =
            (MOST_GROWTH * first.infeasibility).max(TOLERATED_INFEASIBILITY * stages as f64);
        Self {
            entries: Vec::new(),
            slight_infeasibility: SLIGHT_INFEASIBILITY * stages as f64,
            most_infeasibility,
            worth,
        }
    }

    /// `predicted` is the change of the objective that the step's slope promises.
    pub fn accepts(&mut self, old: &Merit, new: &Merit, predicted: f64) -> bool {
        let objective = new.objective - ROUNDING * old.size;
        let is_dominated =
            self.entries.iter().any(|entry| new.infeasibility >= entry.0 && objective >= entry.1);
        if !new.is_finite() || new.infeasibility > self.most_infeasibility || is_dominated {
            return false;
        }
        if old.infeasibility <= self.slight_infeasibility && -predicted > self.worth * old.infeasibility {
            return objective <= old.objective + SUFFICIENT_GAIN * predicted;
        }
        let margin = SUFFICIENT_GAIN * old.infeasibility;
        let corner = (old.infeasibility - margin, old.objective - self.worth * margin);
        let is_better = new.infeasibility < corner.0 || objective <= corner.1;
        self.entries.extend(is_better.then_some(corner));
        is_better
    }
}
