use std::{fmt, ops::Range};

use serde::{Deserialize, Serialize};

use super::{Before, LastRun, Limit, Limits, Rule};
use crate::{Error, GridControl, Problem, Schedule, grid::TOLERANCE};

/// A place where a control breaks a limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Breach {
    /// The limit and its control.
    pub rule: Rule,
    /// The time at which the limit is broken.
    pub time: f64,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is broken at t = {}", self.rule, self.time)
    }
}

/// What a limit asks of the times of a schedule, while its sequence of values stays.
///
/// If each `times()[k]` moves by δₖ, then `slack` + Σ coefficient·δₖ must stay at least 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TimeConstraint {
    /// The position of the limit in [`Limits::rules`].
    pub rule: usize,
    /// Pairs of a position in [`Schedule::times`] and its coefficient.
    pub terms: Vec<(usize, f64)>,
    /// The time to spare; negative where the limit is broken.
    pub slack: f64,
    breach_time: f64,
}

impl Problem {
    /// Every breach of the limits, in order of time. A limit on a count or a total is named once.
    pub fn breaches(&self, control: &GridControl) -> Result<Vec<Breach>, Error> {
        self.check_control(control)?;
        if self.limits().rules.is_empty() {
            return Ok(Vec::new());
        }
        let rounded = self.limits().rounded(self.grid());
        Ok(self.list_breaches(&rounded, &control.to_schedule(), |_| self.grid().step() / 2.0))
    }

    /// Like [`Problem::breaches`], for free switching times and with nothing rounded to cells.
    pub fn schedule_breaches(&self, schedule: &Schedule) -> Result<Vec<Breach>, Error> {
        self.check_schedule(schedule)?;
        let horizon = schedule.end() - schedule.start();
        let rounding = 64.0 * f64::EPSILON * schedule.start().abs().max(schedule.end().abs());
        let tolerance =
            |limit: &Limit| rounding + TOLERANCE * limit.duration().unwrap_or(horizon).min(horizon);
        Ok(self.list_breaches(self.limits(), &schedule.minimal(), tolerance))
    }

    /// The limits as linear constraints on the times of a schedule.
    pub fn time_constraints(&self, schedule: &Schedule) -> Result<Vec<TimeConstraint>, Error> {
        self.check_schedule(schedule)?;
        Ok(self.limits().time_constraints(schedule))
    }

    fn list_breaches(
        &self,
        limits: &Limits,
        minimal: &Schedule,
        tolerance: impl Fn(&Limit) -> f64,
    ) -> Vec<Breach> {
        let rules = &self.limits().rules;
        let mut breaches = Vec::new();
        for constraint in limits.time_constraints(minimal) {
            let rule = &rules[constraint.rule];
            if constraint.slack < -tolerance(&rule.limit) {
                breaches.push(Breach { rule: rule.clone(), time: constraint.breach_time });
            }
        }
        for rule in rules {
            let times = limits.forbidden_changes(rule, minimal).into_iter();
            breaches.extend(times.map(|time| Breach { rule: rule.clone(), time }));
        }
        breaches.sort_by(|a, b| a.time.total_cmp(&b.time));
        breaches
    }
}

/// The stretches of arcs over which `same` holds between one control's values, with their first value.
pub(super) fn runs(
    schedule: &Schedule,
    control: usize,
    same: fn(i32, i32) -> bool,
) -> Vec<(Range<usize>, i32)> {
    let mut runs: Vec<(Range<usize>, i32)> = Vec::new();
    for (arc, value) in schedule.values().enumerate() {
        match runs.last_mut() {
            Some((arcs, first)) if same(*first, value[control]) => arcs.end = arc + 1,
            _ => runs.push((arc..arc + 1, value[control])),
        }
    }
    runs
}

pub(super) fn same_value(a: i32, b: i32) -> bool {
    a == b
}

pub(super) fn same_side(a: i32, b: i32) -> bool {
    (a == 0) == (b == 0)
}

impl Limits {
    /// The times of the changes that break a limit on their number or their kind.
    fn forbidden_changes(&self, rule: &Rule, minimal: &Schedule) -> Vec<f64> {
        let (set, indices) = (minimal.set(), minimal.indices());
        let controls = rule.control.map_or(0..set.dimension(), |control| control..control + 1);
        let change = |arc: usize, control: usize| {
            let old = match arc {
                0 => self.before(control).map(Before::value),
                _ => Some(set[indices[arc - 1]][control]),
            };
            (old, set[indices[arc]][control])
        };
        let times_where = |counts: &dyn Fn(Option<i32>, i32) -> bool| -> Vec<f64> {
            let arcs = (0..indices.len()).filter(|&arc| {
                controls.clone().map(|control| change(arc, control)).any(|(old, new)| counts(old, new))
            });
            arcs.map(|arc| minimal.times()[arc]).collect()
        };
        let first_past = |times: Vec<f64>, most: u32| Vec::from_iter(times.get(most as usize).copied());
        match rule.limit {
            Limit::MaxSwitches(most) => {
                first_past(times_where(&|old, new| old.is_some_and(|old| old != new)), most)
            }
            Limit::MaxStarts(most) => {
                first_past(times_where(&|old, new| old.unwrap_or(0) == 0 && new != 0), most)
            }
            Limit::MaxJump(_) | Limit::Forbid { .. } => {
                times_where(&|old, new| old.is_some_and(|old| !rule.limit.allows_change(old, new)))
            }
            _ => Vec::new(),
        }
    }

    fn time_constraints(&self, schedule: &Schedule) -> Vec<TimeConstraint> {
        let mut all = Vec::new();
        for (rule, Rule { control, limit }) in self.rules.iter().enumerate() {
            if let Limit::Exclusion(exclusion) = limit {
                for (arc, closed) in exclusion.closed_near(schedule) {
                    all.push(TimeConstraint::keep_out(rule, schedule, arc..arc + 1, closed));
                }
            }
            let Some(control) = *control else { continue };
            let mut writer = Writer { rule, control, limit, schedule, all: &mut all };
            match *limit {
                Limit::MinTotalUp(total) | Limit::MaxTotalUp(total) => writer.total_up(total),
                Limit::Window { from, to, ref values } => writer.window(from..to, values),
                _ => writer.run_lengths(self.before(control), self.last_run),
            }
        }
        all
    }
}

/// Writes the time constraints of one rule.
struct Writer<'a> {
    rule: usize,
    control: usize,
    limit: &'a Limit,
    schedule: &'a Schedule,
    all: &'a mut Vec<TimeConstraint>,
}

impl Writer<'_> {
    /// Bounds the summed length of stretches of arcs, from below or above as the limit says.
    fn bound_length(&mut self, stretches: &[Range<usize>], bound: f64) {
        let times = self.schedule.times();
        let sign = if self.limit.is_minimum() { 1.0 } else { -1.0 };
        let (mut length, mut terms) = (0.0, Vec::new());
        let mut breach_time = self.schedule.end();
        for arcs in stretches {
            if length <= bound * (1.0 + TOLERANCE) {
                breach_time = times[arcs.start] + (bound - length).max(0.0);
            }
            length += times[arcs.end] - times[arcs.start];
            terms.extend([(arcs.start, -sign), (arcs.end, sign)]);
        }
        match (self.limit, stretches) {
            (Limit::MinTotalUp(_), _) => breach_time = self.schedule.end(),
            (_, [run]) if sign > 0.0 => breach_time = times[run.end],
            _ => {}
        }
        self.all.push(TimeConstraint { rule: self.rule, terms, slack: sign * (length - bound), breach_time });
    }

    fn total_up(&mut self, total: f64) {
        let up = runs(self.schedule, self.control, same_side).into_iter().filter(|run| run.1 != 0);
        self.bound_length(&up.map(|run| run.0).collect::<Vec<_>>(), total);
    }

    fn run_lengths(&mut self, before: Option<&Before>, last_run: LastRun) {
        let Some(duration) = self.limit.duration() else { return };
        let same = if matches!(self.limit, Limit::MinHold(_)) { same_value } else { same_side };
        let mut runs = runs(self.schedule, self.control, same);
        if let Some(before) = before.filter(|before| !same(before.value, runs[0].1)) {
            runs.insert(0, (0..0, before.value));
        }
        for (position, (arcs, value)) in runs.into_iter().enumerate() {
            let is_last = arcs.end == self.schedule.indices().len();
            let may_be_short = is_last && self.limit.is_minimum() && last_run == LastRun::MayBeShort;
            if !self.limit.covers_run(value) || may_be_short {
                continue;
            }
            let bound = match before {
                Some(before) if position == 0 => before.remaining(self.limit),
                None if position == 0 && matches!(self.limit, Limit::MinDown(_)) => continue,
                _ => duration,
            };
            self.bound_length(&[arcs], bound);
        }
    }

    fn window(&mut self, window: Range<f64>, allowed: &[i32]) {
        let runs = runs(self.schedule, self.control, same_value).into_iter();
        for (arcs, _) in runs.filter(|run| !window.is_empty() && !allowed.contains(&run.1)) {
            self.all.push(TimeConstraint::keep_out(self.rule, self.schedule, arcs, window.clone()));
        }
    }
}

impl TimeConstraint {
    /// A run of arcs keeps to the side of a window that it is on, or nearest to.
    fn keep_out(rule: usize, schedule: &Schedule, arcs: Range<usize>, window: Range<f64>) -> Self {
        let times = schedule.times();
        let (ahead, behind) = (window.start - times[arcs.end], times[arcs.start] - window.end);
        let (slack, term) =
            if ahead >= behind { (ahead, (arcs.end, -1.0)) } else { (behind, (arcs.start, 1.0)) };
        Self { rule, terms: vec![term], slack, breach_time: times[arcs.start].max(window.start) }
    }
}
