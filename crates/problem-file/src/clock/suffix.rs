//! Offsets and names of zones after a time, and the instants that they make of it.

use jiff::{
    SignedDuration, Timestamp,
    civil::DateTime,
    tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase},
};

#[derive(Clone)]
pub(crate) enum Suffix {
    /// A zone by its name, or a fixed offset.
    Zone(TimeZone),
    /// Such as `CEST`. Some have several meanings.
    Abbreviation(Box<str>),
}

/// In hours ahead of UTC. The problem's `zone` goes first, and is needed for all others.
const ABBREVIATIONS: [(&str, i8); 13] = [
    ("HST", -10),
    ("AKST", -9),
    ("PST AKDT", -8),
    ("MST PDT", -7),
    ("CST MDT", -6),
    ("EST CDT", -5),
    ("EDT", -4),
    ("WET", 0),
    ("CET MEZ WEST BST", 1),
    ("EET CEST MESZ", 2),
    ("EEST MSK", 3),
    ("JST KST", 9),
    ("AEST", 10),
];

/// How energy portals name a local time, and a zone that keeps it.
const PAIRS: [(&str, &str); 4] = [
    ("WET/WEST", "Europe/Lisbon"),
    ("CET/CEST", "Europe/Berlin"),
    ("MEZ/MESZ", "Europe/Berlin"),
    ("EET/EEST", "Europe/Athens"),
];

impl Suffix {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(['(', ')', '[', ']']);
        if let Some(offset) = offset(text) {
            return Some(Self::Zone(TimeZone::fixed(offset)));
        }
        if text.contains('/') {
            return zone(text).map(Self::Zone);
        }
        let is_abbreviation =
            (3..=5).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_uppercase());
        is_abbreviation.then(|| Self::Abbreviation(text.into()))
    }

    /// The zone to read a clock's time in, given the zone of the problem.
    pub fn zone(&self, clock: DateTime, local: &TimeZone) -> Option<TimeZone> {
        let name = match self {
            Self::Zone(zone) => return Some(zone.clone()),
            Self::Abbreviation(name) => &**name,
        };
        let mut meant =
            instants(local, clock).into_iter().flatten().map(|instant| local.to_offset_info(instant));
        let known = || ABBREVIATIONS.iter().find(|known| known.0.split(' ').any(|other| other == name));
        let offset = meant.find(|info| info.abbreviation() == name).map(|info| info.offset());
        offset.or_else(|| Offset::from_hours(known()?.1).ok()).map(TimeZone::fixed)
    }
}

/// A zone by its name, or by its fixed offset.
pub(crate) fn zone(name: &str) -> Option<TimeZone> {
    let name = PAIRS.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1);
    offset(name).map(TimeZone::fixed).or_else(|| named_zone(name, jiff::tz::db()))
}

/// Many systems leave out older names such as `US/Eastern`, which the bundled copy has.
fn named_zone(name: &str, system: &TimeZoneDatabase) -> Option<TimeZone> {
    system.get(name).or_else(|_| TimeZoneDatabase::bundled().get(name)).ok().filter(|zone| !zone.is_unknown())
}

/// The first and the last instant at which a zone's clocks show a time. `None` if they skip it.
pub(crate) fn instants(zone: &TimeZone, clock: DateTime) -> Option<[Timestamp; 2]> {
    let ambiguous = zone.to_ambiguous_timestamp(clock);
    if matches!(ambiguous.offset(), AmbiguousOffset::Gap { .. }) {
        return None;
    }
    Some([ambiguous.earlier().ok()?, ambiguous.later().ok()?])
}

/// The instants at which an interval may end that is written to end at this time, in order. The moment at which the
/// clocks change may be written as they show it before, or after.
pub(crate) fn ending_instants(zone: &TimeZone, clock: DateTime) -> Vec<Timestamp> {
    const MOMENT: SignedDuration = SignedDuration::from_millis(1);
    let just_before = clock.checked_sub(MOMENT).ok().and_then(|clock| instants(zone, clock));
    let as_before = just_before.into_iter().flatten().filter_map(|instant| instant.checked_add(MOMENT).ok());
    let mut all: Vec<Timestamp> = instants(zone, clock).into_iter().flatten().chain(as_before).collect();
    all.sort();
    all.dedup();
    all
}

/// Of `Z`, `UTC`, `+01`, `+0100` or `GMT+1:00`. The zone's name may follow.
fn offset(text: &str) -> Option<Offset> {
    const MOST_HOURS: i32 = 14;
    let lower = text.to_lowercase().replace('−', "-");
    let (offset, name) = lower.split_once([' ', '[', '(']).unwrap_or((&lower, ""));
    let offset = match (offset.trim_start_matches("utc").trim_start_matches("gmt"), name) {
        ("", after) if after.starts_with(['+', '-']) => after,
        _ if name.contains(|character: char| character.is_ascii_digit()) => return None,
        ("" | "z", _) => return (!offset.is_empty()).then_some(Offset::UTC),
        (offset, _) => offset,
    };
    let digits = offset.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.len() {
        4 => digits.split_once(':').or(digits.split_at_checked(2))?,
        _ => digits.split_once(':').unwrap_or((digits, "0")),
    };
    let [hours, minutes] = [hours, minutes].map(|number| number.parse::<u8>().ok().map(i32::from));
    let seconds =
        3600 * hours.filter(|&hours| hours <= MOST_HOURS)? + 60 * minutes.filter(|&minutes| minutes < 60)?;
    Offset::from_seconds(if offset.starts_with('-') { -seconds } else { seconds }).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_that_the_system_lacks_comes_from_the_bundled_copy() {
        let zone = named_zone("US/Eastern", &TimeZoneDatabase::none()).unwrap();
        assert_eq!(zone.to_offset("2024-07-01T00:00Z".parse().unwrap()).seconds(), -4 * 3600);
        assert!(named_zone("US/Nowhere", &TimeZoneDatabase::none()).is_none());
    }
}
