use jiff::{SignedDuration, Timestamp, tz::TimeZone};

use super::Calendar;

/// Gives the clock time of any t, for a problem with an `origin`.
#[derive(Debug, Clone)]
pub struct Clock {
    origin: Timestamp,
    unit: f64,
    zone: Option<TimeZone>,
}

impl Clock {
    pub(crate) fn new(calendar: &Calendar) -> Option<Self> {
        let origin = calendar.origin.as_ref()?.instant;
        Some(Self { origin, unit: calendar.unit?, zone: calendar.local_zone().cloned() })
    }

    /// The seconds in one unit of t.
    pub fn seconds_per_unit(&self) -> f64 {
        self.unit
    }

    /// The name of the problem's zone, such as `Europe/Berlin`, or else its offset, such as `+02:00`.
    #[doc(hidden)]
    pub fn zone_name(&self) -> Option<String> {
        let zone = self.zone.as_ref()?;
        let minutes = zone.to_offset(self.origin).seconds() / 60;
        let offset = format!(
            "{}{:02}:{:02}",
            if minutes < 0 { '-' } else { '+' },
            minutes.abs() / 60,
            minutes.abs() % 60
        );
        Some(zone.iana_name().map_or(offset, String::from))
    }

    /// The clock time in ISO 8601, to the millisecond: `2024-03-31T03:00:00+02:00`. It has no offset if the
    /// problem names no zone. `None` beyond the year 9999.
    pub fn at(&self, time: f64) -> Option<String> {
        let milliseconds = Some((1e3 * time * self.unit).round()).filter(|number| number.is_finite())?;
        let instant = self.origin.checked_add(SignedDuration::from_millis(milliseconds as i64)).ok()?;
        Some(match &self.zone {
            Some(zone) => instant.display_with_offset(zone.to_offset(instant)).to_string(),
            None => TimeZone::UTC.to_datetime(instant).to_string(),
        })
    }
}
