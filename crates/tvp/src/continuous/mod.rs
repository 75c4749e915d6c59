//! Continuous controls and unknown parameters, beside the integer controls.

mod cost;
mod fractions;
mod kinks;
mod unknowns;
mod values;

pub use cost::{ContinuousCost, Family};
pub use fractions::even_fraction;
pub use kinks::Kinks;
pub use unknowns::{Unknown, Unknowns, open_range};
pub use values::Continuous;
