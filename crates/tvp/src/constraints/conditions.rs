use crate::Constraint;

/// Where constraints are tested: at one end of a cell, with that cell's controls.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Site<'a> {
    /// The time of the border.
    pub time: f64,
    /// The middle of the cell. Read data that jumps here.
    pub cell_middle: f64,
    /// The model's outputs at the border.
    pub outputs: &'a [f64],
    /// The cell's controls.
    pub controls: &'a [f64],
}

impl<'a> Site<'a> {
    /// A site from its parts.
    pub fn new(time: f64, cell_middle: f64, outputs: &'a [f64], controls: &'a [f64]) -> Self {
        Self { time, cell_middle, outputs, controls }
    }
}

/// The two sides of some constraints, with hand-written derivatives.
///
/// ```
/// use tvp::{Conditions, Constraint, Relation, Site};
///
/// /// The first output stays at most 2.
/// struct Rim;
///
/// impl Conditions for Rim {
///     type Scratch = ();
///
///     fn constraints(&self) -> Vec<Constraint> {
///         vec![Constraint::on_outputs("rim", Relation::AtMost)]
///     }
///
///     fn sides(&self, _: &mut (), at: &Site, sides: &mut [[f64; 2]]) {
///         sides[0] = [at.outputs[0], 2.0];
///     }
///
///     fn differentiate(&self, _: &mut (), _: &Site, weights: &[f64], by_output: &mut [f64], _: &mut [f64]) {
///         by_output[0] = weights[0];
///     }
/// }
/// ```
pub trait Conditions: Send + Sync {
    /// Working memory for one thread; `()` if none is needed.
    type Scratch: Default;

    /// The constraints, in the order of their sides.
    fn constraints(&self) -> Vec<Constraint>;

    /// Writes the left and the right side of every constraint. Those that are not tested here are ignored.
    fn sides(&self, scratch: &mut Self::Scratch, at: &Site, sides: &mut [[f64; 2]]);

    /// [`Conditions::sides`] for many nodes, laid out as in a [`Batch`](crate::Batch). Constraint `c` has its left
    /// sides from `2 * c * nodes` on, and then its right ones. The default takes one node after another.
    fn sides_of_many(&self, scratch: &mut Self::Scratch, at: &Site, nodes: usize, sides: &mut [f64]) {
        let (mut outputs, mut controls) =
            (vec![0.0; at.outputs.len() / nodes], vec![0.0; at.controls.len() / nodes]);
        let mut own = vec![[0.0; 2]; sides.len() / nodes / 2];
        for node in 0..nodes {
            (0..outputs.len()).for_each(|k| outputs[k] = at.outputs[k * nodes + node]);
            (0..controls.len()).for_each(|k| controls[k] = at.controls[k * nodes + node]);
            self.sides(scratch, &Site { outputs: &outputs, controls: &controls, ..*at }, &mut own);
            own.as_flattened().iter().enumerate().for_each(|(k, &side)| sides[k * nodes + node] = side);
        }
    }

    /// Writes the derivatives of Σ weight·(left − right) by the outputs and by the controls. Both come zeroed.
    fn differentiate(
        &self,
        scratch: &mut Self::Scratch,
        at: &Site,
        weights: &[f64],
        by_output: &mut [f64],
        by_control: &mut [f64],
    );

    /// [`Conditions::differentiate`], where all weights are 0 but for a 1 at `position`.
    #[doc(hidden)]
    fn differentiate_one(
        &self,
        scratch: &mut Self::Scratch,
        at: &Site,
        (_position, weights): (usize, &[f64]),
        [by_output, by_control]: [&mut [f64]; 2],
    ) {
        self.differentiate(scratch, at, weights, by_output, by_control);
    }

    /// About the operations of all sides and their derivatives beyond those of usual constraints.
    #[doc(hidden)]
    fn extra_operations(&self) -> f64 {
        0.0
    }

    /// Whether every violation is convex in the outputs, with the controls only added on. Proofs rest on this.
    fn is_convex(&self) -> bool {
        false
    }
}

/// [`Conditions`] without their type.
pub(super) trait AnyConditions: Send + Sync {
    fn probe(&self) -> Box<dyn Probe + '_>;
}

/// [`Conditions`] with their working memory.
pub(super) trait Probe {
    fn sides(&mut self, at: &Site, sides: &mut [[f64; 2]]);

    fn sides_of_many(&mut self, at: &Site, nodes: usize, sides: &mut [f64]);

    fn differentiate(&mut self, at: &Site, weights: &[f64], by_output: &mut [f64], by_control: &mut [f64]);

    fn differentiate_one(&mut self, at: &Site, one: (usize, &[f64]), derivatives: [&mut [f64]; 2]);
}

impl<C: Conditions> AnyConditions for C {
    fn probe(&self) -> Box<dyn Probe + '_> {
        Box::new((self, C::Scratch::default()))
    }
}

impl<C: Conditions> Probe for (&C, C::Scratch) {
    fn sides(&mut self, at: &Site, sides: &mut [[f64; 2]]) {
        self.0.sides(&mut self.1, at, sides);
    }

    fn sides_of_many(&mut self, at: &Site, nodes: usize, sides: &mut [f64]) {
        self.0.sides_of_many(&mut self.1, at, nodes, sides);
    }

    fn differentiate(&mut self, at: &Site, weights: &[f64], by_output: &mut [f64], by_control: &mut [f64]) {
        self.0.differentiate(&mut self.1, at, weights, by_output, by_control);
    }

    fn differentiate_one(&mut self, at: &Site, one: (usize, &[f64]), derivatives: [&mut [f64]; 2]) {
        self.0.differentiate_one(&mut self.1, at, one, derivatives);
    }
}
