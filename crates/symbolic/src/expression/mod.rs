//! Expressions: one graph with shared subexpressions, differentiated in reverse mode
//! within that graph, and compiled to flat programs.

mod algebraic;
mod analysis;
mod blocks;
mod branches;
mod derivative;
pub mod extent;
mod graph;
mod interpolation;
mod lanes;
mod moment;
mod operation;
mod past;
mod program;
mod reading;
mod smoothing;
mod stretching;
mod substitution;

pub use algebraic::Equation;
pub use blocks::BlockProgram;
pub use graph::{Graph, Id, Input, Node, Uses};
pub use interpolation::Lookup;
pub use lanes::{LaneInputs, LaneProgram, LaneRegisters};
pub use moment::{Moment, When};
pub use operation::Operation;
pub use past::{Aspect, Control, Past};
pub use program::{Layout, Program};
pub use reading::Reading;
pub use smoothing::Smoothing;
pub use stretching::Stretch;
pub use substitution::Replace;
