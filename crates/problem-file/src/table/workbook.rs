//! The sheets of .xlsx and .ods files as text, with a tab between cells and a line per row.

use std::{fmt::Display, io::Cursor};

use calamine::{CellErrorType, Data, ExcelDateTime, Ods, Reader, Xlsx};
use jiff::SignedDuration;

use super::Selector;
use super::header::HeaderIndex;
use crate::{Error, ErrorKind};

/// Of a workbook once it is unpacked, and of its sheets as text.
const MAX_BYTES: usize = 256 << 20;
const MAX_SHEETS: usize = 10_000;
const ZIP: &[u8] = b"PK\x03\x04";
/// What .xls files and encrypted workbooks start with.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) struct Sheet {
    pub name: String,
    pub text: String,
}

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

fn unreadable(reason: impl Display) -> Error {
    Error::new(ErrorKind::Unreadable, format!("cannot read the workbook: {reason}"))
        .with_help("save it as .xlsx, .ods or CSV, without a password")
}

/// The sheet that is wanted, or else all.
pub(super) fn sheets(bytes: &[u8], wanted: Option<Selector>) -> Result<Vec<Sheet>, Error> {
    if bytes.starts_with(COMPOUND_FILE) {
        return Err(unreadable("it is an .xls file, or encrypted"));
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let sizes = (0..archive.len()).filter_map(|k| Some(archive.by_index_raw(k).ok()?.size()));
    let size = sizes.fold(0, u64::saturating_add).try_into().unwrap_or(usize::MAX);
    Error::check_count("bytes in the unpacked workbook", size, MAX_BYTES)?;
    let mut writer = Writer::default();
    if archive.index_for_name("content.xml").is_some() {
        let mut workbook = Ods::new(Cursor::new(bytes)).map_err(unreadable)?;
        for name in chosen(workbook.sheet_names(), wanted)? {
            let range = workbook.worksheet_range(&name).map_err(unreadable)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                writer.write(top as usize + row, left as usize + column, data)?;
            }
            writer.end_sheet(name);
        }
    } else {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        for name in chosen(workbook.sheet_names(), wanted)? {
            // Cell by cell, since one far corner would make the whole range huge.
            let mut cells = match workbook.worksheet_cells_reader(&name) {
                Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
                cells => cells.map_err(unreadable)?,
            };
            while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
                let data = match Data::from(cell.value) {
                    // A formula that no spreadsheet has computed yet.
                    Data::Empty if cell.formula.is_some() => Data::Error(CellErrorType::NA),
                    data => data,
                };
                writer.write(cell.pos.0 as usize, cell.pos.1 as usize, &data)?;
            }
            writer.end_sheet(name);
        }
    }
    Ok(writer.sheets)
}

fn chosen(names: Vec<String>, wanted: Option<Selector>) -> Result<Vec<String>, Error> {
    Error::check_count("sheets in the workbook", names.len(), MAX_SHEETS)?;
    let position = match wanted {
        None => return Ok(names),
        Some(Selector::Name(name)) => HeaderIndex::new(&names)
            .find(name)
            .first()
            .copied()
            .ok_or_else(|| Error::unknown("sheet", name, names.iter().map(String::as_str)))?,
        Some(Selector::Number(number)) => {
            number.checked_sub(1).filter(|&k| k < names.len()).ok_or_else(|| {
                Error::invalid(format!("there is no sheet {number}: the workbook has {}", names.len()))
            })?
        }
    };
    Ok(vec![names[position].clone()])
}

#[derive(Default)]
struct Writer {
    sheets: Vec<Sheet>,
    /// The text of the current sheet, and the row and the column of its latest cell.
    text: String,
    latest: Option<(usize, usize)>,
    bytes: usize,
}

impl Writer {
    fn write(&mut self, row: usize, column: usize, data: &Data) -> Result<(), Error> {
        let Some(cell) = cell_text(data) else { return Ok(()) };
        if self.latest >= Some((row, column)) {
            return Err(unreadable("its cells are out of order"));
        }
        let (latest_row, latest_column) = self.latest.replace((row, column)).unwrap_or_default();
        let (lines, tabs) =
            (row - latest_row, if row == latest_row { column - latest_column } else { column });
        self.bytes += lines + tabs + cell.len();
        Error::check_count("bytes in the sheets as text", self.bytes, MAX_BYTES)?;
        self.text.extend(std::iter::repeat_n('\n', lines).chain(std::iter::repeat_n('\t', tabs)));
        self.text.push_str(&cell);
        Ok(())
    }

    fn end_sheet(&mut self, name: String) {
        self.sheets.push(Sheet { name, text: std::mem::take(&mut self.text) });
        self.latest = None;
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
    /// A time of day is stored as a date at the start of the calendar, and 24:00 as the day after.
    const FIRST_REAL_DAY: f64 = 32.0;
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
