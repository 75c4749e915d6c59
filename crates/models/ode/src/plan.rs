//! A control as the integrator sees it: stretches of equal steps with the same input.

use std::ops::Range;

use tvp::{AdmissibleSet, Grid, Mixture, Schedule};

pub(crate) struct Segment {
    /// The grid's step in which it starts.
    pub first: usize,
    pub steps: usize,
    /// Its part of [`Plan::inputs`].
    pub inputs: Range<usize>,
    /// Set where its single step is only a part of the grid's.
    pub part: Option<Part>,
}

/// A step that is cut short by a switch.
pub(crate) struct Part {
    pub start: f64,
    pub length: f64,
    /// The switching times at which it starts and ends, if it does.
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

    /// The time at which each step starts.
    pub fn starts(&self, steps: &Grid) -> Vec<f64> {
        let of_segment = |segment: &Segment| -> Vec<f64> {
            let whole =
                || (segment.first..segment.first + segment.steps).map(|step| steps.border(step)).collect();
            segment.part.as_ref().map_or_else(whole, |part| vec![part.start])
        };
        self.segments.iter().flat_map(of_segment).collect()
    }

    fn push_input(&mut self, share: f64, control: impl IntoIterator<Item = f64>) {
        self.inputs.push(share);
        self.inputs.extend(control);
    }

    /// Adds whole steps of the grid, with the inputs from `first_input` on.
    #[inline]
    fn push_steps(&mut self, steps: Range<usize>, first_input: usize) {
        let inputs = first_input..self.inputs.len();
        self.segments.push(Segment { first: steps.start, steps: steps.len(), inputs, part: None });
    }

    pub fn from_reals(substeps: usize, dimension: usize, control: &[f64]) -> Self {
        let mut plan = Self::default();
        for (cell, control) in control.chunks_exact(dimension).enumerate() {
            let first_input = plan.inputs.len();
            plan.push_input(1.0, control.iter().copied());
            plan.push_steps(cell * substeps..(cell + 1) * substeps, first_input);
        }
        plan
    }

    /// `by_mean` is as for [`push_mixed`].
    pub fn from_mixture(substeps: usize, mixture: &Mixture, by_mean: bool) -> Self {
        let (set, pieces) = (mixture.set(), mixture.pieces().size_hint().0);
        let mut plan = Self {
            segments: Vec::with_capacity(pieces),
            inputs: Vec::with_capacity(pieces * (1 + set.dimension())),
        };
        for (cells, shares) in mixture.pieces() {
            let first_input = plan.inputs.len();
            push_mixed(&mut plan.inputs, set, shares.iter().copied(), by_mean);
            plan.push_steps(cells.start * substeps..cells.end * substeps, first_input);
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
                let part = Some(Part { start, length: end - start, switches });
                Segment { first: step, steps: 1, inputs: inputs.clone(), part }
            };
            let (first, last) = (step_of(span.start), step_of(span.end));
            if first == last {
                plan.segments.push(part(first, span.start, span.end, [opening, closing]));
            } else {
                plan.segments.push(part(first, span.start, steps.border(first + 1), [opening, None]));
                plan.push_steps(first + 1..last, first_input);
                plan.segments.push(part(last, steps.border(last), span.end, [None, closing]));
            }
        }
        plan
    }
}

/// Appends the inputs of a cell with these pairs of a value's index and its share. With `by_mean`, its
/// one input is the mean value.
#[inline]
pub(crate) fn push_mixed(
    inputs: &mut Vec<f64>,
    set: &AdmissibleSet,
    shares: impl Iterator<Item = (u32, f64)>,
    by_mean: bool,
) {
    if by_mean {
        inputs.push(1.0);
        let first = inputs.len();
        inputs.resize(first + set.dimension(), 0.0);
        for (index, share) in shares {
            let mean = inputs[first..].iter_mut().zip(&set[index]);
            mean.for_each(|(mean, &level)| *mean += share * f64::from(level));
        }
    } else {
        for (index, share) in shares {
            inputs.push(share);
            inputs.extend(set[index].iter().map(|&level| f64::from(level)));
        }
    }
}
