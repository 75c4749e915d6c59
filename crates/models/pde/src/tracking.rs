use std::sync::Arc;

use crate::{Field, Output};

pub(crate) type RunningFunction = Arc<dyn Fn(f64, &[f64]) -> f64 + Send + Sync>;

/// The cost ∫ ½∫ weight·(y − target)² dx + running(t, u) dt.
///
/// In time, the first term takes the trapezoidal rule, and the second each cell's middle.
#[derive(Clone)]
pub struct Tracking {
    pub(crate) target: Field,
    pub(crate) weight: Field,
    pub(crate) region: Option<String>,
    pub(crate) running: Option<RunningFunction>,
    pub(crate) outputs: Vec<Output>,
}

impl Tracking {
    /// Tracks a target over the whole domain, with weight 1.
    pub fn new(target: impl Into<Field>) -> Self {
        Self { target: target.into(), weight: 1.0.into(), region: None, running: None, outputs: Vec::new() }
    }

    /// Sets the weight, which may vary in space and must not be negative.
    pub fn with_weight(self, weight: impl Into<Field>) -> Self {
        Self { weight: weight.into(), ..self }
    }

    /// Tracks only in a named region of the mesh.
    pub fn with_region(self, region: &str) -> Self {
        Self { region: Some(region.into()), ..self }
    }

    /// Adds an output to the cost's [`tvp::Outputs`]. It has no part in the cost.
    pub fn with_output(mut self, output: Output) -> Self {
        self.outputs.push(output);
        self
    }

    /// Adds any function of the time and the control. Solvers only evaluate it at admissible values;
    /// [`Cost::gradient`](tvp::Cost::gradient) takes differences of it.
    pub fn with_running_cost(self, running: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { running: Some(Arc::new(running)), ..self }
    }
}
