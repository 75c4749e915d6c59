//! Guides the forward search along a path, and gives each of its steps continuous controls.

mod judge;
mod manner;
mod mending;
mod scan;
mod simplex;
mod variants;

use std::sync::atomic::{AtomicU64, Ordering};

use judge::Judge;
pub use manner::Manner;
use mending::Mender;
use tvp::{Batch, Cost, CostError, Grid, Stepper, Tangent};
use tvp_bellman::Windows;
use variants::Variants;

use super::{Choice, Frame, Path, Stop, program::Guide, simulator::Simulator};
use crate::{
    Error,
    vector::{least, row},
};

/// A cost for the forward search, with the parameters of a path. It has only a stepper, whose batches must come with
/// their variants.
pub struct Steering<'a> {
    judge: Judge<'a>,
    cells: Vec<Variants>,
    /// In whole operations, so that the order in which threads add to it does not matter.
    work: AtomicU64,
}

impl<'a> Steering<'a> {
    /// Along a path that a [`Program`](super::Program) has left.
    pub fn new(frame: &'a Frame<'a>, path: &'a Path, manner: Manner, stop: Stop) -> Result<Self, Error> {
        let guide = Guide::new(frame, path, manner.has_feedback.then_some(manner.stiffness), stop)?;
        let (judge, values) = (Judge { frame, path, guide, manner }, frame.problem.set().count());
        let (mut simulator, mut mender) = (Simulator::new(frame)?, Mender::new(frame)?);
        let (mut is_open, mut cells) = (vec![1.0; frame.cells() * values], Vec::new());
        Windows::new(&frame.problem).mark(&mut is_open, 0.0);
        for (cell, is_open) in is_open.chunks_exact(values).enumerate() {
            if stop() {
                return Err(Error::Stopped);
            }
            let open: Vec<u32> = (0..values as u32).filter(|&value| is_open[value as usize] > 0.0).collect();
            cells.push(Variants::new(&judge, cell, &open, &mut simulator, &mut mender)?);
        }
        Ok(Self { judge, cells, work: AtomicU64::new((simulator.work + mender.take_work()) as u64) })
    }

    /// About the operations that it and its steppers have taken.
    pub fn work(&self) -> f64 {
        self.judge.guide.work + self.work.load(Ordering::Relaxed) as f64
    }

    /// What each value of a cell adds to the cost, by the path's costates and multipliers, up to a constant.
    pub fn prices(&self, cell: usize) -> &[f64] {
        &self.cells[cell].prices
    }

    /// The continuous controls of a value's first variant, if its cell allows it.
    pub fn controls(&self, cell: usize, value: u32) -> Option<&[f64]> {
        self.cells[cell].controls[value as usize].first().map(Vec::as_slice)
    }

    /// The number of variants of each value in each cell.
    pub fn variants(&self) -> Vec<u8> {
        self.cells.iter().flat_map(|cell| cell.controls.iter().map(|variants| variants.len() as u8)).collect()
    }

    /// The tangent of the path, with those prices.
    pub fn tangent(&self) -> Tangent {
        let (Judge { frame, path, .. }, mut tangent) =
            (&self.judge, Tangent::flat(&self.judge.frame.problem, 0));
        let own = |all: &[f64]| {
            all.chunks_exact(frame.states().max(1))
                .flat_map(|all| &all[..frame.own_states])
                .copied()
                .collect()
        };
        (tangent.states, tangent.costates) = (own(&path.states), own(&path.costates));
        tangent.prices.clear();
        for Variants { prices, .. } in &self.cells {
            // Whether a value really diverges is for the search to find out.
            let (lowest, highest) = (least(prices), self.judge.manner.price * self.judge.whole_cost());
            tangent
                .prices
                .extend(prices.iter().map(|price| if price.is_finite() { price - lowest } else { highest }));
        }
        tangent
    }

    /// The path of a finalist with these variants.
    pub fn replay(&self, variants: &[u32]) -> Result<Path, Error> {
        let (frame, mut driver, mut cells) = (self.judge.frame, Driver::new(self)?, Vec::new());
        let (mut state, mut states) =
            (driver.initial.clone(), frame.initial_state(&self.judge.path.parameters));
        for (cell, variant) in variants.chunks_exact(1).enumerate() {
            driver.advance(cell, &mut Batch::new(&mut state, &[], &mut [0.0]).with_variants(variant))?;
            let lanes = &driver.simulator;
            cells.push(vec![Choice {
                value: lanes.value(0),
                share: 1.0,
                controls: lanes.point(0)[frame.states()..].to_vec(),
            }]);
            states.extend(&lanes.output(0)[..frame.states()]);
        }
        Ok(Path { states, ..self.judge.path.with_cells(cells) })
    }
}

impl Cost for Steering<'_> {
    fn grid(&self) -> &Grid {
        self.judge.frame.problem.grid()
    }

    fn dimension(&self) -> usize {
        self.judge.frame.problem.set().dimension()
    }

    fn value(&self, _: &[f64]) -> Result<f64, CostError> {
        Err(CostError::failed("the integer controls alone have no cost"))
    }

    fn gradient(&self, control: &[f64], _: &mut [f64]) -> Result<f64, CostError> {
        self.value(control)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        Some(Box::new(Driver::new(self).ok()?))
    }
}

/// The stepper of a [`Steering`].
struct Driver<'a> {
    steering: &'a Steering<'a>,
    simulator: Simulator<'a>,
    mender: Mender<'a>,
    initial: Vec<f64>,
}

impl<'a> Driver<'a> {
    fn new(steering: &'a Steering<'a>) -> Result<Self, CostError> {
        let Judge { frame, path, .. } = steering.judge;
        let initial = frame.cost.family().initial_state(&path.parameters);
        Ok(Self { steering, simulator: Simulator::new(frame)?, mender: Mender::new(frame)?, initial })
    }

    fn push(&mut self, cell: usize, batch: &Batch, node: usize) {
        let (judge, own_states) = (&self.steering.judge, self.initial.len());
        let (values, along) = (judge.frame.problem.set().count() as u32, judge.state(cell));
        let (variant, value) = (batch.variants[node] / values, batch.variants[node] % values);
        let point = self.simulator.push(
            value,
            along,
            &self.steering.cells[cell].controls[value as usize][variant as usize],
        );
        let (state, controls) = point.split_at_mut(along.len());
        (0..own_states).for_each(|k| state[k] = batch.states[k * batch.nodes() + node]);
        state[own_states..].copy_from_slice(&judge.path.parameters);
        let feedback = &judge.guide.feedbacks[cell];
        for (k, (control, &[low, high])) in controls
            .iter_mut()
            .zip(judge.frame.ranges(cell, value))
            .enumerate()
            .filter(|_| !feedback.is_empty())
        {
            let gains = row(feedback, own_states, k).iter().zip(&*state).zip(along);
            *control = (*control + gains.map(|((gain, own), along)| gain * (own - along)).sum::<f64>())
                .clamp(low, high);
        }
    }
}

impl Stepper for Driver<'_> {
    fn initial_state(&self) -> &[f64] {
        &self.initial
    }

    /// The costs include the change of the quadratic term, which adds up to nothing at the end.
    fn advance(&mut self, cell: usize, batch: &mut Batch) -> Result<(), CostError> {
        let (judge, nodes) = (&self.steering.judge, batch.nodes());
        tvp::Error::check_size("variants of the batch", nodes, batch.variants.len())?;
        self.simulator.clear();
        (0..nodes).for_each(|node| self.push(cell, batch, node));
        self.simulator.run(cell)?;
        self.mender.mend(judge, cell, &mut self.simulator, |_| true)?;
        for node in 0..nodes {
            let (point, outputs) = (self.simulator.point(node), self.simulator.output(node));
            batch.costs[node] +=
                judge.cost(cell, outputs) + judge.bend(cell + 1, outputs) - judge.bend(cell, point);
            (0..self.initial.len()).for_each(|k| batch.states[k * nodes + node] = outputs[k]);
        }
        self.steering.work.fetch_add(
            (std::mem::take(&mut self.simulator.work) + self.mender.take_work()) as u64,
            Ordering::Relaxed,
        );
        Ok(())
    }
}
