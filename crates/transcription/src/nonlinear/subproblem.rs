//! One mixed-integer subproblem: its program, its trust region, and its search.

use tvp_milp::{
    Monitor, Outcome, Program, Request, Status,
    shared::{INTEGRALITY, Relay},
};

use super::{Incumbent, Method};
use crate::{
    affine::Affine,
    options::Goal,
    search::{self, search_next},
};

/// What a subproblem has given.
pub struct Step {
    pub outcome: Outcome,
    /// By how much its solution beats the incumbent's integers there.
    pub predicted: f64,
}

impl<'a> Method<'a, '_> {
    /// The L¹ distance from the incumbent, of the integer controls that are at an end of their range there.
    pub(super) fn distance(&self) -> Affine {
        let Some(Incumbent { values, .. }) = &self.incumbent else { return Affine::default() };
        let (columns, controls) =
            (self.approximation.linear.columns(), self.transcription.variables.integers.iter().flatten());
        let of_column = |&(k, _): &(usize, f64)| match values[k].round() {
            value if value <= columns[k].lower + INTEGRALITY => Affine::column(k) - value,
            value if value >= columns[k].upper - INTEGRALITY => -Affine::column(k) + value,
            _ => Affine::default(),
        };
        controls.flat_map(|control| &control.terms).map(of_column).sum()
    }

    /// Its slopes are those at this fraction of the way from the incumbent to the relaxed solution.
    pub(super) fn subproblem(&self, blend: f64, radius: f64) -> Program {
        let mut program = match (&self.incumbent, &self.relaxed) {
            (Some(Incumbent { values, .. }), Some(relaxed)) if blend > 0.0 => {
                let between = Vec::from_iter(
                    values.iter().zip(relaxed).map(|(own, other)| own + blend * (other - own)),
                );
                self.approximation.subproblem_with_slopes_from(&between, values)
            }
            _ => self.approximation.subproblem(),
        };
        if radius.is_finite() {
            let Affine { constant, terms } = self.distance();
            program.add_row(terms, f64::NEG_INFINITY, radius - constant);
        }
        program
    }

    pub(super) fn solve_subproblem(&mut self, program: Program, is_relaxation: bool, share: f64) -> Step {
        let start =
            self.incumbent.as_ref().and_then(|incumbent| self.with_integers_of(&program, &incumbent.values));
        let is_first = self.subproblems == 0 && self.incumbent.is_none();
        self.subproblems += 1;
        let before = start.as_ref().map_or(self.objective(), |start| program.objective(start));
        self.transcription.program = program;
        let monitor = self.progress(is_relaxation);
        let settings =
            search::Settings { monitor: &monitor, start: start.as_deref(), ..self.task.search_settings() };
        // The first has too few tangents for its bound to be worth any work.
        (self.sequence.share, self.sequence.wants_bound) = (share, is_relaxation && !is_first);
        // The simulation cannot confirm values whose curves have defects. So the first search trusts the kinks, which are
        // mostly exact, and the later ones do not.
        let outcome = search_next(&self.transcription, settings, &mut |_, _| is_first, &mut self.sequence);
        // A failure of the engine only costs this subproblem.
        let outcome = outcome.unwrap_or_else(|_| Outcome::new(Status::WorkLimit));
        if is_relaxation && outcome.bound.is_finite() {
            self.bound = self.bound.max(outcome.bound);
        }
        self.open_bound = Some(outcome.bound).filter(|_| outcome.status == Status::WorkLimit);
        let after =
            outcome.values.as_ref().map_or(before, |values| self.transcription.program.objective(values));
        Step { outcome, predicted: before - after }
    }

    /// The best values of a program with the same integers as these.
    fn with_integers_of(&self, program: &Program, values: &[f64]) -> Option<Vec<f64>> {
        let (mut fixed, mut request) = (program.relaxed(), Request::new());
        for ((column, own), value) in fixed.columns_mut().iter_mut().zip(program.columns()).zip(values) {
            if own.is_integer {
                column.fix(value.round());
            }
        }
        request.monitor = &self.task.stop_only;
        self.task.engine.solve(&fixed, &request).ok()?.values
    }

    pub(super) fn report_progress(&self) {
        self.progress(true).progress(self.objective(), self.bound);
    }

    /// Shows a subproblem's bound only if that holds for the model.
    fn progress(&self, is_relaxation: bool) -> impl Monitor + use<'a> {
        let monitor = if self.goal == Goal::Objective { self.task.monitor } else { &self.task.stop_only };
        let objective = self.judge.feasible().map_or(f64::INFINITY, |best| best.evaluation.objective);
        let proven = self.bound;
        Relay(monitor, move |_, bound: f64| {
            (objective, if is_relaxation { bound.max(proven) } else { proven }.min(objective))
        })
    }
}
