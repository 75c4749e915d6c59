//! Whole values for a program near those of its relaxation. Nothing here knows the search, so it can run on any thread.

use std::collections::BTreeMap;

use tvp_milp::{
    Embedded, Engine, Monitor, Outcome, Program, Request, Status,
    shared::{Presolved, Reductions, StopOnly, WarmLp},
};

use super::tuning::{
    GAP_OF_A_ROUNDING, GAP_OF_A_WINDOW, INTEGRALITY, MOST_BARRED_UNITS, MOST_ROWS_OF_A_PART,
    MOST_SIMPLEX_ROWS, STEPS_AFTER_A_GAIN,
};

/// Solves parts of a program, and counts the work. A failure of the engine only costs that attempt.
pub struct PartSolver<'a> {
    engine: &'a dyn Engine,
    monitor: StopOnly<'a>,
    pub work: f64,
}

impl<'a> PartSolver<'a> {
    pub fn new(engine: &'a dyn Engine, monitor: &'a dyn Monitor) -> Self {
        Self { engine, monitor: StopOnly(monitor), work: 0.0 }
    }

    fn solve(&mut self, engine: &dyn Engine, program: &Program, request: Request) -> Outcome {
        let mut watched: Request = request;
        watched.monitor = &self.monitor;
        let outcome = engine.solve(program, &watched);
        self.work += outcome.as_ref().map_or(request.max_work, |outcome| outcome.work);
        outcome.unwrap_or_else(|_| Outcome::new(Status::WorkLimit))
    }

    /// The optimum of the relaxation.
    pub fn relax(&mut self, program: &Program, wants_duals: bool) -> Outcome {
        let mut request = Request::new();
        (request.wants_duals, request.max_work) = (wants_duals, 0.0);
        self.solve(self.engine, &program.relaxed(), request)
    }

    /// By the embedded engine, which starts far sooner than any other.
    pub fn branch_and_bound(
        &mut self,
        program: &Program,
        start: Option<&[f64]>,
        gap: f64,
        max_work: f64,
    ) -> Outcome {
        let mut request = Request::new();
        (request.start, request.gap, request.max_work) = (start, gap, max_work);
        self.solve(&Embedded::new(), program, request)
    }

    /// Fixes the integer that lies nearest below a whole number there, or else at the one under it, and solves again,
    /// until all are whole. Rounding up mostly keeps a plant feasible, since a unit that is on can give more.
    pub fn dive(&mut self, mut lp: WarmLp, program: &Program, cutoff: f64) -> Option<WarmLp> {
        while lp.objective() < cutoff && !self.monitor.should_stop() {
            let values = lp.values();
            let fraction = |column: usize| values[column] - values[column].floor();
            let is_fractional = |&column: &usize| {
                program.columns()[column].is_integer
                    && (INTEGRALITY..1.0 - INTEGRALITY).contains(&fraction(column))
            };
            let Some(column) =
                (0..values.len()).filter(is_fractional).max_by(|&a, &b| fraction(a).total_cmp(&fraction(b)))
            else {
                return Some(lp);
            };
            let up = lp.clone().with_fixed(column, values[column].ceil(), &mut self.work);
            lp = up.or_else(|| lp.with_fixed(column, values[column].floor(), &mut self.work))?;
        }
        None
    }

    /// A dive, and then branch and bound for about this much work. An engine with cuts takes a large program alone.
    pub fn find_whole_values(&mut self, program: &Program, max_work: f64) -> Option<Vec<f64>> {
        let presolved = Presolved::new(program, Reductions::All)?;
        let program = presolved.program();
        if self.engine.adds_cuts() && program.rows().len() > MOST_SIMPLEX_ROWS {
            let mut request = Request::new();
            (request.gap, request.max_work) = (GAP_OF_A_ROUNDING, max_work);
            return Some(presolved.restored(&self.solve(self.engine, program, request).values?));
        }
        if program.rows().len() > MOST_ROWS_OF_A_PART {
            return None;
        }
        let lp = WarmLp::solve(program, &self.monitor, &mut self.work).ok()?.ok()?;
        let start = self.dive(lp, program, f64::INFINITY).map(|whole| whole.values());
        let found = self.branch_and_bound(program, start.as_deref(), GAP_OF_A_WINDOW, max_work).values;
        Some(presolved.restored(&found.or(start)?))
    }

    /// Keeps the integers that the relaxation has whole (RENS: Berthold, 2014). With many units, those are nearly all.
    pub fn among_roundings(&mut self, program: &Program, relaxed: &[f64]) -> Option<Vec<f64>> {
        let mut program = program.clone();
        for (column, value) in program.columns_mut().iter_mut().zip(relaxed).filter(|pair| pair.0.is_integer)
        {
            (column.lower, column.upper) = ((value + INTEGRALITY).floor(), (value - INTEGRALITY).ceil());
        }
        self.find_whole_values(&program, 0.0)
    }

    /// A dive that fixes a unit in many cells at once. `units` has that of each column.
    ///
    /// A relaxation meets a small need with a fraction of a large unit, which a rounding must then run in full. So each
    /// step rounds the relaxation, and bars the unit that has moved furthest from doing so. The next relaxation turns to
    /// other units. Returns the best rounding below the cutoff.
    pub fn dive_by_units(&mut self, program: &Program, units: &[usize], mut cutoff: f64) -> Option<Vec<f64>> {
        let (mut program, mut best) = (program.clone(), None);
        let mut steps_left = MOST_BARRED_UNITS;
        while steps_left > 0 {
            steps_left -= 1;
            let relaxed = self.relax(&program, false).values;
            let Some(relaxed) = relaxed.filter(|values| program.objective(values) < cutoff) else { break };
            let Some(whole) = self.among_roundings(&program, &relaxed) else { break };
            let distance = |column: usize| (whole[column] - relaxed[column]).abs();
            let mut moved: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
            for column in (0..whole.len()).filter(|&k| program.columns()[k].is_integer && distance(k) > 0.5) {
                moved.entry(units[column]).or_default().push(column);
            }
            let total = |columns: &[usize]| columns.iter().map(|&column| distance(column)).sum::<f64>();
            let furthest = moved.into_values().max_by(|a, b| total(a).total_cmp(&total(b)));
            if program.objective(&whole) < cutoff {
                (cutoff, best) = (program.objective(&whole), Some(whole));
                steps_left = steps_left.min(STEPS_AFTER_A_GAIN);
            }
            let Some(furthest) = furthest else { break };
            furthest
                .into_iter()
                .for_each(|column| program.columns_mut()[column].fix(relaxed[column].round()));
        }
        best
    }
}
