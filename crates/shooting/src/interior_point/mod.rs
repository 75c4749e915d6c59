//! A primal-dual interior-point method with a filter line search, after Wächter and Biegler (2006). Elastic rows and restarts take
//! the place of their restoration phase.

mod cost_to_go;
mod evaluation;
mod filter;
mod iterate;
mod newton;
mod pair;
pub mod rules;
mod scales;
mod stage;
mod step;
#[cfg(test)]
mod tests;
mod tuning;

pub use cost_to_go::CostToGo;
use filter::Filter;
use iterate::Iterate;
use step::Prediction;
use tuning::*;

use crate::{
    discretisation::Discretisation,
    error::{Error, Stop},
    trajectory::Trajectory,
};

/// How far to solve. A *relative barrier* gives μ by its duality gap, as a fraction of what the cost of all cells moves by.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// The relative barrier at which it starts, which is the smaller the nearer the start is to a solution, and that at which it ends.
    pub first_barrier: f64,
    pub last_barrier: f64,
    /// It gives up once the minimum seems to lie above this.
    pub cutoff: f64,
    pub persistence: Persistence,
    /// Whether the result must agree with a plain simulation to the last digits.
    pub closes_defects: bool,
}

/// What the method does when the constraints seem impossible to keep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Persistence {
    /// It ends as if it were cut off.
    GivesUp,
    /// It finds the nearest miss.
    Misses,
    /// It first tries far higher penalties.
    Insists,
}

/// What the method has found.
pub struct Outcome {
    /// The last iterate.
    pub trajectory: Trajectory,
    /// The iterates that were near the minimum for a larger barrier, in their order. They keep away from all bounds.
    central_path: Vec<Trajectory>,
    /// F, and the penalties of any violations.
    pub cost: f64,
    /// About what the barrier adds to that.
    pub duality_gap: f64,
    /// What the cost of all cells moves by.
    pub whole_cost: f64,
    pub ending: Ending,
    /// Whether it breaks a hard constraint, even at its highest penalties, or has given up on one.
    pub is_broken: bool,
    /// Whether the problem has shown that it is not convex.
    pub has_met_concavity: bool,
}

impl Outcome {
    /// Whether it is a local minimum that keeps the constraints.
    pub fn is_a_feasible_minimum(&self) -> bool {
        self.ending == Ending::Converged && !self.is_broken
    }

    /// About the point of the central path at a relative barrier.
    pub fn at_barrier(&self, barrier: f64) -> Trajectory {
        let Some(above) = self.central_path.iter().rposition(|point| point.barrier >= barrier) else {
            return self.central_path.first().unwrap_or(&self.trajectory).clone();
        };
        let (upper, lower) =
            (&self.central_path[above], self.central_path.get(above + 1).unwrap_or(&self.trajectory));
        if lower.barrier >= barrier {
            return lower.clone();
        }
        upper.towards(lower, (upper.barrier - barrier) / (upper.barrier - lower.barrier))
    }
}

/// Why the method ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// At a local minimum.
    Converged,
    /// It cannot get below its cutoff.
    CutOff,
    /// It ran out of steps or of restarts.
    Stalled,
}

/// What to do at an iterate.
enum Decision {
    Step,
    LowerBarrier,
    RaisePenalties,
    End(Ending),
}

/// Solves the [program](crate) over the modes of a trajectory.
pub struct InteriorPoint<'a> {
    iterate: Iterate<'a>,
    options: Options,
    filter: Filter,
    has_raised_penalties: bool,
}

impl<'a> InteriorPoint<'a> {
    /// `is_fixed` says for the first parameters whether each stays as it is.
    pub fn new(
        discretisation: &'a Discretisation<'a>,
        start: &Trajectory,
        is_fixed: &[bool],
        options: Options,
        stop: Stop<'a>,
    ) -> Result<Self, Error> {
        let iterate = Iterate::new(
            discretisation,
            start,
            [options.first_barrier, options.first_barrier.min(WIDEST_MARGIN)],
            is_fixed,
            stop,
        )?;
        let mut method = Self { iterate, options, filter: Filter::default(), has_raised_penalties: false };
        method.reset_filter();
        Ok(method)
    }

    /// About the operations that it has taken.
    pub fn work(&self) -> f64 {
        self.iterate.work()
    }

    /// The present iterate.
    pub fn trajectory(&self) -> Trajectory {
        self.iterate.trajectory()
    }

    /// Minimises, until it has converged or has to give up.
    pub fn solve(&mut self) -> Result<Outcome, Error> {
        let options = self.options;
        let (mut central_path, mut ending, mut short_steps, mut restarts) =
            (Vec::new(), Ending::Stalled, 0, 0);
        for _ in 0..MOST_ITERATIONS {
            let mut prediction = self.newton_step()?;
            match prediction.map_or(Decision::Step, |_| self.decide()) {
                Decision::Step => {}
                Decision::End(own) => {
                    ending = own;
                    break;
                }
                Decision::LowerBarrier => {
                    central_path.push(self.iterate.trajectory());
                    let has_changed = self.iterate.lower_barrier(options.last_barrier)?;
                    self.reset_filter();
                    if has_changed {
                        continue;
                    }
                    prediction = Some(self.iterate.newton_step());
                }
                Decision::RaisePenalties => {
                    self.has_raised_penalties = true;
                    self.restart(PENALTY_GROWTH)?;
                    continue;
                }
            }
            let length = prediction.map(|prediction| self.step(prediction)).transpose()?.flatten();
            short_steps = if length >= Some(SHORT_STEP) { 0 } else { short_steps + 1 };
            if length.is_some() && short_steps < MOST_SHORT_STEPS {
                continue;
            }
            // A step that fails near the minimum fails of rounding.
            if restarts == MOST_RESTARTS
                || (length.is_none() && self.iterate.relative_barrier() <= NEARLY_DONE)
            {
                break;
            }
            if options.persistence == Persistence::GivesUp
                && central_path.is_empty()
                && self.work() > NEGLIGIBLE_WORK
            {
                ending = Ending::CutOff;
                break;
            }
            self.restart(1.0)?;
            (restarts, short_steps) = (restarts + 1, 0);
        }
        let is_broken = self.iterate.breaks_a_row()
            || (ending == Ending::CutOff && short_steps > 0 && central_path.is_empty());
        if options.closes_defects && ending != Ending::CutOff && !is_broken {
            self.close_defects()?;
        }
        let iterate = &self.iterate;
        Ok(Outcome {
            trajectory: iterate.trajectory(),
            central_path,
            cost: iterate.merit.cost,
            duality_gap: iterate.duality_gap(),
            whole_cost: iterate.whole_cost(),
            ending,
            is_broken,
            has_met_concavity: iterate.has_met_concavity,
        })
    }

    /// `None` if the quadratic model has no minimum under any inertia correction.
    fn newton_step(&mut self) -> Result<Option<Prediction>, Error> {
        let iterate = &mut self.iterate;
        iterate.evaluator.differentiate(&mut iterate.stages, true)?;
        Ok(iterate.factorise(f64::INFINITY).then(|| iterate.newton_step()))
    }

    fn decide(&self) -> Decision {
        let (Self { iterate, options, .. }, merit) = (self, &self.iterate.merit);
        let (barrier, gap) = (iterate.relative_barrier(), iterate.duality_gap());
        if !(merit.largest_residual <= NEAR_RESIDUAL * barrier.min(1.0).sqrt()
            && iterate.decrement() <= NEAR * gap)
        {
            return Decision::Step;
        }
        // Within a factor of 2 of the last barrier, one more would not be worth its steps.
        let (is_broken, is_last) = (iterate.breaks_a_row(), barrier <= 2.0 * options.last_barrier);
        let insists = options.persistence == Persistence::Insists;
        // On the central path the minimum lies one duality gap below the cost, and near it less than two.
        if merit.cost - 2.0 * gap > options.cutoff {
            Decision::End(Ending::CutOff)
        } else if is_broken && insists && !self.has_raised_penalties {
            if barrier * PENALTY_GROWTH <= 1.0 || is_last {
                Decision::RaisePenalties
            } else {
                Decision::LowerBarrier
            }
        } else if is_last
            || (is_broken
                && gap <= merit.penalties * if insists { MISS_ACCURACY } else { ROUGH_MISS_ACCURACY })
        {
            Decision::End(Ending::Converged)
        } else {
            Decision::LowerBarrier
        }
    }

    /// Returns the length of the step, if the filter accepts one.
    fn step(&mut self, prediction: Prediction) -> Result<Option<f64>, Error> {
        let (old, prediction) = (self.iterate.merit, self.iterate.correct(prediction));
        self.iterate.line_search(&prediction, |new, predicted| self.filter.accepts(&old, new, predicted))
    }

    fn restart(&mut self, penalty_growth: f64) -> Result<(), Error> {
        self.iterate.restart(penalty_growth).map(|()| self.reset_filter())
    }

    fn reset_filter(&mut self) {
        self.filter = Filter::new(&self.iterate.merit, self.iterate.stages.len(), self.iterate.scales.cost);
    }

    /// Steps on the exact model for as long as that halves the infeasibility.
    fn close_defects(&mut self) -> Result<(), Error> {
        self.iterate.end_smoothing()?;
        while self.iterate.merit.largest_residual > CLOSED {
            let (Some(prediction), goal) = (self.newton_step()?, self.iterate.merit.infeasibility / 2.0)
            else {
                break;
            };
            if self
                .iterate
                .line_search(&prediction, |new, _| new.is_finite() && new.infeasibility < goal)?
                .is_none()
            {
                break;
            }
        }
        Ok(())
    }
}
