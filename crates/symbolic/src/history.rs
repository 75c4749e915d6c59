//! What the controls did before the start.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{expression::Control, plan::Plan};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History {
    /// The values of each control that has a past, with the latest first. The oldest has held for ever.
    pub values: BTreeMap<Control, Vec<f64>>,
    /// For how many cells an integer control has been down, which need not be whole. Without an entry, for ever.
    pub cells_down: BTreeMap<usize, f64>,
    /// By control and lag, the unknown parameters that stand for values.
    pub parameters: BTreeMap<(Control, usize), usize>,
}

impl History {
    /// The value `lag` cells before the first, for a lag of at least 1.
    pub fn value(&self, control: Control, lag: usize) -> Option<f64> {
        let values = self.values.get(&control)?;
        values.get(lag - 1).or(values.last()).copied()
    }

    pub fn cells_down(&self, control: usize) -> f64 {
        self.cells_down.get(&control).copied().unwrap_or(f64::INFINITY)
    }

    /// The history once a plan has run for some cells. It reaches back as far as the plan is long.
    pub fn after(&self, plan: &Plan, cells: usize) -> Self {
        let mut history = Self::default();
        let integers = (0..plan.integers[0].len()).map(Control::Integer);
        for control in integers.chain((0..plan.continuous.controls.len()).map(Control::Continuous)) {
            let own = (0..cells).rev().map(|cell| plan.value(control, cell));
            if let Control::Integer(k) = control {
                let last_up = own.clone().position(|value| value != 0.0);
                history
                    .cells_down
                    .insert(k, last_up.map_or(self.cells_down(k) + cells as f64, |cells| cells as f64));
            }
            let earlier = self.values.get(&control).into_iter().flatten().copied();
            history.values.insert(control, own.chain(earlier).take(plan.integers.len() + 1).collect());
        }
        history
    }

    /// The history of a plan that repeats.
    pub fn of_a_cycle(plan: &Plan) -> Self {
        let cells = plan.integers.len();
        Self::default().after(plan, cells).after(plan, cells)
    }
}
