//! Local search from one schedule.

use tvp::{Cost, Evaluation, GridControl, Mixture, Schedule};
use tvp_bellman::Subproblem;
use tvp_switching::Smoothed;

use super::{
    Ingredient,
    level::{Candidate, Level},
};
use crate::{Error, error::if_finite, paper::whole_run_budget};

/// Beyond this, switches are too many to treat one by one.
pub(super) const MOST_SWITCHES: usize = 60;

/// A feasible control on a level's grid, and its objective.
pub(super) struct Iterate {
    pub control: GridControl,
    pub evaluation: Evaluation,
}

impl Iterate {
    pub fn candidate(self) -> Candidate {
        Candidate { schedule: self.control.to_schedule(), evaluation: self.evaluation }
    }
}

impl Level<'_> {
    /// Newton steps on the switching times of a schedule, which is first made feasible. Returns
    /// `None` if the cost is not finite or the switches are too many.
    pub fn tune_times(&self, schedule: &Schedule) -> Result<Option<Candidate>, Error> {
        let is_feasible = self.exact.schedule_breaches(schedule)?.is_empty();
        let schedule = if is_feasible { schedule.minimal() } else { self.nearest(schedule)?.to_schedule() };
        let switches = schedule.switching_times().len();
        if switches > MOST_SWITCHES || !self.uses(Ingredient::Newton) {
            return Ok(None);
        }
        let mut settings = tvp_switching::Settings::default();
        settings.quasi_newton = true;
        settings.tolerance = 0.05 / self.cells() as f64;
        settings.max_iterations = 30 + switches;
        match tvp_switching::refine_until(
            &self.exact,
            &Smoothed::new(&self.cost),
            &schedule,
            &settings,
            &|| self.run.should_stop(),
        ) {
            Ok(refined) => {
                self.cost.charge(refined.iterations as f64 * (5000.0 + 30.0 * (switches as f64).powi(3)));
                Ok(Some(Candidate { schedule: refined.schedule, evaluation: refined.evaluation }))
            }
            Err(tvp_switching::Error::Input(error)) => if_finite(Err(error)),
            Err(_) => Ok(None),
        }
    }

    /// Puts a schedule on the grid. Returns `None` if the cost is not finite there.
    pub fn round(&self, schedule: &Schedule) -> Result<Option<Iterate>, Error> {
        let control = self.nearest(schedule)?;
        Ok(self.evaluate(&control)?.map(|evaluation| Iterate { control, evaluation }))
    }

    /// The solution of the subproblem without a budget. Returns `None` if the gradient is not finite.
    pub fn linear_optimum(&self, control: &GridControl) -> Result<Option<Schedule>, Error> {
        let stop = || self.run.should_stop();
        self.cost.charge(self.subproblem_work);
        if_finite(self.cell_costs(control).and_then(|costs| {
            let subproblem = Subproblem::from_costs(control, &costs, u64::MAX).with_stop(&stop);
            self.with_solver(|solver| Ok(solver.solve(subproblem)?.control.to_schedule()))
        }))
    }

    pub fn cell_costs(&self, control: &GridControl) -> Result<Vec<f64>, Error> {
        let mut costs = vec![0.0; self.cells() * self.problem.set().count()];
        self.cost.cell_costs(&Mixture::from(control), &mut costs)?;
        Ok(costs)
    }

    /// A budget for a small step: a few cells per switch, or a whole minimum run.
    fn small_budget(&self, control: &GridControl) -> u64 {
        let (set, indices) = (control.set(), control.to_schedule().indices().to_vec());
        let jumps = indices.windows(2).map(|pair| tvp::Norm::ONE.jump(&set[pair[0]], &set[pair[1]]));
        let nearest =
            set.values().skip(1).map(|value| tvp::Norm::ONE.jump(&set[0], value)).fold(f64::MAX, f64::min);
        ((jumps.sum::<f64>() + 4.0 * nearest) as u64).max(whole_run_budget(&self.problem))
    }

    /// Trust-region steps from `scale` times the small budget, and then shifts of the switches. Each
    /// gets about `allowance` operations.
    pub fn improve(
        &self,
        iterate: &mut Iterate,
        scale: u64,
        allowance: f64,
        most_steps: usize,
    ) -> Result<(), Error> {
        let steps =
            self.affordable(allowance, self.cost.gradient_work + 3.0 * self.subproblem_work, 1..most_steps);
        self.descend(iterate, self.small_budget(&iterate.control).saturating_mul(scale), steps)?;
        self.shift_switches(iterate, self.affordable(allowance, 0.4 * self.cost.gradient_work, 6..1000))
    }

    /// At most `steps` trust-region steps, with a budget that follows the last accepted one.
    fn descend(&self, iterate: &mut Iterate, mut budget: u64, steps: usize) -> Result<(), Error> {
        for _ in 0..if self.uses(Ingredient::TrustRegion) { steps } else { 0 } {
            let step = self.cell_costs(&iterate.control).and_then(|costs| self.step(iterate, &costs, budget));
            let Some((next, distance)) = if_finite(step)?.flatten() else { break };
            *iterate = next;
            budget = distance.saturating_mul(3).max(whole_run_budget(&self.problem));
        }
        Ok(())
    }

    fn step(
        &self,
        iterate: &Iterate,
        costs: &[f64],
        mut budget: u64,
    ) -> Result<Option<(Iterate, u64)>, Error> {
        let stop = || self.run.should_stop();
        self.with_solver(|solver| {
            let mut table =
                solver.table(Subproblem::from_costs(&iterate.control, costs, budget).with_stop(&stop))?;
            while !stop() {
                self.cost.charge(self.subproblem_work);
                let step = table.solve(budget)?;
                self.run.note_scope(step.scope);
                if step.decrease <= 0.0 {
                    break;
                }
                let gains = |trial: &Evaluation| {
                    iterate.evaluation.objective - trial.objective >= 0.1 * step.decrease
                };
                if let Some(evaluation) = self.evaluate(step.control)?.filter(gains) {
                    return Ok(Some((Iterate { control: step.control.clone(), evaluation }, step.distance)));
                }
                budget = if step.distance > 16 { step.distance / 4 } else { step.distance / 2 };
            }
            Ok(None)
        })
    }

    /// Moves single switches and neighbouring pairs by a cell while that gains. A linear model
    /// misjudges such moves where their effects nearly cancel.
    pub fn shift_switches(&self, iterate: &mut Iterate, attempts: usize) -> Result<(), Error> {
        const SHIFTS: [[f64; 2]; 6] =
            [[1.0, 0.0], [-1.0, 0.0], [1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]];
        let (grid, mut schedule) = (self.problem.grid(), iterate.control.to_schedule());
        if schedule.switching_times().len() > MOST_SWITCHES || !self.uses(Ingredient::CellShifts) {
            return Ok(());
        }
        let mut failures = 0;
        for attempt in 0..attempts {
            let mut times = schedule.switching_times().to_vec();
            if failures >= SHIFTS.len() * times.len() || self.run.should_stop() {
                break;
            }
            failures += 1;
            let (switch, shifts) = (attempt / SHIFTS.len() % times.len(), SHIFTS[attempt % SHIFTS.len()]);
            for (time, shift) in times[switch..].iter_mut().zip(shifts) {
                *time = grid.border(grid.nearest_border(*time + shift * grid.step()));
            }
            let Ok(control) = schedule.with_switching_times(&times).and_then(|moved| moved.to_grid(grid))
            else {
                continue;
            };
            if self.problem.breaches(&control)?.is_empty()
                && let Some(evaluation) =
                    self.evaluate(&control)?.filter(|trial| trial.objective < iterate.evaluation.objective)
            {
                (schedule, failures) = (control.to_schedule(), 0);
                *iterate = Iterate { control, evaluation };
            }
        }
        Ok(())
    }
}
