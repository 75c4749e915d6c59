//! What keeps the switching times in: the problem's limits, and a cost's hard constraints.
//!
//! The constraints are tested at the cell borders, and on both sides of each switch, where a state has its
//! peaks. Steps follow their linearisation, from differences, and are then moved back onto them.

use nalgebra::{DMatrix, DVector};
use tvp::{Constraints, Cost, Problem, Relation, Schedule};

use crate::{
    Error,
    constraints::{Constraint, Source, constraints},
    derivatives::{difference_step, horizon, moved, resolution},
    error::if_finite,
    quadratic::minimise,
    readings::{Reading, readings},
};

/// Only this many tests are linearised, shared between the constraints: those nearest to their bounds.
const MOST_ROWS: usize = 2000;

#[derive(Clone, Copy)]
pub(crate) struct Fence<'a> {
    pub problem: &'a Problem,
    /// If any are hard and on the outputs.
    pub constraints: Option<Constraints<'a>>,
}

/// A test as a linear constraint on the move. Its slack is in units of time, and not yet cut off at 0.
struct Row {
    constraint: Constraint,
    is_active: bool,
}

impl<'a> Fence<'a> {
    /// The problem with a cost's constraints on the controls alone among its limits.
    pub fn restricted(problem: &Problem, cost: &dyn Cost) -> Result<Problem, tvp::Error> {
        problem.check_cost(cost)?;
        cost.constraints().map_or_else(|| Ok(problem.clone()), |constraints| constraints.restrict(problem))
    }

    /// For a problem that is restricted.
    pub fn new(problem: &'a Problem, cost: &'a dyn Cost) -> Self {
        Self { problem, constraints: cost.constraints().filter(Constraints::has_hard_on_outputs) }
    }

    /// The name of the constraint at a position.
    pub fn name(&self, position: usize) -> String {
        self.constraints.map(|constraints| constraints.list()[position].name.clone()).unwrap_or_default()
    }

    /// The tests of a schedule, with the controls that `base` has at them.
    pub fn read(&self, schedule: &Schedule, base: &Schedule) -> Result<Vec<Reading>, Error> {
        self.constraints
            .map_or(Ok(Vec::new()), |constraints| readings(self.problem.grid(), constraints, schedule, base))
    }

    fn rows(&self, schedule: &Schedule) -> Result<Vec<Row>, Error> {
        let Some(constraints) = self.constraints else { return Ok(Vec::new()) };
        let (base, switches) = (self.read(schedule, schedule)?, schedule.switching_times().len());
        let (mut by_constraint, mut chosen) = (vec![Vec::new(); constraints.list().len()], Vec::new());
        for (k, reading) in base.iter().enumerate().filter(|pair| pair.1.excess.is_finite()) {
            by_constraint[reading.position].push(k);
        }
        for mut own in by_constraint {
            own.sort_by(|&a, &b| base[b].beyond.total_cmp(&base[a].beyond));
            chosen.extend(own.into_iter().take(MOST_ROWS.div_ceil(constraints.list().len())));
        }
        let (times, step, mut slopes) =
            (schedule.times(), difference_step(schedule), DMatrix::zeros(chosen.len(), switches));
        for switch in 0..switches {
            let moves = [
                -step.min(times[switch + 1] - times[switch]),
                step.min(times[switch + 2] - times[switch + 1]),
            ];
            let [before, after] = moves.map(|length| {
                self.read(
                    &moved(
                        schedule,
                        &DVector::from_fn(switches, |k, _| if k == switch { length } else { 0.0 }),
                    )?,
                    schedule,
                )
            });
            let (before, after) = (before?, after?);
            for (row, &k) in chosen.iter().enumerate() {
                let slope = (after[k].excess - before[k].excess) / (moves[1] - moves[0]);
                slopes[(row, switch)] = if slope.is_finite() { slope } else { 0.0 };
            }
        }
        let mut rows = Vec::new();
        for (row, &reading) in chosen.iter().enumerate() {
            let (Reading { position, excess, beyond, tolerance, .. }, size) =
                (base[reading], slopes.row(row).norm());
            // No move of the switches changes this test by as much as its tolerance.
            if size * horizon(schedule) <= tolerance {
                continue;
            }
            let sides = if constraints.list()[position].relation == Relation::Equal {
                &[1.0, -1.0][..]
            } else {
                &[1.0]
            };
            for factor in sides.iter().map(|side| -side / size) {
                let terms = slopes.row(row).iter().map(|slope| factor * slope).enumerate().collect();
                let source = Source::Test { position, reading, factor };
                rows.push(Row {
                    constraint: Constraint { terms, slack: factor * excess, source },
                    is_active: beyond >= -tolerance,
                });
            }
        }
        Ok(rows)
    }

    /// The order of the times, arc by arc, then the problem's limits, and then the tests.
    pub fn linearised(&self, schedule: &Schedule) -> Result<Vec<Constraint>, Error> {
        let mut all = constraints(self.problem, schedule)?;
        all.extend(
            self.rows(schedule)?
                .into_iter()
                .map(|row| Constraint { slack: row.constraint.slack.max(0.0), ..row.constraint }),
        );
        Ok(all)
    }

    /// The limits and the tests that leave nothing to spare.
    pub fn active(&self, schedule: &Schedule) -> Result<Vec<Constraint>, Error> {
        let mut active = constraints(self.problem, schedule)?;
        active.retain(|constraint| {
            constraint.source != Source::Order && constraint.slack <= 1000.0 * resolution(schedule)
        });
        active.extend(self.rows(schedule)?.into_iter().filter(|row| row.is_active).map(|row| row.constraint));
        active.iter_mut().for_each(|constraint| constraint.slack = 0.0);
        Ok(active)
    }

    /// The position of a constraint that a schedule breaks.
    pub fn broken(&self, schedule: &Schedule) -> Result<Option<usize>, Error> {
        Ok(self
            .read(schedule, schedule)?
            .iter()
            .find(|reading| reading.beyond > reading.tolerance)
            .map(|reading| reading.position))
    }

    /// A schedule nearby that keeps the constraints, if one is found that keeps the limits too.
    pub fn restored(&self, schedule: Schedule) -> Result<Option<Schedule>, Error> {
        Ok(if_finite(self.restore(schedule))?.flatten())
    }

    fn restore(&self, mut schedule: Schedule) -> Result<Option<Schedule>, Error> {
        const MOST_STEPS: usize = 8;
        /// It aims at the bound itself, so that no step gains by using up the tolerance.
        const AIM: f64 = 1e-5;
        for _ in 0..MOST_STEPS {
            if !self
                .read(&schedule, &schedule)?
                .iter()
                .any(|reading| reading.beyond > AIM * reading.tolerance)
            {
                break;
            }
            schedule = moved(&schedule, &self.step_back(&schedule)?)?;
        }
        let is_feasible =
            self.broken(&schedule)?.is_none() && self.problem.schedule_breaches(&schedule)?.is_empty();
        Ok(is_feasible.then_some(schedule))
    }

    /// A short move that mends the broken tests to first order. It is rewarded for mending each, up to the bound.
    fn step_back(&self, schedule: &Schedule) -> Result<DVector<f64>, Error> {
        /// How many times its need a test pulls, so that it is mended even where it is nearly parallel to another.
        const PULL: f64 = 100.0;
        let (switches, mut all) = (schedule.switching_times().len(), constraints(self.problem, schedule)?);
        let mut gradient = DVector::zeros(switches);
        for Row { constraint, .. } in self.rows(schedule)? {
            if constraint.slack >= 0.0 {
                all.push(constraint);
                continue;
            }
            gradient.axpy(PULL * constraint.slack, &constraint.row(switches), 1.0);
            let reversed =
                constraint.terms.iter().map(|&(switch, coefficient)| (switch, -coefficient)).collect();
            all.push(Constraint { terms: reversed, slack: -constraint.slack, source: constraint.source });
        }
        Ok(minimise(&DMatrix::identity(switches, switches), &gradient, &all))
    }
}
