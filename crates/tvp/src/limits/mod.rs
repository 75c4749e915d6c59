mod before;
mod check;
mod exclusion;
mod period;
mod quota;
mod rounding;
mod rule;
mod runs;
mod shift;
mod times;

use std::{collections::BTreeMap, mem::discriminant};

use serde::{Deserialize, Serialize};

pub use before::Before;
pub use check::Breach;
pub use exclusion::Exclusion;
pub use period::Period;
pub use quota::Quota;
pub use rule::{Limit, Rule};
pub use times::TimeConstraint;

use crate::Error;

/// Whether the end of the horizon may cut a run short of its minimum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LastRun {
    /// It may.
    #[default]
    MayBeShort,
    /// The last run owes its minimum like any other.
    Full,
}

/// The switching limits of a problem, and the state of the controls before its start.
///
/// [`Problem::with_limits`](crate::Problem::with_limits) validates them.
///
/// A control without a [`Before`] starts freely: its first value is no switch, though starting up is
/// a start. A first up run owes `MinUp` and a first value `MinHold`, but a first down run owes nothing.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Limits {
    rules: Vec<Rule>,
    before: BTreeMap<usize, Before>,
    last_run: LastRun,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    periods: BTreeMap<usize, Period>,
    /// For periods that differ in length, the times at which those after the first begin.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    period_starts: BTreeMap<usize, Vec<f64>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    cyclic: bool,
}

impl Limits {
    /// No limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a limit on one control. It replaces one of the same kind, but windows and forbidden
    /// changes add up.
    pub fn with(self, control: usize, limit: Limit) -> Self {
        self.with_rule(Rule { control: Some(control), limit })
    }

    /// Limits the number of instants at which any control changes.
    pub fn with_max_switches(self, switches: u32) -> Self {
        self.with_rule(Rule { control: None, limit: Limit::MaxSwitches(switches) })
    }

    /// Adds what a constraint rules out.
    #[doc(hidden)]
    pub fn with_exclusion(mut self, exclusion: Exclusion) -> Self {
        self.rules.retain(
            |rule| !matches!(&rule.limit, Limit::Exclusion(other) if other.name() == exclusion.name()),
        );
        self.rules.push(Rule { control: None, limit: Limit::Exclusion(exclusion) });
        self
    }

    fn with_rule(mut self, rule: Rule) -> Self {
        if !matches!(rule.limit, Limit::Forbid { .. } | Limit::Window { .. }) {
            let kind = (rule.control, discriminant(&rule.limit));
            self.rules.retain(|other| (other.control, discriminant(&other.limit)) != kind);
        }
        self.rules.push(rule);
        self
    }

    /// Sets the state of one control just before the start.
    pub fn with_before(mut self, control: usize, before: Before) -> Self {
        self.before.insert(control, before);
        self
    }

    /// Sets the rule for the last run.
    pub fn with_last_run(mut self, last_run: LastRun) -> Self {
        self.last_run = last_run;
        self
    }

    /// Makes one control's counts and totals apply to each period.
    pub fn with_period(self, control: usize, period: Period) -> Self {
        self.with_listed_periods(control, period, Vec::new())
    }

    /// Joins the end to the start, for the variation, the fees and every limit. That excludes a [`Before`] and
    /// [`LastRun::Full`].
    ///
    /// A change from the last value to the first happens at the start. A control that never changes has one endless
    /// run, which keeps every minimum and no maximum.
    pub fn with_cyclic(mut self, is_cyclic: bool) -> Self {
        self.cyclic = is_cyclic;
        self
    }

    /// The same limits with only the rules that `keep` accepts.
    pub fn filtered(&self, keep: impl FnMut(&Rule) -> bool) -> Self {
        let mut limits = self.clone();
        limits.rules.retain(keep);
        limits
    }

    /// Every limit, with the control that it applies to.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The state of a control just before the start, if it is known.
    pub fn before(&self, control: usize) -> Option<&Before> {
        self.before.get(&control)
    }

    /// The rule for the last run.
    pub fn last_run(&self) -> LastRun {
        self.last_run
    }

    /// The period of a control's counts and totals, if they have one.
    pub fn period(&self, control: usize) -> Option<&Period> {
        self.periods.get(&control)
    }

    /// Whether the end is joined to the start.
    pub fn is_cyclic(&self) -> bool {
        self.cyclic
    }

    pub(crate) fn validate(&self, dimension: usize) -> Result<(), Error> {
        let mut controls = self
            .rules
            .iter()
            .filter_map(|rule| rule.control)
            .chain(self.before.keys().chain(self.periods.keys()).copied());
        if let Some(control) = controls.find(|&control| control >= dimension) {
            return Err(Error::NoSuchControl { control, dimension });
        }
        if self.cyclic
            && (!self.before.is_empty()
                || self.last_run != LastRun::default()
                || self.periods.values().any(|period| *period != Period::new(period.length)))
        {
            return Err(Error::Cyclic { reason: "has nothing before its start, and no last run" });
        }
        self.periods.values().try_for_each(Period::validate)?;
        self.period_starts.values().try_for_each(|starts| period::validate_starts(starts))?;
        self.rules.iter().try_for_each(Rule::validate)?;
        self.before.values().try_for_each(Before::validate)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Stored {
    rules: Vec<Rule>,
    before: BTreeMap<usize, Before>,
    last_run: LastRun,
    periods: BTreeMap<usize, Period>,
    period_starts: BTreeMap<usize, Vec<f64>>,
    cyclic: bool,
}

impl TryFrom<Stored> for Limits {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        let Stored { rules, before, last_run, periods, period_starts, cyclic } = stored;
        let empty = Self { rules: Vec::new(), before, last_run, periods, period_starts, cyclic };
        let limits = rules.into_iter().fold(empty, Self::with_rule);
        limits.validate(usize::MAX).map(|()| limits)
    }
}
