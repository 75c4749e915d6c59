//! Newton's step for the KKT system of the [crate's documentation](crate).
//!
//! The weights of a cell add up to 1, so the largest of them leaves the system: each other one moves against it.

use super::{rules::ROUNDING, scales::Scales, stage::Stage};
use crate::{
    riccati::Quadratic,
    vector::{add_multiple, dot, row_mut},
};

#[derive(Default)]
pub(super) struct KktSystem {
    pub stages: Vec<Condensed>,
    pub factorisations: usize,
    pub solves: usize,
    work: Vec<f64>,
}

/// A stage's part of the system, without the bounds and the rows.
#[derive(Default, Clone)]
pub(super) struct Condensed {
    pub quadratic: Quadratic,
    /// The weight that has left the system.
    dependent: Option<usize>,
}

/// What a factorisation adds to the stages' own terms.
#[derive(Clone, Copy)]
pub(super) struct Regularisation<'a> {
    pub scales: &'a Scales,
    /// Curvature by each variable over its scale.
    pub inertia_correction: f64,
    /// The most curvature of a row, by its excess over its scale.
    pub stiffest: f64,
}

impl Stage<'_> {
    /// D of a row whose slacks start at this pair: how its multiplier grows with its excess.
    #[inline]
    fn row_curvature(&self, pair: usize, regularisation: f64) -> f64 {
        let [under, over] = [&self.pairs[pair], &self.pairs[pair + 1]];
        (under.slack / under.dual + over.slack / over.dual + regularisation).recip()
    }

    /// The multiplier of a row after a step that takes it to this excess. The duals of its slacks are then their penalties plus
    /// and minus that multiplier.
    #[inline]
    fn row_multiplier(&self, (output, pair): (usize, usize), excess: f64, regularisation: f64) -> f64 {
        let ([under, over], old) = ([&self.pairs[pair], &self.pairs[pair + 1]], self.multipliers[output]);
        let residual = excess + under.slack_at(under.penalty + old) - over.slack_at(over.penalty - old);
        old + residual * self.row_curvature(pair, regularisation)
    }
}

impl Condensed {
    /// Returns `None` if the stage's function has no minimum.
    fn factorise(
        &mut self,
        stage: &Stage,
        next: Option<&Self>,
        added: &Regularisation,
        work: &mut Vec<f64>,
    ) -> Option<()> {
        let (Regularisation { scales, inertia_correction, stiffest }, variables) =
            (*added, &stage.now.variables);
        let (quadratic, count) = (&mut self.quadratic, variables.len());
        quadratic.reset(stage.controls, count - stage.controls, &stage.hessian);
        for (bound, pair) in stage.bounds.iter().zip(&stage.pairs) {
            let (slopes, curvature) = (bound.slopes(pair.slack, variables), pair.dual / pair.slack);
            slopes.clone().for_each(|(first, slope)| {
                slopes.clone().for_each(|(second, other)| {
                    quadratic.hessian[first * count + second] += curvature * slope * other
                });
            });
        }
        for (row, output, pair) in stage.rows() {
            let curvature = stage.row_curvature(pair, scales.regularisation(row.position));
            quadratic.add_outer_product(
                curvature.min(stiffest / scales.constraints[row.position].powi(2)),
                stage.gradient(output),
            );
        }
        if inertia_correction > 0.0 {
            let mut add = |variable: usize, squared_scale: f64| {
                quadratic.hessian[variable * (count + 1)] += inertia_correction / squared_scale
            };
            for mode in &stage.modes {
                mode.weight.into_iter().for_each(|weight| add(weight, 1.0));
                mode.free()
                    .for_each(|(_, k, _)| add(k, mode.weight(variables) * stage.control_scales[k].powi(2)));
            }
            (stage.controls..count).zip(&scales.states).for_each(|(k, scale)| add(k, scale * scale));
        }
        if let Some(next) = next {
            quadratic.add_curvature_of(&next.quadratic, &stage.jacobian, work);
        }
        self.dependent = stage.weights().max_by(|&a, &b| variables[a].total_cmp(&variables[b]));
        if let (Some(dependent), hessian) = (self.dependent, &mut quadratic.hessian) {
            for weight in stage.weights().filter(|&weight| weight != dependent) {
                (0..count).for_each(|k| hessian[weight * count + k] -= hessian[dependent * count + k]);
                (0..count).for_each(|k| hessian[k * count + weight] -= hessian[k * count + dependent]);
            }
            (0..count).for_each(|k| hessian[k * count + dependent] = 0.0);
            row_mut(hessian, count, dependent).fill(0.0);
            hessian[dependent * (count + 1)] = 1.0;
        }
        work.clear();
        work.extend((0..stage.controls).map(|k| ROUNDING * quadratic.hessian[k * (count + 1)].abs()));
        quadratic.eliminate(|k, pivot| (pivot > -work[k]).then(|| pivot.max(work[k])))
    }

    /// `defects` are those towards the next stage.
    fn substitute(&mut self, stage: &Stage, next: Option<&Self>, scales: &Scales, defects: &[f64]) {
        let gradient = &mut self.quadratic.gradient;
        gradient.copy_from_slice(stage.gradient(stage.cost_output()));
        for (bound, pair) in stage.bounds.iter().zip(&stage.pairs) {
            bound
                .slopes(pair.slack, &stage.now.variables)
                .for_each(|(k, slope)| gradient[k] -= pair.target / pair.slack * slope);
        }
        for (row, output, pair) in stage.rows() {
            let multiplier = stage.row_multiplier(
                (output, pair),
                stage.now.outputs[output],
                scales.regularisation(row.position),
            );
            add_multiple(gradient, multiplier, stage.gradient(output));
        }
        if let Some(next) = next {
            self.quadratic.add_gradient_of(&next.quadratic, &stage.jacobian, defects);
        }
        if let Some(dependent) = self.dependent {
            let slope = self.quadratic.gradient[dependent];
            stage.weights().for_each(|weight| self.quadratic.gradient[weight] -= slope);
        }
        self.quadratic.substitute();
    }

    /// As [`Quadratic::complete`], with the dependent weight.
    pub fn complete(&self, stage: &Stage, weight: f64, step: &mut [f64]) {
        self.quadratic.complete(weight, step);
        if let Some(dependent) = self.dependent {
            step[dependent] = -stage.weights().map(|weight| step[weight]).sum::<f64>();
        }
    }
}

impl KktSystem {
    /// Factorises from the last stage to the first. Returns whether the quadratic model has a minimum.
    pub fn factorise(&mut self, stages: &[Stage], added: &Regularisation) -> bool {
        self.factorisations += 1;
        self.stages.resize_with(stages.len(), Condensed::default);
        (0..stages.len()).rev().all(|k| {
            let (own, later) = self.stages[k..].split_at_mut(1);
            own[0].factorise(&stages[k], later.first(), added, &mut self.work).is_some()
        })
    }

    /// Sets the steps of all variables, multipliers and pairs, for the pairs' present targets.
    pub fn solve(&mut self, stages: &mut [Stage], scales: &Scales) {
        self.solves += 1;
        for k in (0..stages.len()).rev() {
            let ((own, later), next_state) =
                (self.stages[k..].split_at_mut(1), stages.get(k + 1).map_or(&[][..], Stage::state));
            self.work.clear();
            self.work.extend(stages[k].now.outputs.iter().zip(next_state).map(|(end, start)| end - start));
            own[0].substitute(&stages[k], later.first(), scales, &self.work);
        }
        for (k, condensed) in self.stages.iter().enumerate() {
            let (own, later) = stages[k..].split_at_mut(1);
            let (stage, mut step) = (&mut own[0], Vec::new());
            std::mem::swap(&mut step, &mut stage.step);
            condensed.complete(stage, 1.0, &mut step);
            stage.step = step;
            follow_step(stage, scales);
            let Some(Stage { controls, now, step, .. }) = later.first_mut() else {
                // Nothing depends on the last state.
                let states = stage.cost_output();
                return stage.next_multipliers[..states].fill(0.0);
            };
            for (state, (change, old)) in
                step[*controls..].iter_mut().zip(&now.variables[*controls..]).enumerate()
            {
                *change = (stage.now.outputs[state] - old) + dot(stage.gradient(state), &stage.step);
            }
            for state in 0..stage.cost_output() {
                stage.next_multipliers[state] =
                    self.stages[k + 1].quadratic.costate(state, &step[*controls..]);
            }
        }
    }
}

/// Sets the steps of a stage's pairs and of its rows' multipliers, given that of its variables.
fn follow_step(stage: &mut Stage, scales: &Scales) {
    for (bound, pair) in stage.bounds.iter().zip(&mut stage.pairs) {
        pair.follow(
            bound.slopes(pair.slack, &stage.now.variables).map(|(k, slope)| slope * stage.step[k]).sum(),
        );
    }
    for (row, output, pair) in stage.rows() {
        let excess = stage.now.outputs[output] + dot(stage.gradient(output), &stage.step);
        let multiplier = stage.row_multiplier((output, pair), excess, scales.regularisation(row.position));
        stage.next_multipliers[output] = multiplier;
        for (pair, sign) in stage.pairs[pair..].iter_mut().zip([1.0, -1.0]) {
            pair.follow(pair.slack_at(pair.penalty + sign * multiplier) - pair.slack);
        }
    }
}
