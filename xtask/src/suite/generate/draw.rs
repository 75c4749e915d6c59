//! Random choices, with numbers short enough to read in a file.

use std::{f64::consts::TAU, ops::RangeInclusive};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Few digits also keep a platform's last bit of `exp` out of the files.
const DIGITS: usize = 3;

pub struct Draw(ChaCha8Rng);

/// The number to the digits that the files have.
pub fn short(number: f64) -> f64 {
    format!("{number:.*e}", DIGITS - 1).parse().unwrap_or(number)
}

impl Draw {
    /// Each key gives numbers of its own.
    pub fn new(key: [u64; 4]) -> Self {
        let bytes = key.map(u64::to_le_bytes).concat();
        Self(ChaCha8Rng::from_seed(std::array::from_fn(|position| bytes[position])))
    }

    pub fn real(&mut self, low: f64, high: f64) -> f64 {
        short(self.0.random_range(low..high))
    }

    /// A number whose logarithm is uniform.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        short(self.0.random_range(low.ln()..high.ln()).exp())
    }

    pub fn whole(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.random_range(range)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.whole(0..=choices.len() - 1)]
    }

    /// A smooth expression in `t` that stays within about `swing` of `mean`: a sine of this period, and two
    /// faster ones that keep one period from repeating the last.
    pub fn waves(&mut self, mean: f64, swing: f64, period: f64) -> String {
        let mut text = short(mean).to_string();
        for (share, speed) in [(0.55, 1.0), (0.3, self.real(1.6, 2.4)), (0.15, self.real(3.0, 6.0))] {
            let size = short(swing * share * self.real(0.5, 1.0));
            text += &format!(" + {size}*sin({}*t + {})", short(speed * TAU / period), self.real(0.0, TAU));
        }
        text
    }
}
