//! ODEs with continuous controls and unknown parameters.

mod duals;
mod family;
mod held;
mod model;

pub use family::OpenOde;
pub use model::{ContinuousModel, Variables};
