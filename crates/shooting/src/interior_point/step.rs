//! From an iterate to the next: Newton's step, its correction, and its length.

use super::{filter::Merit, iterate::Iterate, newton::Regularisation, pair::Pair, stage::Stage, tuning::*};
use crate::{
    error::Error,
    vector::{dot, row},
};

/// What a step promises.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    /// The lengths at which a slack reaches 0, and at which a dual does.
    pub longest: [f64; 2],
    /// The derivative of the barrier problem's objective along it.
    pub slope: f64,
}

impl Prediction {
    /// The product of the two lengths, each at most 1.
    fn reach(&self) -> f64 {
        self.longest[0].min(1.0) * self.longest[1].min(1.0)
    }
}

impl Iterate<'_> {
    fn pairs(&mut self) -> impl Iterator<Item = &mut Pair> {
        self.stages.iter_mut().flat_map(|stage| &mut stage.pairs)
    }

    /// Factorises with the least inertia correction that gives the quadratic model a minimum. Returns whether any does.
    pub fn factorise(&mut self, stiffest: f64) -> bool {
        let Self { system, stages, scales, .. } = self;
        let found = self.inertia_correction.candidates(self.barrier).find(|correction| {
            system.factorise(stages, &Regularisation { scales, inertia_correction: correction.0, stiffest })
        });
        self.inertia_correction = found.unwrap_or_default();
        self.has_met_concavity |= self.inertia_correction.0 > self.barrier;
        found.is_some()
    }

    /// After a factorisation, sets the step towards the central path.
    pub fn newton_step(&mut self) -> Prediction {
        let barrier = self.barrier;
        self.pairs().for_each(|pair| pair.target = barrier);
        self.solve()
    }

    fn solve(&mut self) -> Prediction {
        self.system.solve(&mut self.stages, &self.scales);
        let (mut steepest_falls, mut slope) = ([0.0f64; 2], 0.0);
        for stage in &self.stages {
            slope += dot(stage.gradient(stage.cost_output()), &stage.step);
            for pair in &stage.pairs {
                let growth = [pair.slack_step / pair.slack, pair.dual_step / pair.dual];
                steepest_falls = [0, 1]
                    .map(|k| if -growth[k] > steepest_falls[k] { -growth[k] } else { steepest_falls[k] });
                slope += pair.penalty * pair.slack_step - self.barrier * growth[0];
            }
        }
        Prediction { longest: steepest_falls.map(f64::recip), slope }
    }

    /// The Newton decrement: the step's square in the norm of the curvature, which is about twice what is left to gain.
    pub fn decrement(&self) -> f64 {
        let (mut of_barrier, mut of_hessian, mut squared_length) = (0.0, 0.0, 0.0);
        for stage in &self.stages {
            let step = &stage.step;
            of_barrier +=
                stage.pairs.iter().map(|pair| pair.dual / pair.slack * pair.slack_step.powi(2)).sum::<f64>();
            of_hessian +=
                (0..step.len()).map(|k| step[k] * dot(row(&stage.hessian, step.len(), k), step)).sum::<f64>();
            let scales = stage.control_scales.iter().chain(&self.scales.states);
            squared_length +=
                step.iter().zip(scales).map(|(change, scale)| (change / scale).powi(2)).sum::<f64>();
        }
        of_barrier + of_hessian.abs() + self.inertia_correction.0 * squared_length
    }

    /// Gondzio's centrality corrector (1996). It moves the complementarity targets so that a longer step would leave no pair's
    /// product far from μ, for as long as that lengthens the step.
    pub fn correct(&mut self, mut prediction: Prediction) -> Prediction {
        let barrier = self.barrier;
        for _ in 0..MOST_CORRECTIONS {
            if prediction.reach() > LONG_ENOUGH {
                break;
            }
            let targets: Vec<f64> = self.pairs().map(|pair| pair.target).collect();
            let [primal, dual] = prediction.longest.map(|length| (1.5 * length + 0.2).min(1.0));
            for pair in self.pairs() {
                let product = (pair.slack + primal * pair.slack_step) * (pair.dual + dual * pair.dual_step);
                let centred = product.clamp(barrier / CENTRAL_BAND, barrier * CENTRAL_BAND);
                pair.target += (centred - product).max(-CENTRAL_BAND * barrier);
            }
            let corrected = self.solve();
            if !(corrected.reach() > 1.1 * prediction.reach()
                && (corrected.slope < 0.0 || prediction.slope >= 0.0))
            {
                self.pairs().zip(targets).for_each(|(pair, target)| pair.target = target);
                return self.solve();
            }
            prediction = corrected;
        }
        prediction
    }

    /// How far the Lagrangian at the trial lies above its linear model. It is large where a step has leapt across a kink, which
    /// the filter alone would accept for its smaller defects.
    fn model_error(&self, length: f64) -> f64 {
        let of_stage = |stage: &Stage| {
            let error = |k: usize| {
                stage.trial.outputs[k] - stage.now.outputs[k] - length * dot(stage.gradient(k), &stage.step)
            };
            stage.multipliers.iter().enumerate().map(|(k, multiplier)| multiplier * error(k)).sum::<f64>()
        };
        self.stages.iter().map(of_stage).sum()
    }

    /// Takes the longest step that `accepts`, given its merit and its predicted change. Returns its length.
    pub fn line_search(
        &mut self,
        prediction: &Prediction,
        mut accepts: impl FnMut(&Merit, f64) -> bool,
    ) -> Result<Option<f64>, Error> {
        let [longest, dual_length] =
            prediction.longest.map(|length| (FRACTION_TO_THE_BOUNDARY * length).min(1.0));
        let tolerated_error =
            MODEL_ERROR_PER_DECREMENT * self.decrement() + MODEL_ERROR_PER_GAP * self.duality_gap();
        for length in (0..=MOST_HALVINGS).map(|halvings| longest * 0.5f64.powi(halvings)) {
            self.stages.iter_mut().for_each(|stage| stage.place_trial(length));
            self.evaluator.evaluate_trials(&mut self.stages)?;
            let merit = Merit::new(&self.stages, Some(length), &self.scales, self.barrier);
            if self.model_error(length) > length * tolerated_error
                || !accepts(&merit, length * prediction.slope)
            {
                continue;
            }
            for stage in &mut self.stages {
                std::mem::swap(&mut stage.now, &mut stage.trial);
                stage.pairs.iter_mut().for_each(|pair| pair.advance([length, dual_length], self.barrier));
                let multipliers = stage.multipliers.iter_mut().zip(&stage.next_multipliers);
                multipliers.for_each(|(multiplier, next)| *multiplier += dual_length * (next - *multiplier));
            }
            self.merit = merit;
            return Ok(Some(length));
        }
        Ok(None)
    }
}
