//! Data over time.

use std::sync::Arc;

/// Values at ascending times. Cloning is cheap.
#[derive(Clone)]
pub struct Series {
    pub name: String,
    /// Whether each value holds until the next. Otherwise the series is linear between them.
    pub is_held: bool,
    times: Arc<[f64]>,
    values: Arc<[f64]>,
    rows_per_time: f64,
}

impl Series {
    /// There must be at least one time, and a value for each.
    pub fn new(name: &str, is_held: bool, times: &[f64], values: &[f64]) -> Self {
        let rows_per_time = (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]);
        Self { name: name.into(), is_held, times: times.into(), values: values.into(), rows_per_time }
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn at(&self, time: f64) -> f64 {
        let Self { times, values, .. } = self;
        let last = times.len() - 1;
        // Most series are evenly spaced.
        let guess = (((time - times[0]) * self.rows_per_time) as usize).min(last);
        let is_right = times[guess] <= time && (guess == last || time < times[guess + 1]);
        let row =
            if is_right { guess } else { times.partition_point(|&start| start <= time).saturating_sub(1) };
        if self.is_held || row == last {
            return values[row];
        }
        values[row] + (values[row + 1] - values[row]) * (time - times[row]) / (times[row + 1] - times[row])
    }
}
