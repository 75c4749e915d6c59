//! An ODE's costs for all values of its unknowns.

use std::sync::Arc;

use tvp::{
    Conditions, Constrained, Constraint, Continuous, ContinuousCost, Cost, Error, Grid, Site, Unknown,
    Unknowns,
    shared::{CellMap, Family, even_fraction},
};

use super::held::{HeldConditions, HeldDynamics, Holding};
use crate::{
    Dynamics, Integrator, OdeCost,
    sensitivities::{Sensitivities, SmoothModel},
};

/// The model's own initial state and the end time, given the parameters.
type Boundary = dyn Fn(&[f64]) -> (Vec<f64>, f64) + Send + Sync;

type Guess = dyn Fn(f64) -> f64 + Send + Sync;

/// An ODE that has its unknowns as further states that do not move. After the model's own come the parameters, the
/// continuous controls, and last the end of the grid.
pub struct OpenOde<D, C> {
    /// The rates and the costs.
    pub dynamics: Arc<D>,
    /// The constraints.
    pub conditions: Arc<C>,
    /// All of those with their derivatives.
    pub smooth: Arc<dyn SmoothModel>,
    /// The ranges of the unknowns.
    pub unknowns: Unknowns,
    /// What the parameters decide about the start and the end.
    pub boundary: Box<Boundary>,
    /// Its start and its cells count.
    pub grid: Grid,
    /// How it is integrated.
    pub integrator: Integrator,
    /// For each of the model's own states, its likely value at a time, if that is known.
    pub guesses: Vec<Option<Box<Guess>>>,
    /// For each parameter, whether it is known to move a jump.
    pub jumping: Vec<bool>,
    /// As [`Family::has_data_in_time`].
    pub has_data_in_time: bool,
}

struct OdeFamily<D, C> {
    ode: OpenOde<D, C>,
    constraints: Vec<Constraint>,
}

impl<D: Dynamics + 'static, C: Conditions + 'static> OpenOde<D, C> {
    /// Its cost at the guesses.
    pub fn into_cost(self) -> Result<ContinuousCost, Error> {
        let mut constraints = self.conditions.constraints();
        // Three points on a line through the ranges, which no simple relation between parameters follows.
        let [first, second, third] =
            [0.0, 0.31, 0.77].map(|shift| self.sides_at_the_start(shift, constraints.len()));
        for (k, constraint) in constraints.iter_mut().enumerate() {
            constraint.uses_cell |= constraint.uses_controls;
            constraint.starts_unknown = first[k] != second[k] || first[k] != third[k];
        }
        ContinuousCost::new(Arc::new(OdeFamily { ode: self, constraints }))
    }

    fn sides_at_the_start(&self, shift: f64, count: usize) -> Vec<[f64; 2]> {
        let within = |(k, unknown): (usize, &Unknown)| {
            unknown.min() + (unknown.max() - unknown.min()) * even_fraction(shift, k + 1)
        };
        let parameters: Vec<f64> = self.unknowns.parameters.iter().enumerate().map(within).collect();
        let (mut state, end) = (self.boundary)(&parameters);
        state.extend(parameters.into_iter().chain(self.unknowns.controls.iter().map(Unknown::guess)));
        state.push(end);
        let (controls, mut sides) = (vec![0.0; self.dynamics.dimension()], vec![[0.0; 2]; count]);
        let site =
            Site::new(self.grid.start(), self.grid.start() + self.grid.step() / 2.0, &state, &controls);
        self.conditions.sides(&mut Default::default(), &site, &mut sides);
        sides
    }
}

impl<D: Dynamics + 'static, C: Conditions + 'static> Family for OdeFamily<D, C> {
    fn unknowns(&self) -> &Unknowns {
        &self.ode.unknowns
    }

    fn initial_state(&self, parameters: &[f64]) -> Vec<f64> {
        (self.ode.boundary)(parameters).0
    }

    fn grid(&self, parameters: &[f64]) -> Result<Grid, Error> {
        Grid::new(self.ode.grid.start(), (self.ode.boundary)(parameters).1, self.ode.grid.cells())
    }

    fn moves_a_jump(&self, parameter: usize) -> bool {
        self.ode.jumping.get(parameter) == Some(&true)
    }

    fn has_data_in_time(&self) -> bool {
        self.ode.has_data_in_time
    }

    fn state_guesses(&self, grid: &Grid) -> Vec<Option<Vec<f64>>> {
        let at_the_borders =
            |guess: &Guess| (0..=grid.cells()).map(|border| guess(grid.border(border))).collect();
        self.ode.guesses.iter().map(|guess| guess.as_deref().map(at_the_borders)).collect()
    }

    fn held(&self, values: &Continuous) -> Result<Box<dyn Cost + Send>, Error> {
        let grid = self.grid(&values.parameters)?;
        let holding = Arc::new(Holding { values: values.clone(), grid: grid.clone() });
        let dynamics = HeldDynamics {
            inner: self.ode.dynamics.clone(),
            initial: self.initial_state(&values.parameters),
            holding: holding.clone(),
        };
        let cost = OdeCost::new(dynamics, &grid, self.ode.integrator)?;
        let conditions = HeldConditions {
            inner: self.ode.conditions.clone(),
            constraints: self.constraints.clone(),
            holding,
        };
        Ok(Box::new(Constrained::new(cost, conditions)?))
    }

    fn cell_map(&self, grid: &Grid) -> Result<Box<dyn CellMap + '_>, Error> {
        Ok(Box::new(Sensitivities::new(&*self.ode.smooth, self.ode.integrator, grid)?))
    }
}
