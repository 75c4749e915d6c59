//! What the program's quadratic model says about the surroundings of a trajectory.

use super::iterate::Iterate;
use crate::{
    discretisation::Discretisation,
    error::{Error, Stop},
    trajectory::Trajectory,
};

/// The second-order terms of the least cost from each border on, with the parameters fixed. Its matrices have a column for each
/// of the model's own states.
pub struct CostToGo {
    /// For each border. They are empty where there are none.
    pub hessians: Vec<Vec<f64>>,
    /// For each cell: how the mean of each continuous control follows the state. Likewise.
    pub feedback_gains: Vec<Vec<f64>>,
    /// How far each constraint's excess moves, and a cell's cost.
    pub constraint_scales: Vec<f64>,
    pub cost_scale: f64,
    /// About the operations that it took.
    pub work: f64,
}

impl CostToGo {
    /// Around a trajectory that the method has left, with no row stiffer than this many times the whole cost. Without a
    /// stiffness, it has only the scales.
    pub fn new(
        discretisation: &Discretisation,
        trajectory: &Trajectory,
        stiffness: Option<f64>,
        stop: Stop,
    ) -> Result<Self, Error> {
        /// The trajectory stays as it is, but for a variable that lies right on a bound.
        const MARGIN: f64 = 1e-10;
        let is_fixed = vec![true; trajectory.parameters.len()];
        let mut iterate =
            Iterate::new(discretisation, trajectory, [trajectory.barrier, MARGIN], &is_fixed, stop)?;
        let mut cost_to_go = Self {
            hessians: vec![Vec::new(); discretisation.cells() + 1],
            feedback_gains: vec![Vec::new(); discretisation.cells()],
            constraint_scales: iterate.scales.constraints.clone(),
            cost_scale: iterate.scales.cost,
            work: 0.0,
        };
        if let Some(stiffness) = stiffness {
            iterate.evaluator.differentiate(&mut iterate.stages, true)?;
            if iterate.factorise(stiffness * iterate.whole_cost()) {
                cost_to_go.take_factors(&iterate);
            }
        }
        Ok(Self { work: iterate.work(), ..cost_to_go })
    }

    fn take_factors(&mut self, Iterate { discretisation, stages, system, .. }: &Iterate) {
        let states = discretisation.own_states;
        for (cell, (stage, condensed)) in stages[1..].iter().zip(&system.stages[1..]).enumerate() {
            self.hessians[cell] =
                (0..states).flat_map(|k| &condensed.quadratic.curvature(k)[..states]).copied().collect();
            self.feedback_gains[cell] = vec![0.0; discretisation.controls() * states];
            for k in 0..states {
                let mut step = vec![0.0; stage.variables()];
                step[stage.controls + k] = 1.0;
                condensed.complete(stage, 0.0, &mut step);
                for (control, position, length) in stage.modes.iter().flat_map(|mode| mode.free()) {
                    self.feedback_gains[cell][control * states + k] += length * step[position];
                }
            }
        }
    }
}
