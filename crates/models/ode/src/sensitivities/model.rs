//! What the integrator needs of a model: its functions on many lanes, with sparse derivatives.

use tvp::shared::Lanes;

use crate::Reset;

/// One of a model's functions of a [point](tvp::shared::CellInputs::point).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    /// The initial state, and then 0.
    Initial,
    /// The rates of the model's own states, and then the running cost.
    Rates,
    /// The new states, and then what the reset costs.
    Reset(Reset),
    /// The terminal cost.
    Terminal,
    /// Each constraint's left − right.
    Constraints,
}

impl Function {
    /// Every function, in the order of [`Function::index`].
    pub const ALL: [Self; 6] = [
        Self::Initial,
        Self::Rates,
        Self::Reset(Reset::AtStart),
        Self::Reset(Reset::AtEnd),
        Self::Terminal,
        Self::Constraints,
    ];

    /// Its position in [`Function::ALL`].
    pub fn index(self) -> usize {
        Self::ALL.iter().position(|&other| other == self).unwrap_or_default()
    }
}

/// What to compute of a function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Its outputs.
    Values,
    /// Its outputs, and then the entries of its Jacobian.
    Jacobian,
    /// The entries of the Hessian of the weighted sum of its outputs.
    Hessian,
}

/// Which derivatives of a function may be other than 0.
#[derive(Debug, Clone, Default)]
pub struct Sparsity {
    /// The number of its outputs.
    pub outputs: usize,
    /// Pairs of an output and an entry of the point, in ascending order.
    pub jacobian: Vec<(usize, usize)>,
    /// Pairs of entries of the point, of which the second is at most the first.
    pub hessian: Vec<(usize, usize)>,
    /// For each [`Order`], about the operations of one lane.
    pub operations: [f64; 3],
}

/// Where a function is evaluated.
pub struct Arguments<'a> {
    /// The lanes that are in use.
    pub count: usize,
    /// As [`Point::time`](crate::Point::time).
    pub time: Lanes,
    /// As [`Point::step_middle`](crate::Point::step_middle).
    pub step_middle: Lanes,
    /// The end of the grid, beside which a free end time stretches the cells.
    pub grid_end: f64,
    /// The integer controls.
    pub integers: &'a [Lanes],
    /// As [`CellInputs::point`](tvp::shared::CellInputs::point).
    pub point: &'a [Lanes],
    /// As [`CellInputs::smoothing`](tvp::shared::CellInputs::smoothing).
    pub smoothing: &'a [f64],
    /// For a Hessian, the weight of each output.
    pub weights: &'a [Lanes],
}

/// Writes what an order asks for. It may keep working memory.
pub type Evaluator<'a> = dyn FnMut(Function, Order, &Arguments, &mut [Lanes]) + 'a;

/// A model with exact first and second derivatives.
pub trait SmoothModel: Send + Sync {
    /// The number of entries of a point.
    fn point_length(&self) -> usize;

    /// `None` for a reset that it does not have.
    fn sparsity(&self, function: Function) -> Option<Sparsity>;

    /// An evaluator for one thread.
    fn evaluator(&self) -> Box<Evaluator<'_>>;
}
