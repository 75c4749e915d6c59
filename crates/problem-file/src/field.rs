//! A PDE's field, in terms that also exist without the feature `pde`.

use tvp::{CostError, GridControl};

/// For the output folder.
pub trait Field {
    /// The points, and the triangles between them.
    fn surface(&self) -> (Vec<[f64; 2]>, Vec<[usize; 3]>);

    /// Shows each border with the values at the points, and their deviation from the target.
    fn visit(
        &self,
        control: &GridControl,
        visit: &mut dyn FnMut(usize, &[f64], f64),
    ) -> Result<(), CostError>;
}

#[cfg(feature = "pde")]
impl Field for tvp_models_pde::PdeCost {
    fn surface(&self) -> (Vec<[f64; 2]>, Vec<[usize; 3]>) {
        (self.points().to_vec(), self.triangles())
    }

    fn visit(
        &self,
        control: &GridControl,
        visit: &mut dyn FnMut(usize, &[f64], f64),
    ) -> Result<(), CostError> {
        self.simulate(&control.to_reals(), |at| visit(at.border, at.values, at.deviation))
            .map_err(CostError::failed)
    }
}
