//! Linear constraints on a move of the switching times.

use nalgebra::DVector;
use tvp::{Problem, Schedule};

use crate::Error;

/// `slack` + Σ coefficient·move ≥ 0.
#[derive(Clone)]
pub(crate) struct Constraint {
    /// Pairs of a switch and its coefficient.
    pub terms: Vec<(usize, f64)>,
    pub slack: f64,
    pub source: Source,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// An arc cannot be shorter than nothing.
    Order,
    /// The position of a limit.
    Rule(usize),
    /// A test of the cost's constraint at `position`. The slack is `factor` times the excess of that reading.
    Test { position: usize, reading: usize, factor: f64 },
}

impl Constraint {
    /// From terms in all times of a schedule, of which the first and the last do not move.
    fn new(terms: &[(usize, f64)], switches: usize, slack: f64, source: Source) -> Self {
        let inner = terms.iter().filter(|term| (1..=switches).contains(&term.0));
        Self {
            terms: inner.map(|&(time, coefficient)| (time - 1, coefficient)).collect(),
            slack: slack.max(0.0),
            source,
        }
    }

    pub fn is_a_test(&self) -> bool {
        matches!(self.source, Source::Test { .. })
    }

    pub fn along(&self, direction: &DVector<f64>) -> f64 {
        self.terms.iter().map(|&(switch, coefficient)| coefficient * direction[switch]).sum()
    }

    pub fn row(&self, switches: usize) -> DVector<f64> {
        let mut row = DVector::zeros(switches);
        self.terms.iter().for_each(|&(switch, coefficient)| row[switch] += coefficient);
        row
    }
}

/// The order of the times, arc by arc, and then the problem's limits.
pub(crate) fn constraints(problem: &Problem, schedule: &Schedule) -> Result<Vec<Constraint>, Error> {
    let switches = schedule.switching_times().len();
    let order = schedule.arcs().enumerate().map(|(arc, (span, _))| {
        Constraint::new(&[(arc, -1.0), (arc + 1, 1.0)], switches, span.end - span.start, Source::Order)
    });
    let limits = problem.time_constraints(schedule)?;
    let limits = limits
        .iter()
        .map(|limit| Constraint::new(&limit.terms, switches, limit.slack, Source::Rule(limit.rule)));
    Ok(order.chain(limits.filter(|limit| !limit.terms.is_empty())).collect())
}
