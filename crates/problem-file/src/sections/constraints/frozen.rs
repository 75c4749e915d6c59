//! An equality between states and controls that keeps the states from moving.

use tvp::Relation;
use tvp_symbolic::shared::{Change, Comparison, Input, Model, Uses};

/// Controls are constant in a cell, so an equality that holds at both its ends leaves the states where they were.
pub(crate) fn note_on_frozen_states(model: &Model) -> Option<String> {
    let graph = &model.expressions.graph;
    model.comparisons.iter().find_map(|Comparison { constraint, sides }| {
        let is_suspect = constraint.relation == Relation::Equal
            && constraint.is_hard()
            && constraint.uses_controls
            && !constraint.span.is_instant();
        let inputs = if is_suspect { graph.inputs_of(sides, Uses::OWN_STATES) } else { Vec::new() };
        let state = inputs.into_iter().find_map(|input| {
            let Input::State(k) = input else { return None };
            model.states.get(k).filter(|state| matches!(state.change, Change::Rate(_)))
        })?;
        Some(format!(
            "the equality `{}` is tested at both ends of each cell, with the same controls, so its terms in `{1}` cannot \
             move; put what it says into [definitions], or give `{1}` a `next` in place of its `rate`",
            constraint.name, state.name
        ))
    })
}
