use std::sync::atomic::AtomicBool;

use tvp::{Cost, GridControl, Problem};

use crate::{Observer, Settings, ingredient::Ingredient};

/// All that a run is given.
#[derive(Clone)]
pub(crate) struct Given<'a> {
    pub problem: &'a Problem,
    pub cost: &'a dyn Cost,
    pub settings: Settings,
    pub start: Option<&'a GridControl>,
    pub is_warm: bool,
    pub observer: &'a dyn Observer,
    pub halt: Option<&'a AtomicBool>,
    pub without: Option<Ingredient>,
}

impl<'a> Given<'a> {
    /// With the default settings, and without a start.
    pub fn new(problem: &'a Problem, cost: &'a dyn Cost) -> Self {
        let settings = Settings::default();
        Self {
            problem,
            cost,
            settings,
            start: None,
            is_warm: false,
            observer: &(),
            halt: None,
            without: None,
        }
    }
}
