//! The kinds of cost that a file can have.

#[cfg(feature = "pde")]
use tvp::{AdmissibleSet, Constrained, Mixture, Outputs};
use tvp::{Cost, GridControl};
#[cfg(feature = "pde")]
use tvp_models_pde::PdeCost;
#[cfg(feature = "pde")]
use tvp_symbolic::shared::{Comparison, Expressions, ModelConditions, set_default_tolerances_on_outputs};
use tvp_symbolic::shared::{Lowered, Model};

pub(crate) enum FileCost {
    Ode(Box<Model>, Box<Lowered>),
    #[cfg(feature = "pde")]
    Pde(Box<Constrained<PdeCost>>),
    /// One that the program has supplied.
    Own(Box<dyn Cost + Send>),
}

impl FileCost {
    /// The default tolerances go by how far the outputs move under the first and the last admissible value.
    #[cfg(feature = "pde")]
    pub fn of_a_pde(
        cost: PdeCost,
        mut comparisons: Vec<Comparison>,
        mut expressions: Expressions,
        (levels, set): (&[Vec<i32>], &AdmissibleSet),
    ) -> Result<Self, tvp::Error> {
        let mut outputs =
            Vec::from_iter(cost.initial_outputs().into_iter().map(|initial| (initial, [initial; 2])));
        let needs_outputs = comparisons.iter().any(|comparison| comparison.constraint.uses_outputs);
        for index in [0, set.count() as u32 - 1].into_iter().filter(|_| needs_outputs) {
            let course = pde_outputs(&cost, &GridControl::constant(cost.grid(), set, &set[index])?);
            for (k, value) in course.unwrap_or_default().into_iter().enumerate() {
                let [least, most] = &mut outputs[k % cost.output_count()].1;
                (*least, *most) = (least.min(value), most.max(value));
            }
        }
        set_default_tolerances_on_outputs(
            &mut comparisons,
            &mut expressions,
            (levels, cost.grid()),
            &outputs,
        );
        let conditions = ModelConditions::new(&mut expressions, &comparisons);
        Ok(Self::Pde(Box::new(Constrained::new(cost, conditions)?)))
    }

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
            Self::Pde(cost) => pde_outputs(cost.inner(), control),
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

#[cfg(feature = "pde")]
fn pde_outputs(cost: &PdeCost, control: &GridControl) -> Result<Vec<f64>, tvp::Error> {
    let mut outputs = vec![0.0; (control.grid().cells() + 1) * cost.output_count()];
    cost.mixed_outputs(&Mixture::from(control), &mut outputs)?;
    Ok(outputs)
}
