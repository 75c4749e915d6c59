//! Days, weeks and months by the calendar.

use jiff::{SignedDuration, Span, Timestamp, civil::Date, tz::TimeZone};
use tvp::Grid;

use super::Calendar;
use crate::{Error, document::Item};

#[derive(Clone, Copy)]
pub(crate) enum CalendarPeriod {
    Day,
    /// From Monday.
    Week,
    Month,
}

impl CalendarPeriod {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Day, Self::Week, Self::Month].into_iter().find(|period| period.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Day => "day",
            Self::Week => "week",
            Self::Month => "month",
        }
    }

    /// The first day of the period that has this date, and the length of a period.
    fn around(self, date: Date) -> Option<(Date, Span)> {
        Some(match self {
            Self::Day => (date, Span::new().days(1)),
            Self::Week => {
                let since_monday = Span::new().days(date.weekday().to_monday_zero_offset());
                (date.checked_sub(since_monday).ok()?, Span::new().weeks(1))
            }
            Self::Month => (date.first_of_month(), Span::new().months(1)),
        })
    }
}

/// Where the periods begin that reach into a grid, and then where the last ends.
pub(crate) struct PeriodBorders {
    /// In cells from the grid's start. Only the first may be 0 or less, and only the last at its end or beyond.
    pub cells: Vec<i64>,
    /// Whether a border lay inside a cell.
    pub is_rounded: bool,
}

impl Calendar {
    /// `item` names the period.
    pub fn borders(&self, period: CalendarPeriod, grid: &Grid, item: &Item) -> Result<PeriodBorders, Error> {
        let (origin, unit) = self.origin_and_unit(&format!("the period \"{}\"", period.name()), item)?;
        borders(period, grid, (origin.instant, unit), self.local_zone().unwrap_or(&TimeZone::UTC))
            .ok_or_else(|| Error::invalid("the horizon reaches beyond the calendar").at(&item.span))
    }
}

fn borders(
    period: CalendarPeriod,
    grid: &Grid,
    (origin, unit): (Timestamp, f64),
    zone: &TimeZone,
) -> Option<PeriodBorders> {
    /// In cells. It is far above the rounding of the times.
    const TOLERANCE: f64 = 1e-6;
    let start = origin.checked_add(SignedDuration::try_from_secs_f64(grid.start() * unit).ok()?).ok()?;
    let (mut date, length) = period.around(zone.to_datetime(start).date())?;
    let mut borders = PeriodBorders { cells: Vec::new(), is_rounded: false };
    while borders.cells.last().is_none_or(|&last| last < grid.cells() as i64) {
        let instant = zone.to_ambiguous_timestamp(date.into()).compatible().ok()?;
        let place = instant.duration_since(start).as_secs_f64() / unit / grid.step();
        let cell = place.round() as i64;
        borders.is_rounded |=
            (0.0..grid.cells() as f64).contains(&place) && (place - place.round()).abs() > TOLERANCE;
        borders.cells.pop_if(|last| cell <= 0 || *last == cell);
        borders.cells.push(cell);
        date = date.checked_add(length).ok()?;
    }
    Some(borders)
}
