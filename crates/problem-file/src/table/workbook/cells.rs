//! The cells of a sheet, and the text that they make.

use std::collections::BTreeMap;

use calamine::{Data, Dimensions, ExcelDateTime};
use jiff::SignedDuration;

use super::{MAX_BYTES, MOST_ADDED_CELLS, Sheet};
use crate::{
    Error,
    table::{StoredTimes, decimal::is_number},
};

/// A row and a column.
type Place = (u32, u32);

/// Collects one sheet after another, within one limit for all.
pub(super) struct Cells {
    /// Of several at one place, the last counts.
    texts: Vec<(Place, String)>,
    stored_times: BTreeMap<usize, StoredTimes>,
    /// What a time means whose format is not known.
    plain_times: StoredTimes,
    bytes: usize,
}

impl Cells {
    pub fn new(has_durations: bool) -> Self {
        let plain_times = if has_durations { StoredTimes::Durations } else { StoredTimes::OnTheClock };
        Self { texts: Vec::new(), stored_times: BTreeMap::new(), plain_times, bytes: 0 }
    }

    pub fn add(&mut self, place: Place, data: &Data) -> Result<(), Error> {
        let stored = match data {
            Data::DateTime(time) if time.is_duration() => Some(StoredTimes::Durations),
            Data::DateTime(_) | Data::DateTimeIso(_) => Some(StoredTimes::OnTheClock),
            Data::DurationIso(_) => Some(self.plain_times),
            _ => None,
        };
        if let Some(stored) = stored {
            let of_the_column = self.stored_times.entry(place.1 as usize).or_insert(stored);
            *of_the_column = stored.max(*of_the_column);
        }
        cell_text(data).map_or(Ok(()), |text| self.overwrite(place, &text))
    }

    pub fn overwrite(&mut self, place: Place, text: &str) -> Result<(), Error> {
        self.count(text.len() + 1)?;
        self.texts.push((place, text.into()));
        Ok(())
    }

    fn count(&mut self, bytes: usize) -> Result<(), Error> {
        self.bytes = self.bytes.saturating_add(bytes);
        Error::check_count("bytes in the sheets as text", self.bytes, MAX_BYTES)
    }

    /// A merged cell stands in each of its rows. Across columns only a number does, and not from the first column, since
    /// such a cell is a title or a label.
    pub fn fill_merged(&mut self, regions: &[Dimensions]) -> Result<(), Error> {
        self.sort();
        let (stored, mut merged) = (self.texts.len(), 0_usize);
        let first_column = self.texts.iter().map(|cell| cell.0.1).min();
        for &Dimensions { start, end } in regions {
            let Ok(k) = self.texts[..stored].binary_search_by_key(&start, |cell| cell.0) else { continue };
            let text = self.texts[k].1.clone();
            let spreads = Some(start.1) != first_column && is_number(&text);
            let (rows, columns) = (start.0..=end.0, start.1..=if spreads { end.1 } else { start.1 });
            merged = merged.saturating_add(rows.size_hint().0.saturating_mul(columns.size_hint().0));
            Error::check_count("merged cells", merged, MOST_ADDED_CELLS)?;
            for row in rows {
                columns.clone().try_for_each(|column| self.overwrite((row, column), &text))?;
            }
        }
        // A row without a cell of its own only makes the one above taller, unless a number is all that there is to it.
        let mut copies = self.texts.split_off(stored);
        copies.sort_by_key(|cell| cell.0);
        let has_own_cell = |row: u32| self.texts.binary_search_by_key(&row, |cell| cell.0.0).is_ok();
        let rows = copies.chunk_by(|a, b| a.0.0 == b.0.0);
        let kept = rows.filter(|row| has_own_cell(row[0].0.0) || matches!(row, [only] if is_number(&only.1)));
        let kept: Vec<_> = kept.flatten().cloned().collect();
        self.texts.extend(kept);
        Ok(())
    }

    fn sort(&mut self) {
        self.texts.reverse();
        self.texts.sort_by_key(|cell| cell.0);
        self.texts.dedup_by_key(|cell| cell.0);
    }

    pub fn take_sheet(&mut self, name: String) -> Result<Sheet, Error> {
        self.sort();
        let (mut text, mut latest) = (String::new(), (0, 0));
        for ((row, column), cell) in std::mem::take(&mut self.texts) {
            let (lines, tabs) = (row - latest.0, if row == latest.0 { column - latest.1 } else { column });
            self.count((lines as usize + tabs as usize).saturating_sub(1))?;
            text.extend(
                std::iter::repeat_n('\n', lines as usize).chain(std::iter::repeat_n('\t', tabs as usize)),
            );
            text.push_str(&cell);
            latest = (row, column);
        }
        Ok(Sheet { name, text, stored_times: std::mem::take(&mut self.stored_times) })
    }
}

fn cell_text(data: &Data) -> Option<String> {
    Some(match data {
        Data::Empty => return None,
        Data::Float(number) => without_decimal_mark(*number),
        Data::DateTime(time) => timestamp(time),
        Data::DurationIso(text) => text.parse().map_or_else(|_| text.clone(), hours),
        Data::String(text) => format!("\"{}\"", text.replace(['\n', '\r'], " ").replace('"', "\"\"")),
        Data::Error(_) => "#N/A".into(),
        other => other.to_string().replace(['\t', '\n', '\r', '"'], " "),
    })
}

/// 1.125 as `1125e-3`, which is the same number whatever mark the cells with text have.
fn without_decimal_mark(number: f64) -> String {
    let text = number.to_string();
    text.split_once('.')
        .map_or(text.clone(), |(whole, fraction)| format!("{whole}{fraction}e-{}", fraction.len()))
}

fn timestamp(time: &ExcelDateTime) -> String {
    /// A time of day is stored as a date at the start of the calendar, and gains a day at each midnight of a series that
    /// is filled down.
    const FIRST_REAL_DAY: f64 = 1000.0;
    const END_OF_THE_CALENDAR: f64 = 2_950_000.0;
    match time.as_f64() {
        days if !(0.0..END_OF_THE_CALENDAR).contains(&days) => "#N/A".into(),
        days if time.is_duration() || days < FIRST_REAL_DAY => {
            hours(SignedDuration::from_millis((days * 86_400_000.0).round() as i64))
        }
        _ => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let text = format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
            // A date alone may be joined with a time of day.
            text.trim_end_matches("T00:00:00.000").into()
        }
    }
}

fn hours(time: SignedDuration) -> String {
    format!(
        "{}:{:02}:{:02}.{:03}",
        time.as_hours(),
        time.as_mins() % 60,
        time.as_secs() % 60,
        time.subsec_millis()
    )
}
