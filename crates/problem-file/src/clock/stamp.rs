//! Dates, times of day and intervals, as they are written.

use jiff::{
    SignedDuration,
    civil::{Date, DateTime, Time},
};

use super::suffix::Suffix;
use crate::text::plain_spaces;

pub(crate) const DAY: SignedDuration = SignedDuration::from_hours(24);
/// How far the clocks change.
pub(crate) const HOUR: SignedDuration = SignedDuration::from_hours(1);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// What a single cell does not show.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    /// Of a date such as 01/02/2024.
    pub order: DateOrder,
    /// Of a date such as 01.02.2024.
    pub order_with_points: DateOrder,
    /// Whether `08:00-09:00` is an interval, and not a time with its offset.
    pub dash_is_interval: bool,
}

impl Style {
    pub fn new(order: DateOrder) -> Self {
        Self { order, order_with_points: DateOrder::DayFirst, dash_is_interval: false }
    }
}

/// A date, a time of day, or both. Of an interval, it is the start.
#[derive(Clone)]
pub(crate) struct Stamp {
    pub date: Option<Date>,
    /// Since midnight, on the clock.
    pub time: SignedDuration,
    pub suffix: Option<Suffix>,
    /// Of an interval, on the clock.
    pub length: Option<SignedDuration>,
    /// That of an interval's end, which differs where the clocks change.
    pub end_suffix: Option<Suffix>,
}

pub(crate) fn is_timestamp(cell: &str) -> bool {
    [DateOrder::DayFirst, DateOrder::MonthFirst]
        .into_iter()
        .any(|order| Stamp::parse(cell, Style { order_with_points: order, ..Style::new(order) }).is_some())
}

impl Stamp {
    pub fn parse(cell: &str, style: Style) -> Option<Self> {
        /// Two timestamps with the names of their zones are shorter.
        const LONGEST: usize = 160;
        let cell = &*plain_spaces(Some(cell.trim_start_matches('\'')).filter(|cell| cell.len() <= LONGEST)?);
        if style.dash_is_interval {
            interval(cell, style).or_else(|| single(cell, style))
        } else {
            single(cell, style).or_else(|| interval(cell, style))
        }
    }

    pub fn new(clock: DateTime, suffix: Option<Suffix>) -> Self {
        Self {
            date: Some(clock.date()),
            time: clock.time().duration_since(Time::midnight()),
            suffix,
            length: None,
            end_suffix: None,
        }
    }

    /// What the clock shows, on `day` if the stamp has no date of its own.
    pub fn clock(&self, day: Date) -> Option<DateTime> {
        DateTime::from(self.date.unwrap_or(day)).checked_add(self.time).ok()
    }

    /// The time on the clock since an earlier stamp.
    pub fn since(&self, earlier: &Self) -> SignedDuration {
        let days = self.date.zip(earlier.date).map(|(date, earlier)| date.duration_since(earlier));
        days.unwrap_or_default() + self.time - earlier.time
    }
}

fn interval(cell: &str, style: Style) -> Option<Stamp> {
    let is_hour =
        |text: &str| (1..=2).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    let has_half_day =
        |text: &str| half_day(text.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or("")).is_some();
    let mut places =
        ["-", "–", "—", "/", " to ", " bis "].into_iter().flat_map(|mark| cell.match_indices(mark));
    places.find_map(|(place, mark)| {
        let (left, right) = (cell[..place].trim(), cell[place + mark.len()..].trim());
        let (start, end) = if mark != "/" && is_hour(right) && left.rsplit(' ').next().is_some_and(is_hour) {
            (single(&format!("{left}:00"), style)?, single(&format!("{right}:00"), style)?)
        } else {
            (single(left, style)?, single(right, style)?)
        };
        // In `11:00 - 1:00 PM`, nothing says which half of the day the start is in.
        if has_half_day(right) != has_half_day(left) || (start.date.is_none() && end.date.is_some()) {
            return None;
        }
        // With an offset at each end, the clocks may have been put back in between.
        let has_offsets = start.suffix.is_some() && end.suffix.is_some();
        let is_forward = |length: &SignedDuration| length.is_positive() || (has_offsets && *length > -HOUR);
        let length = match end.since(&start) {
            length if end.date.is_none() && !is_forward(&length) => length + DAY,
            length => length,
        };
        // Between two dates alone, the second may or may not be included.
        let has_times = end.date.is_none() || right.contains([':', 'T']);
        let length = Some(length).filter(|length| has_times && is_forward(length)).map(with_its_end);
        Some(Stamp { length, suffix: start.suffix.or(end.suffix.clone()), end_suffix: end.suffix, ..start })
    })
}

/// An interval may be written to its last second or minute, as 00:00 - 00:14.
fn with_its_end(length: SignedDuration) -> SignedDuration {
    let seconds = length.as_secs();
    let missing = if seconds.rem_euclid(60) == 59 {
        1
    } else if seconds.rem_euclid(300) == 240 {
        60
    } else {
        0
    };
    length + SignedDuration::from_secs(missing)
}

fn single(text: &str, style: Style) -> Option<Stamp> {
    let (date_text, time_text) = split(text);
    let date = if date_text.is_empty() { None } else { Some(date(date_text, style)?) };
    let (time, suffix) = match time_text {
        "" if date.is_some() => (SignedDuration::ZERO, None),
        _ => time_of_day(time_text)?,
    };
    Some(Stamp { date, time, suffix, length: None, end_suffix: None })
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// The date and the time of day. Either may be empty.
fn split(text: &str) -> (&str, &str) {
    if digits(text) >= 8 {
        return (&text[..8], text[8..].strip_prefix(['T', ' ', ':', '_']).unwrap_or(&text[8..]));
    }
    let colon = text.find(':');
    let is_iso = |(date, time): &(&str, &str)| {
        date.ends_with(|last: char| last.is_ascii_digit())
            && digits(time) > 0
            && colon.is_none_or(|colon| colon > date.len())
    };
    text.split_once('T').filter(is_iso).unwrap_or_else(|| {
        let Some(colon) = colon else { return (text, "") };
        let date = text[..colon].trim_end_matches(|character: char| character.is_ascii_digit());
        (date.trim_end_matches(['T', ' ', ',', '_']), &text[date.len()..])
    })
}

/// By the first letters of its English or German name.
fn named_month(name: &str) -> Option<i8> {
    const MONTHS: [&str; 12] = [
        "jan",
        "feb",
        "mar mär mrz",
        "apr",
        "may mai",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct okt",
        "nov",
        "dec dez",
    ];
    let name = Some(name).filter(|name| digits(name) == 0)?.to_lowercase();
    (1..)
        .zip(MONTHS)
        .find(|(_, starts)| starts.split(' ').any(|start| name.starts_with(start)))
        .map(|month| month.0)
}

fn date(text: &str, style: Style) -> Option<Date> {
    let mut parts: Vec<&str> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    // A day of the week may come first.
    if parts.len() == 4 && parts[0].chars().all(char::is_alphabetic) {
        parts.remove(0);
    }
    let order = if text.contains('.') { style.order_with_points } else { style.order };
    let (year, month, day) = match parts[..] {
        [basic] if basic.len() == 8 && digits(basic) == 8 => (&basic[..4], &basic[4..6], &basic[6..]),
        [year, month, day] if digits(year) == 4 => (year, month, day),
        [month, day, year] if named_month(month).is_some() => (year, month, day),
        [day, month, year] if order == DateOrder::DayFirst || named_month(month).is_some() => {
            (year, month, day)
        }
        [month, day, year] => (year, month, day),
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        // As POSIX reads two digits.
        (2, short) => short + if short < 69 { 2000 } else { 1900 },
        (4, year) => year,
        _ => return None,
    };
    Date::new(year, named_month(month).or_else(|| month.parse().ok())?, day.parse().ok()?).ok()
}

/// The hour at which the half of the day starts that a text names first, and the rest of the text.
fn half_day(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let (word, rest) = text.split_once(' ').unwrap_or((text, ""));
    let halves = [("am", 0.0), ("a.m.", 0.0), ("pm", 12.0), ("p.m.", 12.0)];
    halves.into_iter().find(|half| word.eq_ignore_ascii_case(half.0)).map(|half| (half.1, rest))
}

fn time_of_day(text: &str) -> Option<(SignedDuration, Option<Suffix>)> {
    let end = text.find(|character: char| !character.is_ascii_digit() && !":.,".contains(character));
    let (clock, mut rest) = text.split_at(end.unwrap_or(text.len()));
    let mut seconds = seconds(clock)?;
    if let Some((hour, after)) = half_day(rest) {
        (seconds, rest) = (seconds % 43_200.0 + 3600.0 * hour, after);
    }
    let suffix = match rest.trim() {
        "" | "Uhr" | "h" => None,
        rest => Some(Suffix::parse(rest)?),
    };
    Some((SignedDuration::try_from_secs_f64(seconds).ok()?, suffix))
}

/// Of `h:mm` or `h:mm:ss`, where a logger's hours may pass 24; or of `hh`, `hhmm` or `hhmmss`.
fn seconds(clock: &str) -> Option<f64> {
    const MOST_HOURS: f64 = 1e6;
    let parts: Vec<&str> = match digits(clock) {
        // A spreadsheet writes 15:00.0 for minutes and seconds, and leaves the hour out.
        _ if clock.matches(':').count() == 1 && clock.contains(['.', ',']) => return None,
        _ if clock.contains(':') => clock.split(':').collect(),
        2 => vec![clock],
        4 => vec![&clock[..2], &clock[2..]],
        6 => vec![&clock[..2], &clock[2..4], &clock[4..]],
        _ => return None,
    };
    let most_hours = if clock.contains(':') { MOST_HOURS } else { 25.0 };
    let places = [(3600.0, most_hours), (60.0, 60.0), (1.0, 61.0)];
    let part = |(part, (unit, bound)): (&&str, (f64, f64))| {
        part.replace(',', ".")
            .parse::<f64>()
            .ok()
            .filter(|&number| number < bound)
            .map(|number| number * unit)
    };
    parts.iter().zip(places).map(part).sum::<Option<f64>>().filter(|_| parts.len() <= 3)
}
