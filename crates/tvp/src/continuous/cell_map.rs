//! One cell of a model with unknowns as a smooth function, with its exact first and second derivatives.

use super::{LANES, Lanes};

/// The functions that a [`CellMap`] evaluates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellFunction {
    /// The initial state, from the parameters.
    InitialState,
    /// The state at the end of a cell, with the cell's cost and constraints.
    Dynamics,
    /// The constraints alone, as if the state stayed where it is.
    Constraints,
}

/// Where to evaluate a [`CellMap`]. Each lane has a cell, an admissible value and a point of its own.
#[derive(Debug, Clone, Default)]
pub struct CellInputs {
    /// The lanes that are in use, from the first on.
    pub count: usize,
    /// The cell of each lane.
    pub cells: [usize; LANES],
    /// The integer controls.
    pub integers: Vec<Lanes>,
    /// The model's own states, the parameters and the continuous controls.
    pub point: Vec<Lanes>,
    /// For each entry of the point, the width over which kinks in it are rounded off. Empty where the exact model is wanted.
    ///
    /// |d| becomes r = √(d² + w²). The curvature of that fades so fast that Newton's method would leap across a distant kink. So the
    /// Hessian also has the proximal term 2wd²/r⁴, which fades as that of a logarithmic barrier does.
    pub smoothing: Vec<f64>,
    /// Whether the constraints are needed at the start of the cells, and at their end.
    pub has_rows: [bool; 2],
}

/// The outputs of a [`CellMap`] with their derivatives by the point. A derivative that is not finite is given as 0.
pub struct CellDerivatives<'a> {
    /// As [`CellMap::evaluate`] gives them.
    pub outputs: &'a [Lanes],
    /// A row for each output.
    pub jacobian: &'a [Lanes],
    /// The lower triangle of a square matrix, for the weighted sum of the outputs. It is empty where that is affine.
    pub hessian: &'a [Lanes],
}

/// The map from a point at the start of a cell to the cell's outputs. It keeps working memory, so each thread needs its own.
pub trait CellMap {
    /// Returns the model's own states at the end of the cell, the cell's cost without any penalties, and each
    /// constraint's left − right, first at the start and then at the end.
    fn evaluate(&mut self, function: CellFunction, at: &CellInputs) -> &[Lanes];

    /// The same with derivatives. `weights` has an entry for each output, or none if no Hessian is needed.
    fn differentiate(
        &mut self,
        function: CellFunction,
        at: &CellInputs,
        weights: &[Lanes],
    ) -> CellDerivatives<'_>;

    /// About the operations that it has taken so far.
    fn work(&self) -> f64;
}
