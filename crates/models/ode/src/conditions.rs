//! Constraints with automatic derivatives.

use std::sync::Arc;

use num_dual::Dual64;
use tvp::{Conditions, Constrained, Constraint, Error, Site};

use crate::{Model, OdeCost, Scalar};

/// The constraints of a [`Model`], written once for any [`Scalar`]. [`OdeCost::constrained`] applies them.
///
/// For [`Dynamics`](crate::Dynamics), write [`Conditions`] by hand and use [`Constrained::new`].
pub trait ModelConstraints: Model {
    /// The constraints, in the order of their sides. The outputs that they speak of are the states.
    fn constraints(&self) -> Vec<Constraint>;

    /// Writes the left and the right side of each. `time` lies just inside the cell that is tested.
    fn sides<S: Scalar>(&self, time: f64, state: &[S], control: &[S], sides: &mut [[S; 2]]);

    /// Whether every violation is convex in the state, with the controls only added on. Proofs rest on this.
    fn are_convex(&self) -> bool {
        false
    }
}

impl<M: ModelConstraints + 'static> OdeCost<M> {
    /// The cost with its model's constraints.
    pub fn constrained(self) -> Result<Constrained<Self>, Error> {
        let conditions = Automatic(self.0.dynamics.clone());
        Constrained::new(self, conditions)
    }
}

pub(crate) struct Automatic<M>(pub Arc<M>);

#[derive(Default)]
pub(crate) struct Duals {
    /// The state and then the control.
    inputs: Vec<Dual64>,
    sides: Vec<[Dual64; 2]>,
}

impl<M: ModelConstraints> Conditions for Automatic<M> {
    type Scratch = Duals;

    fn constraints(&self) -> Vec<Constraint> {
        self.0.constraints()
    }

    fn sides(&self, _: &mut Duals, at: &Site, sides: &mut [[f64; 2]]) {
        self.0.sides(tvp::just_inside(at.time, at.cell_middle), at.outputs, at.controls, sides);
    }

    fn differentiate(
        &self,
        duals: &mut Duals,
        at: &Site,
        weights: &[f64],
        by_output: &mut [f64],
        by_control: &mut [f64],
    ) {
        let (Duals { inputs, sides }, time) = (duals, tvp::just_inside(at.time, at.cell_middle));
        inputs.clear();
        inputs.extend(at.outputs.iter().chain(at.controls).map(|&input| Dual64::from(input)));
        sides.resize(weights.len(), [Dual64::from(0.0); 2]);
        for (seeded, derivative) in by_output.iter_mut().chain(by_control).enumerate() {
            inputs[seeded].eps = 1.0;
            let (state, control) = inputs.split_at(at.outputs.len());
            self.0.sides(time, state, control, sides);
            // A constraint without a weight may be undefined here.
            let weighted = sides.iter().zip(weights).filter(|pair| *pair.1 != 0.0);
            *derivative = weighted.map(|([left, right], weight)| weight * (left.eps - right.eps)).sum();
            inputs[seeded].eps = 0.0;
        }
    }

    fn is_convex(&self) -> bool {
        self.0.are_convex()
    }
}
