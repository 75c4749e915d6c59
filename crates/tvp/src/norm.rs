use serde::{Deserialize, Serialize};

use crate::Error;

/// The p-norm that prices a jump, for p in [1, ∞]. A larger p favours simultaneous switches.
///
/// It serialises as a number, or as `"inf"`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Norm(f64);

impl Norm {
    /// The sum of the components' jumps.
    pub const ONE: Self = Self(1.0);
    /// The Euclidean length of the jump.
    pub const TWO: Self = Self(2.0);
    /// The largest of the components' jumps.
    pub const INFINITY: Self = Self(f64::INFINITY);

    /// The norm with exponent `p` ≥ 1.
    pub fn new(p: f64) -> Result<Self, Error> {
        if p >= 1.0 {
            Ok(Self(p))
        } else {
            Err(Error::OutOfRange { what: "p", expected: "at least 1", found: p })
        }
    }

    /// The exponent.
    pub fn p(self) -> f64 {
        self.0
    }

    /// The norm of a vector.
    pub fn of(self, vector: impl IntoIterator<Item = f64, IntoIter: Clone>) -> f64 {
        let sizes = vector.into_iter().map(f64::abs);
        if self == Self::ONE {
            return sizes.sum();
        }
        let largest = sizes.clone().fold(0.0, f64::max);
        if self == Self::INFINITY || largest == 0.0 {
            return largest;
        }
        // Dividing by the largest component keeps the powers from overflowing.
        let scaled = sizes.map(|size| size / largest);
        if self == Self::TWO {
            largest * scaled.map(|x| x * x).sum::<f64>().sqrt()
        } else {
            largest * scaled.map(|x| x.powf(self.0)).sum::<f64>().powf(self.0.recip())
        }
    }

    /// The norm of the jump between two values, over the components that both have.
    pub fn jump(self, from: &[i32], to: &[i32]) -> f64 {
        self.of(from.iter().zip(to).map(|(a, b)| f64::from(a.abs_diff(*b))))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Number(f64),
    Text(String),
}

impl TryFrom<Stored> for Norm {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(match stored {
            Stored::Number(p) => p,
            Stored::Text(text) => text.parse().unwrap_or(f64::NAN),
        })
    }
}

impl From<Norm> for Stored {
    fn from(norm: Norm) -> Self {
        if norm == Norm::INFINITY { Self::Text("inf".into()) } else { Self::Number(norm.0) }
    }
}
