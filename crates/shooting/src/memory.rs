//! What solving takes of the memory.

use tvp::{ContinuousCost, Problem};

/// The trajectories that are kept at once: the central paths of a relaxed problem, of the best control and of a trial.
const TRAJECTORIES: usize = 24;
/// The short lists of a stage, of a mode and of a value's variants, with their allocations.
const BYTES_PER_STAGE: usize = 1500;
const BYTES_PER_MODE: usize = 80;
const BYTES_PER_VALUE: usize = 100;

/// About the most bytes that are in use, if a cell has this many modes.
pub fn bytes_needed(problem: &Problem, cost: &ContinuousCost, modes: usize) -> u128 {
    let (unknowns, number) = (cost.unknowns(), size_of::<f64>());
    let (parameters, controls) = (&cost.values().parameters, unknowns.controls.len());
    let states = cost.family().initial_state(parameters).len() + parameters.len();
    let rows = tvp::Cost::constraints(cost).map_or(0, |constraints| 2 * constraints.list().len());
    // The derivatives and a factor.
    let stage = |modes: usize| {
        let variables = modes * (1 + controls) + states;
        BYTES_PER_STAGE + number * (variables * (2 * variables + states + rows) + 16 * (variables + rows))
    };
    let trajectory = BYTES_PER_MODE * (1 + modes) + number * (modes * controls + 2 * states + rows);
    let values = problem.set().count() * (BYTES_PER_VALUE + 4 * number * controls);
    problem.grid().cells() as u128
        * (stage(modes).max(2 * stage(1)) + TRAJECTORIES * trajectory + values) as u128
}
