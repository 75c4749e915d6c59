//! `unit`, `origin` and `zone` of `[time]`: how t relates to the clock.

use jiff::{Timestamp, civil::Date, tz::TimeZone};

use super::{
    DateOrder, Stamp, Style,
    suffix::{self, instants},
};
use crate::{
    Error,
    document::{Item, Section, Value},
};

/// The units of t, in seconds.
pub(crate) const UNITS: [(&str, f64); 4] =
    [("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0), ("days", 86_400.0)];

#[derive(Clone)]
pub(crate) struct Calendar {
    /// The seconds in one unit of t.
    pub unit: Option<f64>,
    /// The zone of timestamps without an offset.
    pub zone: Option<TimeZone>,
    pub origin: Option<Origin>,
}

/// t = 0.
#[derive(Clone)]
pub(crate) struct Origin {
    pub instant: Timestamp,
    pub date: Date,
    /// That of its own offset, or else the calendar's. Without one, its clock is taken for UTC.
    pub zone: Option<TimeZone>,
}

impl Calendar {
    pub fn read(time: &Section) -> Result<Self, Error> {
        let zone = time.read("zone", read_zone)?;
        Ok(Self {
            unit: time.read("unit", |item| item.choice(&UNITS))?,
            origin: time.read("origin", |item| Origin::read(item, zone.as_ref()))?,
            zone,
        })
    }

    /// The zone in which timestamps without an offset are read, if anything names one.
    pub fn local_zone(&self) -> Option<&TimeZone> {
        self.zone.as_ref().or_else(|| self.origin.as_ref()?.zone.as_ref())
    }
}

pub(crate) fn read_zone(item: &Item) -> Result<TimeZone, Error> {
    let name = item.text()?;
    suffix::zone(name.trim()).ok_or_else(|| {
        let known: Vec<_> = jiff::tz::db().available().collect();
        let error = Error::unknown("zone", name, known.iter().map(|zone| zone.as_str())).at(&item.span);
        if error.help().is_some_and(|help| help.starts_with("did you mean")) {
            error
        } else {
            error.with_help("zones are written like \"Europe/Berlin\", \"UTC\" or \"+01:00\"")
        }
    })
}

impl Origin {
    fn read(item: &Item, local: Option<&TimeZone>) -> Result<Self, Error> {
        let expected = || item.expected("a date and a time such as \"2024-03-31T00:00\"");
        let (Value::Text(text) | Value::Timestamp(text)) = &item.value else { return Err(expected()) };
        let stamps = [DateOrder::DayFirst, DateOrder::MonthFirst]
            .map(|order| Stamp::parse(text.trim(), Style::new(order)));
        let stamp = match stamps {
            [Some(first), Some(second)] if first.date != second.date => return Err(expected()),
            [first, second] => {
                first.or(second).filter(|stamp| stamp.length.is_none()).ok_or_else(expected)?
            }
        };
        let clock = stamp.date.and_then(|date| stamp.clock(date)).ok_or_else(expected)?;
        let zone = match &stamp.suffix {
            Some(suffix) => Some(suffix.zone(clock, local.unwrap_or(&TimeZone::UTC)).ok_or_else(expected)?),
            None => local.cloned(),
        };
        match instants(zone.as_ref().unwrap_or(&TimeZone::UTC), clock) {
            Some([instant, last]) if instant == last => Ok(Self { instant, date: clock.date(), zone }),
            Some(_) => Err(Error::invalid("the clocks show this time twice")
                .with_help("add its offset from UTC, as in \"2024-10-27T02:00+02:00\"")
                .at(&item.span)),
            None => Err(Error::invalid("the clocks skip this time").at(&item.span)),
        }
    }
}
