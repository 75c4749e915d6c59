//! Costs from linear parabolic equations in two dimensions, by finite elements.
//!
//! ```
//! use tvp_models_pde::tvp::{Cost, Grid};
//! use tvp_models_pde::{Boundary, Equation, Field, Forcing, Mesh, PdeCost, Settings, Tracking};
//!
//! let mesh = Mesh::rectangle([0.0, 0.0], [2.0, 1.0], [8, 4])?;
//! let heater = Forcing::default().with_control(0, Field::of_space(|x, _y| (-4.0 * x * x).exp()));
//! let equation = Equation::new(1).with_source(heater).with_boundary("right", Boundary::robin(0.5, 0.0));
//! let grid = Grid::new(0.0, 5.0, 50)?;
//! let cost = PdeCost::new(&mesh, &equation, &Tracking::new(1.0), &grid, &Settings::default())?;
//! assert!(cost.value(&[1.0; 50])? < cost.value(&[0.0; 50])?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`Equation`] on a [`Mesh`] and a [`Tracking`] cost make a [`PdeCost`]. It steps by implicit
//! Euler with the exact discrete adjoint, in a small subspace where that gives the same result.

mod assembly;
mod cost;
mod element;
mod equation;
mod error;
mod factors;
mod field;
mod heat;
mod loads;
mod mesh;
mod output;
mod quadrature;
mod reduced;
mod running;
mod space;
mod stepping;
mod tracking;

pub use cost::{PdeCost, Settings};
pub use equation::{Boundary, Equation, Forcing};
pub use error::{Error, Warning};
pub use field::Field;
pub use heat::{Heat, Preset};
pub use mesh::{Mesh, Outline};
pub use output::Output;
pub use stepping::Snapshot;
pub use tracking::Tracking;
pub use tvp;
