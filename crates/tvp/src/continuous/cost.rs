use std::sync::Arc;

use super::{CellMap, Continuous, Unknowns};
use crate::{Batch, Constraints, Cost, CostError, Error, Grid, GridControl, Mixture, ScheduleCost, Stepper};

/// The costs that a model has for all values of its unknowns. Outside the stability promise.
pub trait Family: Send + Sync {
    /// The unknowns.
    fn unknowns(&self) -> &Unknowns;

    /// The model's own state at the start.
    fn initial_state(&self, parameters: &[f64]) -> Vec<f64>;

    /// The grid, whose end may depend on the parameters.
    fn grid(&self, parameters: &[f64]) -> Result<Grid, Error>;

    /// Whether the cost is known to jump with a parameter, which no derivative shows.
    fn moves_a_jump(&self, parameter: usize) -> bool;

    /// Whether it is known to have data or jumps in absolute time, which stay with their cells when those are stretched.
    fn has_data_in_time(&self) -> bool;

    /// For each of the model's own states, its likely value at each border of a grid, if the model says so.
    fn state_guesses(&self, grid: &Grid) -> Vec<Option<Vec<f64>>>;

    /// The cost of the integer controls, with the unknowns at these values.
    fn held(&self, values: &Continuous) -> Result<Box<dyn Cost + Send>, Error>;

    /// The cells of `grid` as functions of the state and the unknowns.
    ///
    /// Where the parameters give another end, the cells are stretched to it. What jumps in time, and all
    /// data, then stays with the cells of `grid`.
    fn cell_map(&self, grid: &Grid) -> Result<Box<dyn CellMap + '_>, Error>;
}

/// A cost with continuous controls or unknown parameters, and values at which it holds them.
///
/// As a [`Cost`], it is that of the integer controls for the values that it holds, which are the guesses at
/// first. The default strategy starts from those, and chooses better ones. `tvp-models-ode` and
/// `tvp-problem-file` make such costs.
pub struct ContinuousCost {
    family: Arc<dyn Family>,
    values: Continuous,
    held: Box<dyn Cost + Send>,
}

impl ContinuousCost {
    /// The most that the cells times the continuous controls may be.
    const MAX_VALUES: usize = 100_000_000;

    /// A family's cost at the guesses.
    #[doc(hidden)]
    pub fn new(family: Arc<dyn Family>) -> Result<Self, Error> {
        let unknowns = family.unknowns();
        let cells = family.grid(&unknowns.guesses(0).parameters)?.cells();
        let (found, limit) = (cells as u128 * unknowns.controls.len() as u128, Self::MAX_VALUES);
        if found > limit as u128 {
            return Err(Error::TooLarge { what: "cells times continuous controls", found, limit });
        }
        let values = unknowns.guesses(cells);
        Ok(Self { held: family.held(&values)?, values, family })
    }

    /// The ranges of the unknowns.
    pub fn unknowns(&self) -> &Unknowns {
        self.family.unknowns()
    }

    /// The values that it holds.
    pub fn values(&self) -> &Continuous {
        &self.values
    }

    /// The same cost at other values. With a free end time, its grid is the one that they give.
    pub fn holding(&self, values: &Continuous) -> Result<Self, Error> {
        self.unknowns().check(values, self.grid().cells())?;
        Ok(Self { held: self.family.held(values)?, values: values.clone(), family: self.family.clone() })
    }

    /// The state at each cell border, border after border.
    pub fn states(&self, control: &GridControl) -> Result<Vec<f64>, Error> {
        self.grid().check_same(control.grid())?;
        let Some(mut stepper) = self.stepper() else { return Ok(Vec::new()) };
        let mut state = stepper.initial_state().to_vec();
        let mut states = state.clone();
        for (cell, controls) in control.to_reals().chunks_exact(control.set().dimension()).enumerate() {
            stepper.advance(cell, &mut Batch::new(&mut state, controls, &mut [0.0]))?;
            states.extend(&state);
        }
        Ok(states)
    }

    /// What the solvers need.
    #[doc(hidden)]
    pub fn family(&self) -> &dyn Family {
        &*self.family
    }
}

impl Cost for ContinuousCost {
    fn grid(&self) -> &Grid {
        self.held.grid()
    }

    fn dimension(&self) -> usize {
        self.held.dimension()
    }

    fn value(&self, control: &[f64]) -> Result<f64, CostError> {
        self.held.value(control)
    }

    fn gradient(&self, control: &[f64], gradient: &mut [f64]) -> Result<f64, CostError> {
        self.held.gradient(control, gradient)
    }

    fn mixed_value(&self, mixture: &Mixture) -> Result<f64, CostError> {
        self.held.mixed_value(mixture)
    }

    fn cell_costs(&self, mixture: &Mixture, costs: &mut [f64]) -> Result<f64, CostError> {
        self.held.cell_costs(mixture, costs)
    }

    fn stepper(&self) -> Option<Box<dyn Stepper + '_>> {
        self.held.stepper()
    }

    fn constraints(&self) -> Option<Constraints<'_>> {
        self.held.constraints()
    }

    fn continuous(&self) -> Option<&ContinuousCost> {
        Some(self)
    }

    fn off_grid(&self) -> Option<Box<dyn ScheduleCost + '_>> {
        self.held.off_grid()
    }

    fn operations_per_cell(&self) -> f64 {
        self.held.operations_per_cell()
    }

    fn is_convex(&self) -> bool {
        self.held.is_convex()
    }
}
