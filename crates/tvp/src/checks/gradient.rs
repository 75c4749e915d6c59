use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::comparison::{DIRECTIONS, or_nan};
use crate::{Cost, CostError, Error};

/// The outcome of [`check_gradient`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GradientCheck {
    /// The worst relative mismatch between the gradient and central differences, over the directions
    /// tried, each at its best step.
    pub error: f64,
    /// The order at which the remainder of the first-order Taylor expansion falls: 2 for a correct
    /// gradient and 1 for a wrong one. `None` where the remainder is lost in rounding, as for a linear F.
    pub order: Option<f64>,
    /// The relative mismatch between the values of F from `value` and from `gradient`.
    pub value_mismatch: f64,
}

impl GradientCheck {
    /// Whether the gradient is right to six digits, and both methods give the same F.
    pub fn passed(&self) -> bool {
        self.error <= 1e-6 && self.value_mismatch <= 1e-10
    }
}

/// Compares a cost's gradient at `control` with differences of its values, in seeded random directions.
pub fn check_gradient(cost: &dyn Cost, control: &[f64]) -> Result<GradientCheck, Error> {
    const STEPS: [f64; 6] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];
    Error::check_size("entries of the control", cost.grid().cells() * cost.dimension(), control.len())?;
    let mut gradient = vec![0.0; control.len()];
    let claimed = CostError::check_finite(cost.gradient(control, &mut gradient)?)?;
    let value = CostError::check_finite(cost.value(control)?)?;
    let value_mismatch = (claimed - value).abs() / value.abs().max(f64::MIN_POSITIVE);
    let mut check = GradientCheck { error: 0.0, order: None, value_mismatch };
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..DIRECTIONS {
        let direction: Vec<f64> = control.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
        let terms = gradient.iter().zip(&direction).map(|(g, d)| g * d * cost.grid().step());
        let slope: f64 = terms.clone().sum();
        let scale = terms.map(|term| term * term).sum::<f64>().sqrt().max(1e-8 * value.abs());
        let moved = |step: f64| {
            let point: Vec<f64> = control.iter().zip(&direction).map(|(u, d)| u + step * d).collect();
            or_nan(cost.value(&point))
        };
        let mut least = f64::INFINITY;
        let mut remainders = Vec::new();
        for step in STEPS {
            let (ahead, behind) = (moved(step)? - value, moved(-step)? - value);
            least = least.min(((ahead - behind) / (2.0 * step) - slope).abs() / scale.max(f64::MIN_POSITIVE));
            remainders.push((ahead - step * slope).abs() + (behind + step * slope).abs());
        }
        check.error = check.error.max(least);
        remainders.retain(|&remainder| remainder > 1e-12 * (value.abs() + scale));
        if let [.., larger, smaller] = remainders[..] {
            let order = (larger / smaller).log10();
            check.order = Some(check.order.map_or(order, |other| other.min(order)));
        }
    }
    Ok(check)
}
