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
