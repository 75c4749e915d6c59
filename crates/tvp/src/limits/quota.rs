use std::ops::Range;

use super::{Limit, Limits, Period, Rule};
use crate::grid::TOLERANCE;

/// What a count or a total allows or asks for in one period, or in the horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Quota {
    /// The part of that within the horizon.
    pub span: Range<f64>,
    /// A number of changes, or a time.
    pub amount: f64,
}

impl Limits {
    /// Those of a rule, in order of time; none unless it is a count or a total. The periods must have been rounded.
    #[doc(hidden)]
    pub fn quotas(&self, rule: &Rule, horizon: Range<f64>) -> Vec<Quota> {
        let period = rule.control.and_then(|control| self.period(control));
        let past = period.copied().unwrap_or(Period::new(f64::INFINITY));
        let (whole, used) = match rule.limit {
            Limit::MaxSwitches(most) => (f64::from(most), f64::from(past.switches)),
            Limit::MaxStarts(most) => (f64::from(most), f64::from(past.starts)),
            Limit::MinTotalUp(time) | Limit::MaxTotalUp(time) => (time, past.time_up),
            _ => return Vec::new(),
        };
        let Some((control, first)) = rule.control.zip(period) else {
            return vec![Quota { span: horizon, amount: whole }];
        };
        let (tolerance, mut quotas) = (TOLERANCE * (horizon.end - horizon.start), Vec::<Quota>::new());
        loop {
            let end = self.period_end(control, first, quotas.len(), horizon.start);
            let (start, amount) =
                quotas.last().map_or((horizon.start, (whole - used).max(0.0)), |last| (last.span.end, whole));
            if end < horizon.end - tolerance {
                quotas.push(Quota { span: start..end, amount });
                continue;
            }
            let is_waived = rule.limit.is_minimum()
                && end > horizon.end + tolerance
                && amount > horizon.end - start + tolerance;
            quotas.push(Quota { span: start..horizon.end, amount: if is_waived { 0.0 } else { amount } });
            return quotas;
        }
    }
}
