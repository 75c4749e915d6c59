//! Explicit Euler and RK4: each stage starts from the step's start, along the rate of the stage before.

use tvp::Batch;

use crate::{
    Dynamics,
    scheme::{Mixer, Node, Scheme, Sink, Step},
};

pub(crate) type Euler = Explicit<1>;
pub(crate) type Rk4 = Explicit<4>;

pub(crate) struct Explicit<const STAGES: usize>;

impl<const STAGES: usize> Scheme for Explicit<STAGES> {
    const SHARES: &[f64] = if STAGES == 1 { &[0.0] } else { &[0.0, 0.5, 0.5, 1.0] };
    const WEIGHTS: &[f64] = if STAGES == 1 { &[1.0] } else { &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0] };

    #[inline(always)]
    fn forward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &mut [f64],
        next: &mut [f64],
        work: &mut [f64],
    ) -> Option<f64> {
        let (states, mut cost) = (model.states(), -0.0);
        let rate = &mut work[..states];
        for stage in 0..STAGES {
            let running =
                model.evaluate(step, Self::SHARES[stage], &record[stage * states..][..states], rate);
            if stage == 0 || step.weights[stage] != 0.0 {
                cost += step.weights[stage] * running;
            }
            for k in 0..states {
                next[k] = if stage == 0 { record[k] } else { next[k] }
                    + step.length * Self::WEIGHTS[stage] * rate[k];
                if stage + 1 < STAGES {
                    record[(stage + 1) * states + k] =
                        record[k] + step.length * Self::SHARES[stage + 1] * rate[k];
                }
            }
        }
        Some(cost)
    }

    /// The arithmetic is that of `forward`, in the same order, so that the states agree to the last bit.
    fn advance_batch<D: Dynamics>(model: &mut Mixer<D>, step: &Step, batch: &mut Batch, room: &mut Vec<f64>) {
        let (entries, controls) = (batch.states.len(), batch.controls);
        room.resize(3 * entries + batch.nodes(), 0.0);
        let (start, rest) = room.split_at_mut(entries);
        let (at_stage, rest) = rest.split_at_mut(entries);
        let (rates, running) = rest.split_at_mut(entries);
        let mut evaluate = |share: f64, weight: f64, states: &[f64], rates: &mut [f64]| {
            let at = step.points(share, states, controls);
            model.dynamics.evaluate_many(&mut model.scratch, &at, rates, running);
            if weight != 0.0 {
                add_multiple(batch.costs, step.length * weight, running);
            }
        };
        start.copy_from_slice(batch.states);
        for stage in 0..STAGES {
            evaluate(
                Self::SHARES[stage],
                step.weights[stage],
                if stage == 0 { start } else { at_stage },
                rates,
            );
            add_multiple(batch.states, step.length * Self::WEIGHTS[stage], rates);
            if stage + 1 < STAGES {
                at_stage.copy_from_slice(start);
                add_multiple(at_stage, step.length * Self::SHARES[stage + 1], rates);
            }
        }
        if step.end_weight != 0.0 {
            evaluate(1.0, step.end_weight, batch.states, rates);
        }
    }

    #[inline(always)]
    fn backward<D: Dynamics>(
        model: &mut Mixer<D>,
        step: &Step,
        record: &[f64],
        adjoint: &mut [f64],
        work: &mut [f64],
        sink: &mut impl Sink,
    ) {
        let states = model.states();
        let (at_end, rest) = work[..3 * states].split_at_mut(states);
        let (rate_weights, slope) = rest.split_at_mut(states);
        at_end.copy_from_slice(adjoint);
        for stage in (0..STAGES).rev() {
            for k in 0..states {
                rate_weights[k] = Self::WEIGHTS[stage] * at_end[k];
                if stage + 1 < STAGES {
                    rate_weights[k] += Self::SHARES[stage + 1] * step.length * slope[k];
                }
            }
            let (share, state) = (Self::SHARES[stage], &record[stage * states..][..states]);
            model.differentiate(
                &Node { step, share, state, rate_weights, cost_weight: step.weights[stage] },
                slope,
                sink,
            );
            (0..states).for_each(|k| adjoint[k] += step.length * slope[k]);
        }
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
