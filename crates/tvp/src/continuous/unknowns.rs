use super::Continuous;
use crate::Error;

/// The range of a real number that the solver chooses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unknown {
    min: f64,
    max: f64,
    guess: f64,
}

impl Unknown {
    /// Any number from `min` to `max`, with the middle as the first guess.
    pub fn new(min: f64, max: f64) -> Result<Self, Error> {
        if !(min <= max && (max - min).is_finite()) {
            return Err(Error::InvalidRange { min, max });
        }
        Ok(Self { min, max, guess: min + (max - min) / 2.0 })
    }

    /// The same range with another first guess.
    pub fn with_guess(self, guess: f64) -> Result<Self, Error> {
        self.check("the guess", guess).map(|()| Self { guess, ..self })
    }

    /// The least value.
    pub fn min(&self) -> f64 {
        self.min
    }

    /// The greatest value.
    pub fn max(&self) -> f64 {
        self.max
    }

    /// The value from which a search starts.
    pub fn guess(&self) -> f64 {
        self.guess
    }

    /// The value that lies this fraction of the way from the least to the greatest.
    #[doc(hidden)]
    pub fn at(&self, fraction: f64) -> f64 {
        (self.min + fraction * (self.max - self.min)).min(self.max)
    }

    /// A value within the range stays as it is. One that another program's tolerance has left just outside
    /// goes to the bound, and any other gives `None`.
    #[doc(hidden)]
    pub fn admit(&self, value: f64) -> Option<f64> {
        const TOLERANCE: f64 = 1e-6;
        let nearest = value.clamp(self.min, self.max);
        ((value - nearest).abs() <= TOLERANCE * nearest.abs().max(1.0)).then_some(nearest)
    }

    fn check(&self, what: &'static str, found: f64) -> Result<(), Error> {
        match (self.min..=self.max).contains(&found) {
            true => Ok(()),
            false => Err(Error::OutsideRange { what, min: self.min, max: self.max, found }),
        }
    }
}

/// A range whose ends may be infinite, with the number nearest to 0 as the guess if one is. Only a linear program and a
/// simulation can take such a range.
pub fn open_range(min: f64, max: f64) -> Result<Unknown, Error> {
    let is_open = min < max && (min == f64::NEG_INFINITY || max == f64::INFINITY);
    if is_open { Ok(Unknown { min, max, guess: 0.0_f64.clamp(min, max) }) } else { Unknown::new(min, max) }
}

/// The continuous controls and the unknown parameters of a cost.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Unknowns {
    /// Each has a value of its own in every cell.
    pub controls: Vec<Unknown>,
    /// Each has one value for the whole horizon.
    pub parameters: Vec<Unknown>,
}

impl Unknowns {
    /// None so far.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a continuous control.
    pub fn with_control(mut self, control: Unknown) -> Self {
        self.controls.push(control);
        self
    }

    /// Adds an unknown parameter.
    pub fn with_parameter(mut self, parameter: Unknown) -> Self {
        self.parameters.push(parameter);
        self
    }

    pub(super) fn guesses(&self, cells: usize) -> Continuous {
        Continuous::new(
            self.controls.iter().map(|control| vec![control.guess; cells]).collect(),
            self.parameters.iter().map(Unknown::guess).collect(),
        )
    }

    /// Fails unless there is one value within its range for each unknown and each of these cells.
    pub(super) fn check(&self, values: &Continuous, cells: usize) -> Result<(), Error> {
        Error::check_size("continuous controls", self.controls.len(), values.controls.len())?;
        Error::check_size("unknown parameters", self.parameters.len(), values.parameters.len())?;
        for (control, values) in self.controls.iter().zip(&values.controls) {
            Error::check_size("cells of a continuous control", cells, values.len())?;
            values.iter().try_for_each(|&value| control.check("a continuous control", value))?;
        }
        let mut parameters = self.parameters.iter().zip(&values.parameters);
        parameters.try_for_each(|(parameter, &value)| parameter.check("an unknown parameter", value))
    }
}
