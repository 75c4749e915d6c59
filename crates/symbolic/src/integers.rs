//! The values that the integer controls may take together.

use tvp::{AdmissibleSet, Error, Grid, shared::partial_set};

use crate::{
    expression::{Id, Moment, Program},
    formula::Expressions,
};

const MAX_LISTED_CONTROLS: usize = 100;
const MAX_LISTED_VALUES: usize = 65_536;
const MAX_STEPS_TIMES_VALUES: usize = 200_000_000;

/// The levels of each integer control, and what their combinations must meet.
#[derive(Clone, Default)]
pub struct IntegerDomain {
    pub levels: Vec<Vec<i32>>,
    /// Expressions in the integer controls, none of which may be 0.
    pub requirements: Vec<Id>,
}

impl IntegerDomain {
    /// Every admissible combination. The error is [`Error::TooLarge`] where they are too many to list.
    pub fn list(&self, expressions: &Expressions, grid: &Grid) -> Result<AdmissibleSet, Error> {
        check_count("integer controls", self.levels.len(), MAX_LISTED_CONTROLS)?;
        let (mut meets_requirements, mut kept) = (self.requirement_test(expressions), 0);
        let set = AdmissibleSet::from_filtered_product(&self.levels, |value| {
            let is_admissible = meets_requirements(value);
            kept += usize::from(is_admissible);
            is_admissible && kept <= MAX_LISTED_VALUES
        })?;
        check_count("admissible values", kept, MAX_LISTED_VALUES)?;
        check_count(
            "steps times admissible values",
            grid.cells().saturating_mul(kept),
            MAX_STEPS_TIMES_VALUES,
        )?;
        Ok(set)
    }

    /// The partial set of these values, which may repeat. It fails at the first that is not admissible.
    pub fn partial_set(
        &self,
        expressions: &Expressions,
        values: &[Vec<i32>],
    ) -> Result<AdmissibleSet, Error> {
        let mut meets_requirements = self.requirement_test(expressions);
        for (position, value) in values.iter().enumerate() {
            Error::check_size("components of a value", self.levels.len(), value.len())?;
            if self.first_without_level(value).is_some() || !meets_requirements(value) {
                return Err(Error::NotAdmissible { position, value: value.clone() });
            }
        }
        partial_set(values)
    }

    /// The first control whose component of a value is none of its levels.
    pub fn first_without_level(&self, value: &[i32]) -> Option<usize> {
        self.levels.iter().zip(value).position(|(levels, level)| !levels.contains(level))
    }

    fn requirement_test(&self, expressions: &Expressions) -> impl FnMut(&[i32]) -> bool + use<> {
        let layout = expressions.layout.clone();
        let program = Program::new(&expressions.graph, &layout, &self.requirements);
        let (mut registers, mut controls) = (program.registers.clone(), Vec::new());
        move |value| {
            controls.clear();
            controls.extend(value.iter().map(|&level| f64::from(level)));
            program.run(&mut registers, &layout, Moment::at(0.0), &controls);
            program.outputs.iter().all(|&register| registers[register].abs() > 0.0)
        }
    }
}

pub(crate) fn check_count(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    if found <= limit { Ok(()) } else { Err(Error::TooLarge { what, found: found as u128, limit }) }
}
