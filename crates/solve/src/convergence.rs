//! How the objective and the bound move during a solve.

use std::{
    sync::{Mutex, PoisonError},
    time::Instant,
};

use serde::{Deserialize, Serialize};
use tvp_trust_region::{Observer, Progress, Solution};

/// Beyond this many samples, the latest takes the place of the one before.
const MOST_SAMPLES: usize = 2000;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sample {
    pub seconds: f64,
    pub objective: f64,
    pub lower_bound: Option<f64>,
}

/// Passes everything on to another observer, and keeps a sample of each change.
pub struct Recorder<'a> {
    inner: &'a dyn Observer,
    started: Instant,
    samples: Mutex<Vec<Sample>>,
}

impl<'a> Recorder<'a> {
    pub fn new(inner: &'a dyn Observer) -> Self {
        Self { inner, started: Instant::now(), samples: Mutex::default() }
    }

    /// `next` sees the latest sample, and gives the objective and the bound of a new one, or `None` to add none.
    fn sample(&self, next: impl FnOnce(Option<&Sample>) -> Option<(f64, Option<f64>)>) {
        let mut samples = self.samples.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((objective, lower_bound)) = next(samples.last()) {
            samples.truncate(MOST_SAMPLES);
            samples.push(Sample { seconds: self.started.elapsed().as_secs_f64(), objective, lower_bound });
        }
    }

    /// The samples, of which the last is the solution's.
    pub fn finish(self, Solution { evaluation, lower_bound, .. }: &Solution) -> Vec<Sample> {
        let (seconds, mut samples) =
            (self.started.elapsed().as_secs_f64(), self.samples.into_inner().unwrap_or_default());
        samples.push(Sample { seconds, objective: evaluation.objective, lower_bound: *lower_bound });
        samples
    }
}

impl Observer for Recorder<'_> {
    fn iteration(&self, progress @ &Progress { objective, lower_bound, .. }: &Progress) {
        let now = (objective, lower_bound);
        self.sample(|last| last.is_none_or(|last| (last.objective, last.lower_bound) != now).then_some(now));
        self.inner.iteration(progress);
    }

    fn new_incumbent(&self, objective: f64) {
        // A solve may have several searches, and a later one begins with controls that are no gain.
        self.sample(|last| {
            let is_a_gain = last.is_none_or(|last| objective < last.objective);
            is_a_gain.then(|| (objective, last.and_then(|last| last.lower_bound)))
        });
        self.inner.new_incumbent(objective);
    }

    fn should_stop(&self) -> bool {
        self.inner.should_stop()
    }
}

#[cfg(test)]
mod tests {
    use tvp_trust_region::shared::progress;

    use super::*;

    #[test]
    fn gains_between_iterations_are_sampled_with_the_latest_bound() {
        let recorder = Recorder::new(&());
        recorder.new_incumbent(9.0);
        recorder.iteration(&progress(1, 9.0, None));
        recorder.iteration(&progress(2, 7.0, Some(1.0)));
        [8.0, 5.0].into_iter().for_each(|objective| recorder.new_incumbent(objective));
        let samples = recorder.samples.into_inner().unwrap();
        let found = Vec::from_iter(samples.iter().map(|sample| (sample.objective, sample.lower_bound)));
        assert_eq!(found, [(9.0, None), (7.0, Some(1.0)), (5.0, Some(1.0))]);
    }
}
