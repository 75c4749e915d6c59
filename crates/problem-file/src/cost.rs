//! The kinds of cost that a file can have.

#[cfg(feature = "pde")]
use tvp::{Constrained, Mixture, Outputs};
use tvp::{Cost, GridControl};
#[cfg(feature = "pde")]
use tvp_models_pde::PdeCost;
use tvp_symbolic::shared::{Lowered, Model};

pub(crate) enum FileCost {
    Ode(Box<Model>, Box<Lowered>),
    #[cfg(feature = "pde")]
    Pde(Box<Constrained<PdeCost>>),
    /// One that the program has supplied.
    Own(Box<dyn Cost + Send>),
}

impl FileCost {
    pub fn cost(&self) -> &dyn Cost {
        match self {
            Self::Ode(_, lowered) => lowered.cost(),
            #[cfg(feature = "pde")]
            Self::Pde(cost) => &**cost,
            Self::Own(cost) => &**cost,
        }
    }

    /// The states, or a PDE's outputs, border after border.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, tvp::Error> {
        match self {
            Self::Ode(_, lowered) => lowered.states(control),
            #[cfg(feature = "pde")]
            Self::Pde(cost) => {
                let mut outputs = vec![0.0; (control.grid().cells() + 1) * cost.inner().output_count()];
                cost.inner().mixed_outputs(&Mixture::from(control), &mut outputs)?;
                Ok(outputs)
            }
            Self::Own(_) => Ok(Vec::new()),
        }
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
