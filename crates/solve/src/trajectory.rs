use tvp::{Continuous, Grid, GridControl};
use tvp_problem_file::{Bound, Curve, ProblemFile, shared::FileInternals};

use crate::Error;

/// What a quantity is in its problem.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// An integer control.
    Integer,
    /// A continuous control.
    Continuous,
    /// A state, or a PDE's output or measure of its field.
    State,
    /// A series.
    Series,
    /// An unknown parameter.
    Parameter,
    /// A definition.
    Definition,
}

/// A column of `trajectory.csv`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Quantity {
    /// Its name in the problem.
    pub name: String,
    /// What it is.
    pub role: Role,
    /// Its value at each cell border.
    pub values: Vec<f64>,
    /// Whether each value holds for the cell that follows. The last then only repeats the one before it.
    pub is_held: bool,
}

/// A problem's quantities under a control.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// The cells.
    pub grid: Grid,
    /// In the order of the [`Role`]s.
    pub quantities: Vec<Quantity>,
    /// The constraints that can be drawn beside a state.
    pub bounds: Vec<Bound>,
}

impl Trajectory {
    /// The values of a quantity: one for each cell if it is held, as a control is, and else for each border.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        let quantity = self.quantities.iter().find(|quantity| quantity.name == name)?;
        quantity.values.get(..self.grid.cells() + usize::from(!quantity.is_held))
    }

    /// `see_field` gets each border with a PDE's field there.
    pub(crate) fn new(
        file: &ProblemFile,
        control: &GridControl,
        see_field: impl FnMut(usize, &[f64]),
    ) -> Result<Self, Error> {
        let grid = control.grid().clone();
        let held = |name: &String, role: Role, mut values: Vec<f64>| {
            values.resize(grid.cells() + 1, values[values.len() - 1]);
            Quantity { name: name.clone(), role, values, is_held: true }
        };
        let of_curve = |role: Role| {
            move |Curve { name, values, is_held, .. }: Curve| Quantity { name, role, values, is_held }
        };
        let Continuous { controls, parameters, .. } =
            file.cost().continuous().map(|cost| cost.values().clone()).unwrap_or_default();
        let mut quantities = Vec::new();
        for (k, name) in file.control_names().iter().enumerate() {
            quantities.push(held(
                name,
                Role::Integer,
                control.values().map(|value| value[k].into()).collect(),
            ));
        }
        for (name, values) in file.continuous_names().iter().zip(controls) {
            quantities.push(held(name, Role::Continuous, values));
        }
        quantities.extend(file.states(control)?.into_iter().map(of_curve(Role::State)));
        quantities.extend(measures_of_the_field(file, control, see_field)?);
        quantities.extend(file.series().into_iter().map(of_curve(Role::Series)));
        for (name, value) in file.unknown_names().iter().zip(parameters) {
            quantities.push(held(name, Role::Parameter, vec![value]));
        }
        for mut definition in file.definitions(control)? {
            // The clock times keep their column.
            if definition.name == "clock" && file.clock().is_some() {
                definition.name.push('_');
            }
            quantities.push(of_curve(Role::Definition)(definition));
        }
        Ok(Self { grid, quantities, bounds: file.bounds(control)? })
    }

    pub(crate) fn with_role(&self, role: Role) -> Vec<&Quantity> {
        self.quantities.iter().filter(|quantity| quantity.role == role).collect()
    }
}

fn measures_of_the_field(
    file: &ProblemFile,
    control: &GridControl,
    mut see_field: impl FnMut(usize, &[f64]),
) -> Result<Vec<Quantity>, Error> {
    let Some(field) = file.field() else { return Ok(Vec::new()) };
    let mut quantities = ["field minimum", "field maximum", "field deviation"].map(|name| Quantity {
        name: name.into(),
        role: Role::State,
        values: Vec::new(),
        is_held: false,
    });
    let simulated = field.visit(control, &mut |border, values, deviation| {
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let most = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let measures = [least, most, deviation];
        quantities.iter_mut().zip(measures).for_each(|(quantity, measure)| quantity.values.push(measure));
        see_field(border, values);
    });
    simulated.map_err(Error::other)?;
    Ok(quantities.into())
}
