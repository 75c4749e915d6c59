//! Which program is made of a model.

use crate::labels::Source;

/// What a program minimises.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal<'a> {
    Objective,
    /// The weighted sum by which the hard constraints on states are broken.
    Violation,
    /// The distance in L¹ of the integer controls from these values, which are by cell.
    Distance(&'a [Vec<i32>]),
    /// Nothing: any feasible plan will do.
    Feasibility,
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub(crate) goal: Goal<'a>,
    /// Whether a demand holds in a cell.
    pub(crate) demands: &'a dyn Fn(Source, usize) -> bool,
    /// By cell, values that take the place of the integer controls. The limits and the price of switching then go.
    pub(crate) fixed: Option<&'a [Vec<i32>]>,
    /// Whether hard constraints may use nearly all of their default tolerance.
    pub(crate) uses_tolerance: bool,
    /// Whether the open side of each jump begins a little past its threshold. The program then misses some plans, but
    /// has none that sit on the threshold and take the wrong side.
    pub(crate) separates_jumps: bool,
    /// Whether the model may have curves. Its program is then only a relaxation.
    pub(crate) takes_curves: bool,
    pub max_nonzeros: usize,
    pub should_stop: &'a dyn Fn() -> bool,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            goal: Goal::Objective,
            demands: &|_, _| true,
            fixed: None,
            uses_tolerance: false,
            separates_jumps: false,
            takes_curves: false,
            max_nonzeros: usize::MAX,
            should_stop: &|| false,
        }
    }
}

impl Options<'_> {
    /// The most coefficients that solving can handle in this many bytes.
    pub fn nonzeros_within(bytes: usize) -> usize {
        /// Measured on long linear programs, with the interior-point method's factors.
        const BYTES_PER_NONZERO: usize = 500;
        bytes / BYTES_PER_NONZERO
    }
}
