use serde::{Deserialize, Serialize};

/// The Runge–Kutta method.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Explicit Euler, of order 1.
    Euler,
    /// The classical method of order 4.
    #[default]
    Rk4,
    /// Radau IIA with two stages: implicit, L-stable and of order 3, for stiff models.
    Radau,
}

/// How the running cost is integrated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Quadrature {
    /// As one more state.
    #[default]
    Integrator,
    /// Each step adds h/2 times the running cost at both its ends, with its own control.
    Trapezoid,
}

/// How an ODE is discretised. The default is one step of RK4 per cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Integrator {
    /// The method.
    pub method: Method,
    /// The steps per control cell; at least 1.
    pub substeps: usize,
    /// The rule for the running cost.
    pub quadrature: Quadrature,
}

impl Integrator {
    /// A method with this many steps per cell, which also integrates the running cost.
    pub fn new(method: Method, substeps: usize) -> Self {
        Self { method, substeps, quadrature: Quadrature::Integrator }
    }

    /// The same with another rule for the running cost.
    pub fn with_quadrature(self, quadrature: Quadrature) -> Self {
        Self { quadrature, ..self }
    }
}

impl Default for Integrator {
    fn default() -> Self {
        Self::new(Method::default(), 1)
    }
}
