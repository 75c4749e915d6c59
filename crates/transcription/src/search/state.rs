//! What the stages of the search share: the incumbent, the bound, and the work so far.

use tvp_milp::{Error, Outcome, Program, Status};

use super::{Confirm, Settings, diving::PartSolver, reduced::Reduced, tuning};
use crate::transcription::Transcription;

/// An objective this near its bound, as a fraction of its size or of a typical cost, is optimal.
const ROUNDING: f64 = 1e-9;
/// For simulating a plan, for each nonzero of its program.
const WORK_OF_CONFIRMING: f64 = 100.0;
/// The most of the work that goes into that, in a large program.
const BUDGET_FOR_CONFIRMING: f64 = 0.1;

/// Why the search goes no further.
pub enum Halt {
    Ended(Status),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Search<'a, 'b> {
    pub settings: Settings<'a>,
    pub transcription: &'a Transcription,
    pub reduced: Reduced<'a>,
    /// The best values so far. Like the objective and the bound, they are those of the reduced program.
    pub incumbent: Option<Vec<f64>>,
    /// Those of the latest relaxation.
    pub relaxed: Option<Vec<f64>>,
    pub objective: f64,
    pub bound: f64,
    pub work: f64,
    /// The work that the search plans with.
    pub budget: f64,
    confirm: Confirm<'b>,
    /// The work when it last saw values, and whether the incumbent has changed since.
    confirmed_at: f64,
    is_unconfirmed: bool,
}

impl<'a, 'b> Search<'a, 'b> {
    /// Returns `None` if the presolve finds the program infeasible.
    pub fn new(
        transcription: &'a Transcription,
        settings: Settings<'a>,
        confirm: Confirm<'b>,
    ) -> Option<Self> {
        let reduced = Reduced::new(transcription, settings.monitor)?;
        let budget =
            settings.effort * tuning::budget(reduced.program.rows().len(), settings.engine.adds_cuts());
        let (objective, bound) = (f64::INFINITY, f64::NEG_INFINITY);
        Some(Self {
            settings,
            transcription,
            reduced,
            incumbent: None,
            relaxed: None,
            objective,
            bound,
            work: 0.0,
            budget,
            confirm,
            confirmed_at: f64::NEG_INFINITY,
            is_unconfirmed: false,
        })
    }

    pub fn into_outcome(self, status: Status) -> Outcome {
        if let Some(values) = self.incumbent.as_ref().filter(|_| self.is_unconfirmed) {
            (self.confirm)(&self.reduced.to_original(values), self.objective * self.reduced.objective_unit());
        }
        let mut outcome = Outcome::new(status);
        if status == Status::Stopped && self.incumbent.is_none() {
            self.settings.unrounded.set(self.relaxed.as_ref().map(|values| self.reduced.to_original(values)));
        }
        outcome.values = self.incumbent.as_ref().map(|values| self.reduced.to_original(values));
        (outcome.bound, outcome.work) =
            (self.bound.min(self.objective) * self.reduced.objective_unit(), self.work);
        outcome
    }

    /// Reports the progress, and halts if the gap has closed or the monitor asks for it.
    pub fn check(&self) -> Result<(), Halt> {
        let (unit, gap) = (self.reduced.objective_unit(), self.objective - self.bound);
        self.settings.monitor.progress(unit * self.objective, unit * self.bound.min(self.objective));
        Err(Halt::Ended(match () {
            () if self.incumbent.is_none() && self.bound == f64::INFINITY => Status::Infeasible,
            () if self.incumbent.is_some() && gap <= self.rounding() => Status::Optimal,
            () if self.incumbent.is_some() && gap <= self.settings.gap * self.objective.abs() => {
                Status::WithinGap
            }
            () if self.settings.monitor.should_stop() => Status::Stopped,
            () => return Ok(()),
        }))
    }

    /// Whether the program is too large for the embedded simplex method, and the engine can take large parts of it.
    pub fn relies_on_the_engine(&self) -> bool {
        self.settings.engine.adds_cuts() && !self.reduced.is_small()
    }

    /// A smaller difference of objectives is none.
    pub fn rounding(&self) -> f64 {
        ROUNDING * if self.objective.is_finite() { self.objective.abs().max(1.0) } else { 1.0 }
    }

    pub fn raise_bound(&mut self, bound: f64) -> Result<(), Halt> {
        self.bound = self.bound.max(bound);
        self.check()
    }

    /// Takes values with whole integers if they are the best so far. Returns `false` if the true model refutes them for
    /// their kinks. Those then have integer sides, so that trying again is worth while.
    pub fn offer(&mut self, mut values: Vec<f64>) -> Result<bool, Halt> {
        let objective = self.reduced.program.objective(&values);
        if objective >= self.objective - self.rounding() {
            return Ok(true);
        }
        let work = WORK_OF_CONFIRMING * self.transcription.program.nonzeros() as f64;
        // A long plan gains in many small steps, and simulating each would take longer than finding it.
        self.is_unconfirmed = !self.reduced.is_small()
            && !self.reduced.has_continuous_sides()
            && self.work < self.confirmed_at + work / BUDGET_FOR_CONFIRMING;
        if self.is_unconfirmed {
            (self.incumbent, self.objective) = (Some(values), objective);
            return self.check().map(|()| true);
        }
        (self.confirmed_at, self.work) = (self.work, self.work + work);
        let is_confirmed =
            (self.confirm)(&self.reduced.to_original(&values), objective * self.reduced.objective_unit());
        let inexact = self.reduced.settle_sides(&mut values);
        if !is_confirmed && !inexact.is_empty() {
            self.reduced.require_sides(&inexact);
            return Ok(false);
        }
        (self.incumbent, self.objective) = (Some(values), objective);
        self.check().map(|()| true)
    }

    /// Lets a step solve smaller programs, and counts its work.
    pub fn with_part_solver<T>(&mut self, step: impl FnOnce(&mut PartSolver, &Program) -> T) -> T {
        let mut solver = PartSolver::new(self.settings.engine, self.settings.monitor);
        let result = step(&mut solver, &self.reduced.program);
        self.work += solver.work;
        result
    }
}
