use std::sync::Arc;

use crate::Error;

/// A function of time and place. A number converts to a constant one.
#[derive(Clone)]
pub struct Field {
    function: Arc<dyn Fn(f64, f64, f64) -> f64 + Send + Sync>,
    pub(crate) varies_in_time: bool,
    pub(crate) varies_in_space: bool,
}

impl Field {
    /// From a function of x and y.
    pub fn of_space(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_time: false, ..Self::of_time_and_space(move |_, x, y| function(x, y)) }
    }

    /// From a function of t. Each step reads it just before its end.
    pub fn of_time(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_space: false, ..Self::of_time_and_space(move |t, _, _| function(t)) }
    }

    /// From a function of t, x and y. Each step reads it just before its end.
    pub fn of_time_and_space(function: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), varies_in_time: true, varies_in_space: true }
    }

    pub(crate) fn at(&self, what: &'static str, time: f64, point: [f64; 2]) -> Result<f64, Error> {
        let found = (self.function)(time, point[0], point[1]);
        match found.is_finite() {
            true => Ok(found),
            false if self.varies_in_time => {
                let what = format!("{what} at {point:?}");
                Err(tvp::Error::from(tvp::CostError::NotFinite { what, time: Some(time) }).into())
            }
            false => Err(Error::InvalidField { what, expected: "finite", found, point }),
        }
    }

    /// The value of a field that must not vary in time.
    pub(crate) fn steady(&self, what: &'static str, point: [f64; 2]) -> Result<f64, Error> {
        if self.varies_in_time { Err(Error::VariesInTime { what }) } else { self.at(what, 0.0, point) }
    }

    /// Writes the values at these points.
    pub(crate) fn sample(
        &self,
        what: &'static str,
        time: f64,
        points: &[[f64; 2]],
        values: &mut [f64],
    ) -> Result<(), Error> {
        if !self.varies_in_space {
            values.fill(self.at(what, time, points[0])?);
            return Ok(());
        }
        values
            .iter_mut()
            .zip(points)
            .try_for_each(|(value, &point)| self.at(what, time, point).map(|found| *value = found))
    }
}

impl From<f64> for Field {
    fn from(value: f64) -> Self {
        Self { varies_in_space: false, ..Self::of_space(move |_, _| value) }
    }
}
