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
        let mut samples = self.samples.lock().unwrap_or_else(PoisonError::into_inner);
        if samples.last().is_none_or(|last| (last.objective, last.lower_bound) != (objective, lower_bound)) {
            samples.truncate(MOST_SAMPLES);
            samples.push(Sample { seconds: self.started.elapsed().as_secs_f64(), objective, lower_bound });
        }
        drop(samples);
        self.inner.iteration(progress);
    }

    fn should_stop(&self) -> bool {
        self.inner.should_stop()
    }
}
