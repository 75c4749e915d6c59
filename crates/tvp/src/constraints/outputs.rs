use crate::{Cost, CostError, Mixture, Schedule};

/// A cost whose model has quantities at each cell border on which constraints can be put.
///
/// Three methods are required. Output `k` at border `i` is at `i * output_count + k`, and so is its weight.
/// If the cost has a [`Stepper`](crate::Stepper), the outputs must be the first entries of its state.
pub trait Outputs: Cost {
    /// The number of outputs at a border.
    fn output_count(&self) -> usize;

    /// Returns F, and writes the outputs.
    fn outputs(&self, control: &[f64], outputs: &mut [f64]) -> Result<f64, CostError>;

    /// Writes the L² gradient of F + Σ weight·output.
    fn weighted_gradient(
        &self,
        control: &[f64],
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), CostError>;

    /// [`Outputs::outputs`] for a mixture. Override it with [`Cost::mixed_value`].
    fn mixed_outputs(&self, mixture: &Mixture, outputs: &mut [f64]) -> Result<f64, CostError> {
        self.outputs(&mixture.mean(), outputs)
    }

    /// Writes the cell costs of F + Σ weight·output. Override it with [`Cost::cell_costs`].
    fn weighted_cell_costs(
        &self,
        mixture: &Mixture,
        weights: &[f64],
        costs: &mut [f64],
    ) -> Result<(), CostError> {
        let mean = mixture.mean();
        let mut gradient = vec![0.0; mean.len()];
        self.weighted_gradient(&mean, weights, &mut gradient)?;
        Ok(mixture.set().price(&gradient, self.grid().step(), costs)?)
    }

    /// Whether the outputs are affine in the shares of a mixture. Proofs rest on this.
    fn has_affine_outputs(&self) -> bool {
        false
    }

    /// For free switching times: the outputs at each border, and then at each switch. Without them, a cell
    /// with a switch in it is taken as a mixture, and only the borders are tested.
    fn outputs_off_grid(&self, _schedule: &Schedule) -> Option<Result<Vec<f64>, CostError>> {
        None
    }
}
