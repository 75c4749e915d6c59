//! Costs from ordinary differential equations, with automatic derivatives and exact discrete adjoints.
//!
//! ```
//! use tvp_models_ode::tvp::{Cost, Grid};
//! use tvp_models_ode::{Integrator, Model, OdeCost, Scalar};
//!
//! struct Tank;
//! impl Model for Tank {
//!     fn initial(&self) -> &[f64] { &[1.0] }
//!     fn controls(&self) -> usize { 1 }
//!     fn rate<S: Scalar>(&self, _t: f64, x: &[S], u: &[S], rate: &mut [S]) { rate[0] = u[0] - x[0].sqrt() }
//!     fn running_cost<S: Scalar>(&self, _t: f64, x: &[S], _u: &[S]) -> S { (x[0] - 3.0).powi(2) }
//! }
//! let cost = OdeCost::new(Tank, &Grid::new(0.0, 2.0, 10)?, Integrator::default())?;
//! assert!((cost.gradient(&[1.0; 10], &mut [0.0; 10])? - 8.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`OdeCost`] is F(u) = ∫ L(t, x, u) dt + Φ(x(T)) with x′ = f(t, x, u). Write f, L and Φ once as a
//! [`Model`], or with their derivatives as [`Dynamics`]. The control may enter in any way. A
//! [`ContinuousModel`] also has continuous controls or unknown parameters.

mod adjoint;
mod cells;
mod conditions;
mod continuous;
mod cost;
mod discretised;
mod dynamics;
mod explicit;
mod implicit;
mod integration;
mod integrator;
mod lvm;
mod model;
mod off_grid;
mod outputs;
mod overlaps;
mod plan;
mod scalar;
mod scheme;
mod sensitivities;
mod smoothed;
mod stepper;
mod zeros;

pub use conditions::ModelConstraints;
pub use continuous::{ContinuousModel, Variables};
pub use cost::OdeCost;
pub use dynamics::{Dynamics, Point, Points, Reset, Structure};
pub use integrator::{Integrator, Method, Quadrature};
pub use lvm::Lvm;
pub use model::Model;
pub use scalar::Scalar;
pub use tvp;

/// What the crates of tvp share, outside the stability promise.
#[doc(hidden)]
pub mod shared {
    pub use crate::{
        continuous::OpenOde,
        sensitivities::{Arguments, Evaluator, Function, Order, SmoothModel, Sparsity},
    };
}
