//! What the controls were in earlier cells.

use serde::{Deserialize, Serialize};

use super::Uses;

/// A control, by its number among its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Control {
    Integer(usize),
    Continuous(usize),
}

/// Something about a control, `lag` cells ago.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Past {
    pub control: Control,
    pub aspect: Aspect,
    pub lag: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Aspect {
    Value,
    /// 1 if it was up, and down in the cell before that.
    Start,
    Stop,
}

impl Past {
    /// How many cells back it looks.
    pub fn reach(self) -> usize {
        self.lag as usize + usize::from(self.aspect != Aspect::Value)
    }

    pub(super) fn uses(self) -> Uses {
        Uses::PAST
            | if matches!(self.control, Control::Integer(_)) { Uses::CONTROLS } else { Uses::CONTINUOUS }
    }
}
