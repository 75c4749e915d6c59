//! The automaton as a plain table, for `tvp-beam`. It is outside the stability promise.

use std::collections::HashMap;

use tvp::Problem;

use super::monitor::{Automaton, Step};
use crate::groups::Groups;

/// The limits on some of the controls. A level is what a value gives to those, and state 0 is the first.
#[derive(Debug, Clone)]
pub struct Transitions {
    /// The level of each admissible value.
    pub level_of: Vec<u32>,
    /// The number of levels.
    pub levels: usize,
    /// What follows each state and level, at `state * levels + level`.
    pub table: Vec<Transition>,
    /// Whether the horizon may end in each state.
    pub accepts: Vec<bool>,
    /// For each state and each limit on switches or starts: how many it has used, and how many it allows.
    pub counts: Vec<Vec<(u32, u32)>>,
}

/// One cell's step.
#[derive(Debug, Clone, Copy)]
pub struct Transition {
    /// The next state.
    pub to: u32,
    /// The price of these controls' jump; +∞ if the limits forbid the step.
    pub price: f64,
}

impl Transitions {
    /// The table for these controls, unless it has more than `most_entries`. A jump of 1 costs `beta`.
    /// It leaves out windows.
    pub fn new(
        problem: &Problem,
        controls: &[usize],
        beta: f64,
        most_entries: usize,
    ) -> Result<Option<Self>, tvp::Error> {
        let groups = Groups::new(problem.set(), |control| controls.contains(&control));
        let part = groups.problem(problem)?;
        let (automaton, set) = (Automaton::new(&part, false), part.set());
        let mut states = vec![automaton.initial()];
        let mut indices = HashMap::from([(automaton.initial(), 0)]);
        let (mut table, mut next) = (Vec::new(), Vec::new());
        while let Some(state) = states.get(table.len() / set.count()).cloned() {
            if states.len() * set.count() > most_entries {
                return Ok(None);
            }
            let previous = state[state.len() - 1];
            let old = automaton.components(previous);
            for (level, new) in (0..).zip(set.values()) {
                if !automaton.next(&state, &Step { old: &old, new, is_shared: false }, level, &mut next) {
                    table.push(Transition { to: 0, price: f64::INFINITY });
                    continue;
                }
                let to = indices.get(&next).copied().unwrap_or(states.len() as u32);
                if to as usize == states.len() {
                    indices.insert(next.clone(), to);
                    states.push(next.clone());
                }
                let jump = set
                    .get(previous)
                    .map_or_else(|| part.jump_at_start(new), |old| part.norm().jump(old, new));
                table.push(Transition { to, price: beta * jump });
            }
        }
        Ok(Some(Self {
            level_of: groups.group_of,
            levels: set.count(),
            table,
            accepts: states.iter().map(|state| automaton.accepts(state)).collect(),
            counts: states.iter().map(|state| automaton.counts(state)).collect(),
        }))
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.accepts.len()
    }

    /// What follows a state, by level.
    #[inline]
    pub fn from(&self, state: usize) -> &[Transition] {
        &self.table[state * self.levels..][..self.levels]
    }
}
