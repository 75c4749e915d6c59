//! `unit`, `origin` and `zone` of `[time]`: how t relates to the clock.

use jiff::{
    Timestamp,
    civil::{Date, DateTime},
    tz::TimeZone,
};

use super::{
    DateOrder, Stamp, Style, is_timestamp,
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
    /// t = 0.
    pub origin: Option<ClockTime>,
}

/// A time that a problem file gives by the clock.
#[derive(Clone)]
pub(crate) struct ClockTime {
    pub instant: Timestamp,
    pub clock: DateTime,
    /// That of its own offset, or else the calendar's. Without one, its clock is taken for UTC.
    pub zone: Option<TimeZone>,
}

impl Calendar {
    pub fn read(time: &Section) -> Result<Self, Error> {
        let zone = time.read("zone", read_zone)?;
        Ok(Self {
            unit: time.read("unit", |item| item.choice(&UNITS))?,
            origin: time.read("origin", |item| ClockTime::read(item, zone.as_ref(), None))?,
            zone,
        })
    }

    /// The t of an item that is a clock time.
    pub fn time_of(&self, item: &Item) -> Result<Option<f64>, Error> {
        if !is_clock_time(item) {
            return Ok(None);
        }
        let (origin, unit) = self.origin_and_unit("a clock time", item)?;
        let on = |day: Date| ClockTime::read(item, self.local_zone(), Some(day));
        // A time without a date is the first such from the origin on.
        let time = match on(origin.clock.date())? {
            past if past.instant < origin.instant => origin.clock.date().tomorrow().map_or(Ok(past), on)?,
            time => time,
        };
        if time.zone.is_some() && origin.zone.is_none() {
            let error = Error::invalid("this time has an offset, but `origin` has none");
            return Err(error.with_help("give [time] a `zone`").at(&item.span));
        }
        Ok(Some(time.instant.duration_since(origin.instant).as_secs_f64() / unit))
    }

    /// Likewise, for one with a date. A time of day alone could be meant as a duration.
    pub fn time_of_a_date(&self, item: &Item) -> Result<Option<f64>, Error> {
        let has_date = is_clock_time(item) && ClockTime::read(item, self.local_zone(), None).is_ok();
        if has_date { self.time_of(item) } else { Ok(None) }
    }

    /// Fails without them, and says that `what` in this item needs them.
    pub(super) fn origin_and_unit(&self, what: &str, item: &Item) -> Result<(&ClockTime, f64), Error> {
        self.origin.as_ref().zip(self.unit).ok_or_else(|| {
            let error = Error::invalid(format!("{what} needs an `origin` and a `unit` in [time]"));
            error
                .with_help("write `origin = \"2025-01-06T00:00\"` and `unit = \"hours\"`, or the like")
                .at(&item.span)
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

/// Whether an item that may also be an expression is meant as a clock time.
pub(crate) fn is_clock_time(item: &Item) -> bool {
    let is_year = |part: &str| part.parse().is_ok_and(|year: u16| (1900..2200).contains(&year));
    match &item.value {
        Value::Timestamp(_) => true,
        // No expression has a colon outside a member's name, and 2000/12/24 is a quotient.
        Value::Text(text) => match text.trim() {
            text if text.contains(':') && !text.contains('[') => {
                text.contains(|character: char| character.is_ascii_digit())
            }
            text => {
                is_timestamp(text)
                    && (text.contains([':', 'T'])
                        || (text.len() > 8 && text.split(['-', '.', ' ']).any(is_year)))
            }
        },
        _ => false,
    }
}

impl ClockTime {
    /// A time without a date lies on `day`, if that is given.
    fn read(item: &Item, local: Option<&TimeZone>, day: Option<Date>) -> Result<Self, Error> {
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
        let clock = stamp.date.or(day).and_then(|date| stamp.clock(date)).ok_or_else(expected)?;
        let zone = match &stamp.suffix {
            Some(suffix) => Some(suffix.zone(clock, local.unwrap_or(&TimeZone::UTC)).ok_or_else(expected)?),
            None => local.cloned(),
        };
        match instants(zone.as_ref().unwrap_or(&TimeZone::UTC), clock) {
            Some([instant, last]) if instant == last => Ok(Self { instant, clock, zone }),
            Some(_) => Err(Error::invalid("the clocks show this time twice")
                .with_help("add its offset from UTC, as in \"2024-10-27T02:00+02:00\"")
                .at(&item.span)),
            None => Err(Error::invalid("the clocks skip this time").at(&item.span)),
        }
    }
}
