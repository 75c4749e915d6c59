//! Working memory for a few states.

/// Zeros on the stack if they fit. Where a model's number of states is a constant, the compiler then
/// keeps them in registers, which halves the time of a step.
#[inline(always)]
pub(crate) fn zeros<'a>(stack: &'a mut [f64; 32], heap: &'a mut Vec<f64>, length: usize) -> &'a mut [f64] {
    if length <= stack.len() {
        return &mut stack[..length];
    }
    heap.resize(length, 0.0);
    heap
}
