//! Continuous controls and unknown parameters, beside the integer controls.

mod cell_map;
mod cost;
mod fractions;
mod lanes;
mod unknowns;
mod values;

pub use cell_map::{CellDerivatives, CellFunction, CellInputs, CellMap};
pub use cost::{ContinuousCost, Family};
pub use fractions::even_fraction;
pub use lanes::{LANES, Lanes};
pub use unknowns::{Unknown, Unknowns, open_range};
pub use values::Continuous;
