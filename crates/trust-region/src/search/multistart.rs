//! The starts from which both pipelines look for other local minima of the relaxed problem, and when they have had enough.

use rand::{RngExt, seq::SliceRandom};
use tvp::{GridControl, Problem, Schedule};

use super::{Rng, moves::random_schedule, tuning::*};
use crate::run::Run;

/// The constant controls: all of them, or for a large set some that lie evenly among its values.
pub(super) fn constant_controls(problem: &Problem) -> Result<Vec<GridControl>, tvp::Error> {
    let (grid, set) = (problem.grid(), problem.set());
    let count = if set.count() <= MOST_CONSTANTS { set.count() } else { MOST_CONSTANTS.isqrt() };
    (0..count).map(|k| GridControl::constant(grid, set, &set[(k * set.count() / count) as u32])).collect()
}

pub(super) struct Multistart<'a> {
    run: &'a Run<'a>,
    problem: &'a Problem,
    work_before: f64,
    /// The constant controls that are still to come.
    constants: Option<Vec<GridControl>>,
    starts: usize,
    /// Whether all starts so far have led to the same minimum.
    is_unanimous: bool,
}

impl<'a> Multistart<'a> {
    pub fn new(run: &'a Run<'a>, problem: &'a Problem) -> Self {
        Self { run, problem, work_before: run.work(), constants: None, starts: 0, is_unanimous: true }
    }

    /// The starts so far.
    pub fn starts(&self) -> usize {
        self.starts
    }

    pub fn is_unanimous_after(&self, starts: usize) -> bool {
        self.is_unanimous && self.starts >= starts
    }

    /// Takes whether the latest start has led to the minimum that was known.
    pub fn record(&mut self, agrees: bool) {
        self.is_unanimous &= agrees;
    }

    /// The next start, unless another would pass an allowance of work, or there seems to be one basin alone.
    ///
    /// Many random arcs average out, so that all such starts fall into the same wide basin. Every third start is therefore a
    /// constant control, and the others more often have few arcs than many.
    pub fn next(&mut self, allowance: f64, rng: &mut Rng) -> Result<Option<Schedule>, tvp::Error> {
        let work_after_one_more =
            (self.run.work() - self.work_before) * (1.0 + 1.0 / self.starts.max(1) as f64);
        if work_after_one_more > allowance * if self.is_unanimous { 1.0 } else { DISSENT_FACTOR }
            || self.starts as f64 >= self.run.effort() * MOST_STARTS
            || self.is_unanimous_after(UNANIMOUS_STARTS)
        {
            return Ok(None);
        }
        if self.constants.is_none() {
            self.constants.insert(constant_controls(self.problem)?).shuffle(rng);
        }
        self.starts += 1;
        if let Some(constant) =
            self.constants.as_mut().filter(|_| self.starts.is_multiple_of(3)).and_then(Vec::pop)
        {
            return Ok(Some(constant.to_schedule()));
        }
        let arcs = 1 + (MOST_ARCS as f64).powf(rng.random_range(0.0..1.0)) as usize;
        random_schedule(self.problem.grid(), self.problem.set(), arcs, rng).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use tvp::{AdmissibleSet, Cost, Norm};
    use tvp_models_ode::Lvm;

    use super::*;
    use crate::{given::Given, search::rng};

    /// The starts among three values under an allowance, where each takes a work of 1.
    fn starts(allowance: f64, agrees: impl Fn(usize) -> bool) -> Vec<Schedule> {
        let cost = Lvm::default().build(24).unwrap().1;
        let problem =
            Problem::new(&AdmissibleSet::from_box(&[0..=2]).unwrap(), cost.grid(), 0.0, Norm::ONE).unwrap();
        let given = Given::new(&problem, &cost);
        let (run, mut rng) = (Run::new(&given, 0, Instant::now()), rng::of_sample(1, 0));
        let (mut multistart, mut all) = (Multistart::new(&run, &problem), Vec::new());
        while let Some(start) = multistart.next(allowance, &mut rng).unwrap() {
            all.push(start);
            run.charge(1.0);
            multistart.record(agrees(all.len()));
        }
        all
    }

    #[test]
    fn it_ends_on_agreement_or_at_its_allowance_which_dissent_raises() {
        assert_eq!(starts(1e9, |_| true).len(), UNANIMOUS_STARTS);
        assert_eq!(starts(1e9, |start| start != 2).len(), MOST_STARTS as usize);
        assert_eq!(starts(4.5, |_| true).len(), 4);
        assert_eq!(starts(4.5, |start| start != 2).len(), (4.5 * DISSENT_FACTOR) as usize);
    }

    #[test]
    fn it_begins_from_every_constant_and_often_from_few_arcs() {
        let all = starts(1e9, |_| false);
        assert!((0..3).all(|value| all[..9].iter().any(|start| start.indices() == [value])));
        let with_arcs = |arcs: std::ops::Range<usize>| {
            all.iter().filter(|start| arcs.contains(&start.indices().len())).count()
        };
        assert!(with_arcs(2..5) > with_arcs(8..usize::MAX) && with_arcs(8..usize::MAX) > 0);
    }
}
