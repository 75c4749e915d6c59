//! A small set of constraints and limits that admit no plan together, and the cells in which they do not.
//!
//! Demands are left out for as long as the rest stays infeasible: a deletion filter (Chinneck and Dravnieks, 1991) that
//! tries large groups first. A trial that cannot be decided keeps its demands, so the result is always a true conflict.

use std::{collections::BTreeMap, ops::Range};

use tvp_milp::{Request, Status};

use crate::{
    labels::Source,
    nonlinear::Approximation,
    options::{Goal, Options},
    solve::Task,
    transcription::Transcription,
};

/// The work of one trial with integers, and of all trials, at an effort of 1: about 0.2 and 5 seconds.
const WORK_PER_TRIAL: f64 = 2e8;
const WORK_IN_ALL: f64 = 5e9;
/// For each coefficient of a trial's program.
const WORK_OF_TRANSCRIBING: f64 = 500.0;

/// A demand, and the cells in which it takes part in a conflict. A limit and a requirement always have all cells.
#[derive(Debug, Clone, PartialEq)]
pub struct Conflicting {
    pub source: Source,
    pub cells: Range<usize>,
}

type Demands = BTreeMap<Source, Range<usize>>;

struct Filter<'a> {
    task: &'a Task<'a>,
    needs_integers: bool,
    work: f64,
}

/// Narrows the demands that `is_suspect` accepts, which must be known to conflict.
pub fn find_conflict(task: &Task, is_suspect: &dyn Fn(Source) -> bool) -> Vec<Conflicting> {
    let (model, grid) = (task.model, task.model.problem.grid());
    let hard = model.comparisons.iter().enumerate().filter(|(_, comparison)| comparison.constraint.is_hard());
    let others = (0..model.problem.limits().rules().len()).map(Source::Rule);
    let others = others.chain((0..model.integers.requirements.len()).map(Source::Requirement));
    let mut demands: Demands = hard
        .map(|(position, comparison)| (Source::Comparison(position), comparison.constraint.cells(grid)))
        .chain(others.map(|source| (source, 0..grid.cells())))
        .filter(|(source, cells)| is_suspect(*source) && !cells.is_empty())
        .collect();
    let mut filter = Filter { task, needs_integers: false, work: 0.0 };
    // Most conflicts show in the relaxation, whose trials are far quicker. Whole numbers may then make some demands needless.
    for needs_integers in [false, true] {
        filter.needs_integers = needs_integers;
        if needs_integers || filter.is_infeasible(&demands) {
            filter.leave_out(&mut demands);
            filter.narrow_cells(&mut demands);
        }
    }
    demands.into_iter().map(|(source, cells)| Conflicting { source, cells }).collect()
}

impl Filter<'_> {
    fn is_infeasible(&mut self, demands: &Demands) -> bool {
        if self.work > WORK_IN_ALL * self.task.settings.effort || self.task.monitor.should_stop() {
            return false;
        }
        let holds =
            |source: Source, cell: usize| demands.get(&source).is_some_and(|cells| cells.contains(&cell));
        let options = Options { goal: Goal::Feasibility, demands: &holds, ..self.task.options() };
        let Ok(Transcription { program, curves, .. }) =
            Transcription::new(self.task.model, self.task.cost, &options)
        else {
            return false;
        };
        let program =
            if curves.is_empty() { program } else { Approximation::new(program, curves).relaxation() };
        let (mut request, program) =
            (Request::new(), if self.needs_integers { program } else { program.relaxed() });
        (request.max_work, request.monitor) =
            (WORK_PER_TRIAL * self.task.settings.effort, &self.task.stop_only);
        let outcome = self.task.engine.solve(&program, &request).ok();
        self.work += WORK_OF_TRANSCRIBING * program.nonzeros() as f64
            + outcome.as_ref().map_or(WORK_PER_TRIAL, |outcome| outcome.work);
        outcome.is_some_and(|outcome| outcome.status == Status::Infeasible)
    }

    fn leave_out(&mut self, demands: &mut Demands) {
        let mut size = demands.len();
        while size > 0 {
            size = size.div_ceil(2);
            for group in Vec::from_iter(demands.keys().copied()).chunks(size) {
                let mut fewer = demands.clone();
                group.iter().for_each(|source| _ = fewer.remove(source));
                if self.is_infeasible(&fewer) {
                    *demands = fewer;
                }
            }
            size -= usize::from(size == 1);
        }
    }

    /// Bisects for the earliest end of each comparison's cells, and then for the latest start.
    fn narrow_cells(&mut self, demands: &mut Demands) {
        let comparisons: Vec<Source> =
            demands.keys().copied().filter(|source| matches!(source, Source::Comparison(_))).collect();
        for (is_end, &source) in [true, false]
            .into_iter()
            .flat_map(|is_end| comparisons.iter().map(move |source| (is_end, source)))
        {
            let cells = demands[&source].clone();
            let shortened = |length: usize| {
                if is_end { cells.start..cells.start + length } else { cells.end - length..cells.end }
            };
            let (mut too_short, mut enough) = (0, cells.len());
            while enough - too_short > 1 {
                let length = too_short.midpoint(enough);
                demands.insert(source, shortened(length));
                *if self.is_infeasible(demands) { &mut enough } else { &mut too_short } = length;
            }
            demands.insert(source, shortened(enough));
        }
    }
}
