//! The kinds of cost that a file can have.

use tvp::{Constrained, ContinuousCost, Cost, GridControl, Mixture, Outputs};
use tvp_models_ode::OdeCost;
#[cfg(feature = "pde")]
use tvp_models_pde::PdeCost;

use crate::dynamics::FileDynamics;

pub(crate) enum Model {
    Ode(Box<Constrained<OdeCost<FileDynamics>>>),
    #[cfg(feature = "pde")]
    Pde(Box<Constrained<PdeCost>>),
    Continuous(ContinuousCost),
    /// One that the program has supplied.
    Own(Box<dyn Cost + Send>),
}

impl Model {
    // Inlined, it would compile the integrators again in each crate that calls it.
    #[inline(never)]
    pub fn cost(&self) -> &dyn Cost {
        match self {
            Self::Ode(cost) => &**cost,
            #[cfg(feature = "pde")]
            Self::Pde(cost) => &**cost,
            Self::Continuous(cost) => cost,
            Self::Own(cost) => &**cost,
        }
    }

    /// The states, or a PDE's outputs, border after border.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, tvp::Error> {
        let model: &dyn Outputs = match self {
            Self::Ode(cost) => cost.inner(),
            #[cfg(feature = "pde")]
            Self::Pde(cost) => cost.inner(),
            Self::Continuous(cost) => return cost.states(control),
            Self::Own(_) => return Ok(Vec::new()),
        };
        let mut states = vec![0.0; (control.grid().cells() + 1) * model.output_count()];
        model.mixed_outputs(&Mixture::from(control), &mut states)?;
        Ok(states)
    }

    /// A note for each hard constraint on states alone that the given initial state breaks.
    pub fn notes_on_the_start(&self) -> Vec<String> {
        let Some(constraints) = self.cost().constraints() else { return Vec::new() };
        let initial = match self {
            #[cfg(feature = "pde")]
            Self::Pde(cost) => cost.inner().initial_outputs(),
            _ => constraints.model().stepper().map_or(Vec::new(), |stepper| stepper.initial_state().to_vec()),
        };
        let note = |constraint: &tvp::Constraint| {
            format!(
                "the initial state breaks the constraint `{}`, which is not tested there",
                constraint.name
            )
        };
        constraints.broken_at_the_start(&initial).into_iter().map(note).collect()
    }
}
