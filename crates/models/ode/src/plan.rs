//! A control as the integrator sees it: stretches of equal steps with the same input.

use std::ops::Range;

use tvp::{Grid, Mixture, Schedule};

pub(crate) struct Segment {
    pub start: f64,
    pub step: f64,
    pub steps: usize,
    /// The middle of the grid's step in which the first step lies.
    pub middle: f64,
    /// Its part of [`Plan::inputs`].
    pub inputs: Range<usize>,
    /// The switching times at which a single step starts and ends, if it does.
    pub switches: [Option<usize>; 2],
}

#[derive(Default)]
pub(crate) struct Plan {
    pub segments: Vec<Segment>,
    /// Shares, each followed by the components of its control.
    pub inputs: Vec<f64>,
}

impl Plan {
    pub fn steps(&self) -> usize {
        self.segments.iter().map(|segment| segment.steps).sum()
    }

    fn push_input(&mut self, share: f64, control: impl IntoIterator<Item = f64>) {
        self.inputs.push(share);
        self.inputs.extend(control);
    }

    /// Adds whole steps of a grid, with the inputs from `first_input` on.
    #[inline]
    fn push_steps(&mut self, steps: &Grid, range: Range<usize>, first_input: usize) {
        let (start, step, inputs) = (steps.border(range.start), steps.step(), first_input..self.inputs.len());
        self.segments.push(Segment {
            start,
            step,
            steps: range.len(),
            middle: start + step / 2.0,
            inputs,
            switches: [None; 2],
        });
    }

    /// `steps` is the grid of the integration steps.
    pub fn from_reals(steps: &Grid, substeps: usize, dimension: usize, control: &[f64]) -> Self {
        let mut plan = Self::default();
        for (cell, control) in control.chunks_exact(dimension).enumerate() {
            let first_input = plan.inputs.len();
            plan.push_input(1.0, control.iter().copied());
            plan.push_steps(steps, cell * substeps..(cell + 1) * substeps, first_input);
        }
        plan
    }

    /// With `by_mean`, a mixed cell gets its mean value as its one input.
    pub fn from_mixture(steps: &Grid, substeps: usize, mixture: &Mixture, by_mean: bool) -> Self {
        let (set, pieces) = (mixture.set(), mixture.pieces().size_hint().0);
        let mut plan = Self {
            segments: Vec::with_capacity(pieces),
            inputs: Vec::with_capacity(pieces * (1 + set.dimension())),
        };
        for (cells, shares) in mixture.pieces() {
            let first_input = plan.inputs.len();
            if by_mean {
                plan.push_input(1.0, std::iter::repeat_n(0.0, set.dimension()));
                for &(index, share) in shares {
                    let mean = plan.inputs[first_input + 1..].iter_mut().zip(&set[index]);
                    mean.for_each(|(mean, &level)| *mean += share * f64::from(level));
                }
            } else {
                shares.iter().for_each(|&(index, share)| {
                    plan.push_input(share, set[index].iter().map(|&level| level.into()))
                });
            }
            plan.push_steps(steps, cells.start * substeps..cells.end * substeps, first_input);
        }
        plan
    }

    /// Cuts each step that holds a switch in two. Every arc starts and ends with a single step, which may be empty.
    pub fn from_schedule(steps: &Grid, schedule: &Schedule) -> Self {
        let mut plan = Self::default();
        let step_of = |time: f64| (((time - steps.start()) / steps.step()) as usize).min(steps.cells() - 1);
        for (arc, (span, index)) in schedule.arcs().enumerate() {
            let first_input = plan.inputs.len();
            plan.push_input(1.0, schedule.set()[index].iter().map(|&level| level.into()));
            let [opening, closing] =
                [arc.checked_sub(1), (arc < schedule.switching_times().len()).then_some(arc)];
            let inputs = first_input..plan.inputs.len();
            let part = |step: usize, start: f64, end: f64, switches| {
                let middle = steps.border(step) + steps.step() / 2.0;
                Segment { start, step: end - start, steps: 1, middle, inputs: inputs.clone(), switches }
            };
            let (first, last) = (step_of(span.start), step_of(span.end));
            if first == last {
                plan.segments.push(part(first, span.start, span.end, [opening, closing]));
            } else {
                plan.segments.push(part(first, span.start, steps.border(first + 1), [opening, None]));
                plan.push_steps(steps, first + 1..last, first_input);
                plan.segments.push(part(last, steps.border(last), span.end, [None, closing]));
            }
        }
        plan
    }
}
