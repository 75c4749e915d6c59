//! Clock times: reading them, and their relation to t.

mod calendar;
mod display;
mod periods;
mod stamp;
mod suffix;

pub(crate) use calendar::{Calendar, UNITS, is_clock_time, read_zone};
pub use display::Clock;
pub(crate) use periods::CalendarPeriod;
pub(crate) use stamp::{DAY, DateOrder, HOUR, Stamp, Style, is_timestamp};
pub(crate) use suffix::{Suffix, ending_instants, instants};
