//! The sheets of .xlsx and .ods files as text, with a tab between cells and a line per row.

mod cells;
mod ods;

use std::{
    collections::BTreeMap,
    fmt::Display,
    io::{Cursor, Read},
};

use calamine::{Data, Ods, Reader, Xlsx};
use cells::Cells;

use super::{Selector, StoredTimes, header::HeaderIndex};
use crate::{Error, ErrorKind};

/// Stands for the result of a formula that no spreadsheet has computed. It has the form of a spreadsheet's errors.
pub(super) const UNCOMPUTED: &str = "#UNCOMPUTED!";
pub(super) const ADVICE_TO_COMPUTE: &str = "open the workbook in a spreadsheet, have it compute all formulas, and save it; or write values in their place";

/// Of a workbook once it is unpacked, and of its sheets as text.
const MAX_BYTES: usize = 256 << 20;
/// A few bytes can merge or repeat a cell over a whole sheet.
const MOST_ADDED_CELLS: usize = 5_000_000;
const MAX_SHEETS: usize = 10_000;
const ZIP: &[u8] = b"PK\x03\x04";
/// What .xls files and encrypted workbooks start with.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) struct Sheet {
    pub name: String,
    pub text: String,
    /// By position, the columns that hold times.
    pub stored_times: BTreeMap<usize, StoredTimes>,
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
    let is_ods = archive.index_for_name("content.xml").is_some();
    let mut xml = Vec::new();
    if let Ok(part) = archive.by_name(if is_ods { "content.xml" } else { "xl/workbook.xml" }) {
        part.take(MAX_BYTES as u64).read_to_end(&mut xml).map_err(unreadable)?;
    }
    let read = if is_ods { sheets_of_ods } else { sheets_of_xlsx };
    read(bytes, &String::from_utf8_lossy(&xml), wanted)
}

fn sheets_of_ods(bytes: &[u8], content: &str, wanted: Option<Selector>) -> Result<Vec<Sheet>, Error> {
    let (mut workbook, mut sheets) = (Ods::new(Cursor::new(bytes)).map_err(unreadable)?, Vec::new());
    let mut extras: BTreeMap<_, _> = workbook.sheet_names().into_iter().zip(ods::extras(content)?).collect();
    let mut cells = Cells::new(ods::has_durations(content));
    for name in chosen(workbook.sheet_names(), wanted)? {
        let values = workbook.worksheet_range(&name).map_err(unreadable)?;
        let (top, left) = values.start().unwrap_or_default();
        for (row, column, data) in values.used_cells() {
            cells.add((top + row as u32, left + column as u32), data)?;
        }
        let ods::Extras { merged, uncomputed } = extras.remove(&name).unwrap_or_default();
        uncomputed.into_iter().try_for_each(|place| cells.overwrite(place, UNCOMPUTED))?;
        cells.fill_merged(&merged)?;
        sheets.push(cells.take_sheet(name)?);
    }
    Ok(sheets)
}

fn sheets_of_xlsx(bytes: &[u8], settings: &str, wanted: Option<Selector>) -> Result<Vec<Sheet>, Error> {
    let (mut workbook, mut sheets) = (Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?, Vec::new());
    // A program that computes no formulas leaves that to the spreadsheet, which removes the request when it saves.
    let signs = ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\"", "calcOnSave=\"0\""];
    let asks_to_compute = signs.iter().any(|sign| settings.contains(sign));
    let mut cells = Cells::new(false);
    for name in chosen(workbook.sheet_names(), wanted)? {
        // Cell by cell, since one far corner would make the whole range huge.
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(unreadable)?,
        };
        let mut results: BTreeMap<u32, Vec<(u32, bool)>> = BTreeMap::new();
        while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
            let data = Data::from(cell.value);
            match &data {
                _ if cell.formula.is_none() => {}
                Data::Empty => cells.overwrite(cell.pos, UNCOMPUTED)?,
                data => results.entry(cell.pos.1).or_default().push((cell.pos.0, is_zero(data))),
            }
            cells.add(cell.pos, &data)?;
        }
        drop(reader);
        for (&column, results) in results.iter().filter(|_| asks_to_compute) {
            placeholders(results)
                .iter()
                .try_for_each(|&(row, _)| cells.overwrite((row, column), UNCOMPUTED))?;
        }
        cells.fill_merged(&workbook.merge_cells_by_sheet_name(&name).map_err(unreadable)?)?;
        sheets.push(cells.take_sheet(name)?);
    }
    Ok(sheets)
}

/// XlsxWriter stores 0 for each formula, unless it is given the result. Of a column's formulas, each with its row and
/// whether it gives 0, these are such: all, or all but a few totals under them.
fn placeholders(results: &[(u32, bool)]) -> &[(u32, bool)] {
    const MOST_TOTALS: usize = 3;
    let (zeros, rest) = results.split_at(results.iter().take_while(|result| result.1).count());
    if rest.len() <= MOST_TOTALS && rest.len() < zeros.len() { zeros } else { &[] }
}

fn is_zero(data: &Data) -> bool {
    match data {
        Data::DateTime(time) => time.as_f64() == 0.0,
        other => matches!(other, Data::Float(0.0) | Data::Int(0)),
    }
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
