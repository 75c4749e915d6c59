//! Radau IIA with two stages, solved by a damped Newton method.

use nalgebra::{DMatrix, DVector};
use tvp::Batch;

use crate::{
    Dynamics,
    dynamics::{gather, scatter},
    scheme::{Mixer, Node, Scheme, Sink, Step, WORK},
};

pub(crate) const TABLEAU: [[f64; 2]; 2] = [[5.0 / 12.0, -1.0 / 12.0], [0.75, 0.25]];

pub(crate) struct Radau;

/// The stage equations of a step.
struct Stages<'a> {
    rate_weights: &'a mut [f64],
    slope: &'a mut [f64],
}

impl<'a> Stages<'a> {
    fn new(work: &'a mut [f64], states: usize) -> Self {
        let (rate_weights, slope) = work[..2 * states].split_at_mut(states);
        Self { rate_weights, slope }
    }

    /// Writes how far the stages are from solving their equations, and returns their running costs.
    fn residual<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        start: &[f64],
        stages: &[f64],
        residual: &mut [f64],
    ) -> [f64; 2] {
        let states = start.len();
        residual
            .iter_mut()
            .zip(stages.iter().zip(start.iter().cycle()))
            .for_each(|(r, (stage, start))| *r = stage - start);
        [0, 1].map(|stage| {
            let running = model.evaluate(
                step,
                Radau::SHARES[stage + 1],
                &stages[stage * states..][..states],
                self.slope,
            );
            for (entry, residual) in residual.iter_mut().enumerate() {
                *residual -= step.length * TABLEAU[entry / states][stage] * self.slope[entry % states];
            }
            running
        })
    }

    /// The derivative of the residual by the stages. `None` if the model is halted, since factorising it can take seconds.
    fn jacobian<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        stages: &[f64],
    ) -> Option<DMatrix<f64>> {
        if model.dynamics.is_halted() {
            return None;
        }
        let states = model.states();
        let mut jacobian = DMatrix::identity(2 * states, 2 * states);
        for stage in 0..2 {
            for row in 0..states {
                self.rate_weights.fill(0.0);
                self.rate_weights[row] = 1.0;
                self.differentiate(model, step, stage + 1, &stages[stage * states..], 0.0, &mut ());
                for (column, slope) in self.slope.iter().enumerate() {
                    for (equation, coefficients) in TABLEAU.iter().enumerate() {
                        jacobian[(equation * states + row, stage * states + column)] -=
                            step.length * coefficients[stage] * slope;
                    }
                }
            }
        }
        Some(jacobian)
    }

    fn differentiate<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        node: usize,
        state: &[f64],
        cost_weight: f64,
        sink: &mut impl Sink,
    ) {
        let (share, state) = (Radau::SHARES[node], &state[..model.states()]);
        model.differentiate(
            &Node { step, share, state, rate_weights: self.rate_weights, cost_weight },
            self.slope,
            sink,
        );
    }

    fn solve<D: Dynamics>(
        &mut self,
        model: &mut Mixer<D>,
        step: &Step,
        start: &[f64],
        stages: &mut [f64],
    ) -> Option<[f64; 2]> {
        const MOST_ITERATIONS: usize = 60;
        let mut residual = DVector::zeros(stages.len());
        let mut running = self.residual(model, step, start, stages, residual.as_mut_slice());
        let mut trial = stages.to_vec();
        let mut factors = self.jacobian(model, step, stages)?.lu();
        let mut correction = factors.solve(&residual)?;
        for _ in 0..MOST_ITERATIONS {
            // Corrections measure progress, since stiff rows would swamp the residual.
            let floor =
                1e-3 * stages.iter().fold(f64::MIN_POSITIVE, |largest, stage| stage.abs().max(largest));
            if correction
                .iter()
                .zip(&*stages)
                .all(|(change, stage)| change.abs() <= 1e-13 * (stage.abs() + floor))
            {
                return Some(running);
            }
            let (size, mut damping) = (correction.norm(), 1.0);
            correction = loop {
                trial
                    .iter_mut()
                    .zip(stages.iter().zip(&correction))
                    .for_each(|(trial, (stage, change))| *trial = stage - damping * change);
                running = self.residual(model, step, start, &trial, residual.as_mut_slice());
                let next = factors.solve(&residual)?;
                if next.norm() < size {
                    break next;
                }
                if size <= 1e-7 * floor && next.norm().is_finite() {
                    stages.copy_from_slice(&trial);
                    return Some(running);
                }
                damping /= 2.0;
                if damping < 1e-9 {
                    return None;
                }
            };
            stages.copy_from_slice(&trial);
            if correction.norm() > 0.01 * size {
                factors = self.jacobian(model, step, stages)?.lu();
                correction = factors.solve(&residual)?;
            }
        }
        None
    }
}

impl Scheme for Radau {
    const SHARES: &[f64] = &[0.0, 1.0 / 3.0, 1.0];
    const WEIGHTS: &[f64] = &[0.0, TABLEAU[1][0], TABLEAU[1][1]];

    fn forward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &mut [f64],
        next: &mut [f64],
        work: &mut [f64],
    ) -> Option<f64> {
        let (mut equations, weights) = (Stages::new(work, model.states()), step.weights);
        let (start, stages) = record.split_at_mut(model.states());
        stages.iter_mut().zip(start.iter().cycle()).for_each(|(stage, start)| *stage = *start);
        let running = if start.is_empty() {
            equations.residual(model, step, start, stages, &mut [])
        } else {
            equations.solve(model, step, start, stages)?
        };
        next.copy_from_slice(&stages[start.len()..]);
        let at_start = if weights[0] == 0.0 {
            0.0
        } else {
            weights[0] * model.evaluate(step, 0.0, start, equations.slope)
        };
        Some(at_start + weights[1] * running[0] + weights[2] * running[1])
    }

    fn advance_batch<D: Dynamics>(model: &mut Mixer<D>, step: &Step, batch: &mut Batch, room: &mut Vec<f64>) {
        let (states, nodes) = (model.states(), batch.nodes());
        let width = Self::SHARES.len() * states;
        room.resize(width + (1 + WORK) * states + 1 + model.dynamics.dimension(), 0.0);
        let (record, rest) = room.split_at_mut(width);
        let (next, rest) = rest.split_at_mut(states);
        let (work, inputs) = rest.split_at_mut(WORK * states);
        inputs[0] = 1.0;
        for node in 0..nodes {
            gather(batch.states, nodes, node, &mut record[..states]);
            gather(batch.controls, nodes, node, &mut inputs[1..]);
            let cost = Self::advance(model, &Step { inputs, ..*step }, record, next, work);
            batch.costs[node] += cost.unwrap_or(f64::NAN);
            scatter(batch.states, nodes, node, next);
        }
    }

    fn backward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &[f64],
        adjoint: &mut [f64],
        work: &mut [f64],
        sink: &mut impl Sink,
    ) {
        let states = model.states();
        let (mut equations, weights, stages) = (Stages::new(work, states), step.weights, &record[states..]);
        // The multipliers of the stage equations. The step's result is its second stage.
        let mut multipliers = DVector::zeros(2 * states);
        multipliers.as_mut_slice()[states..].copy_from_slice(adjoint);
        equations.rate_weights.fill(0.0);
        for stage in 0..2 {
            equations.differentiate(
                model,
                step,
                stage + 1,
                &stages[stage * states..],
                weights[stage + 1],
                &mut (),
            );
            (0..states).for_each(|k| multipliers[stage * states + k] += step.length * equations.slope[k]);
        }
        if states > 0
            && !equations
                .jacobian(model, step, stages)
                .is_some_and(|jacobian| jacobian.transpose().lu().solve_mut(&mut multipliers))
        {
            multipliers.fill(f64::NAN);
        }
        let (first, second) = multipliers.as_slice().split_at(states);
        for stage in 0..2 {
            (0..states).for_each(|k| {
                equations.rate_weights[k] = TABLEAU[0][stage] * first[k] + TABLEAU[1][stage] * second[k]
            });
            equations.differentiate(
                model,
                step,
                stage + 1,
                &stages[stage * states..],
                weights[stage + 1],
                sink,
            );
        }
        (0..states).for_each(|k| adjoint[k] = first[k] + second[k]);
        if weights[0] != 0.0 {
            equations.rate_weights.fill(0.0);
            equations.differentiate(model, step, 0, record, weights[0], sink);
            adjoint
                .iter_mut()
                .zip(&*equations.slope)
                .for_each(|(adjoint, slope)| *adjoint += step.length * slope);
        }
    }
}
