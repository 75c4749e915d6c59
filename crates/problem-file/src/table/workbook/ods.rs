//! What calamine does not tell of the content of an .ods file.

use calamine::Dimensions;
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::{MOST_ADDED_CELLS, unreadable};
use crate::Error;

/// Whether it has a format whose hours go on past 24. Durations and times of day are stored alike.
pub(super) fn has_durations(content: &str) -> bool {
    content.contains("truncate-on-overflow=\"false\"")
}

#[derive(Default)]
pub(super) struct Extras {
    pub merged: Vec<Dimensions>,
    /// The row and the column of each formula without a result. One that gives an empty text has a paragraph.
    pub uncomputed: Vec<(u32, u32)>,
}

/// For each sheet in order. Empty if no sheet has any.
pub(super) fn extras(content: &str) -> Result<Vec<Extras>, Error> {
    /// A formula is marked in at most this many of the rows and the columns that repeat it.
    const MOST_REPEATS: u32 = 16;
    let mut sheets: Vec<Extras> = Vec::new();
    if !content.contains("-spanned") && !content.contains("table:formula") {
        return Ok(sheets);
    }
    let mut reader = Reader::from_str(content);
    let (mut row, mut next_row, mut column) = (0, 0_u32, 0_u32);
    // How many formulas were known to lack a result before the latest cell.
    let mut known = 0;
    loop {
        let element = match reader.read_event().map_err(unreadable)? {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match (element.name().0, sheets.last_mut()) {
            ("table:table", _) => {
                sheets.push(Extras::default());
                (next_row, known) = (0, 0);
            }
            ("table:table-row", _) => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(count(&element, "table:number-rows-repeated"));
            }
            ("table:table-cell" | "table:covered-table-cell", Some(sheet)) => {
                let last = |first: u32, name: &str| first.saturating_add(count(&element, name) - 1);
                let end =
                    (last(row, "table:number-rows-spanned"), last(column, "table:number-columns-spanned"));
                sheet
                    .merged
                    .extend((end != (row, column)).then_some(Dimensions { start: (row, column), end }));
                let (next_column, has) = (
                    column.saturating_add(count(&element, "table:number-columns-repeated")),
                    |name: &str| element.try_get_attribute(name).is_ok_and(|found| found.is_some()),
                );
                known = sheet.uncomputed.len();
                if has("table:formula") && !has("office:value-type") {
                    let first = |from: u32, to: u32| from..to.min(from.saturating_add(MOST_REPEATS));
                    sheet.uncomputed.extend(
                        first(row, next_row)
                            .flat_map(|row| first(column, next_column).map(move |column| (row, column))),
                    );
                    Error::check_count(
                        "formulas without a result",
                        sheet.uncomputed.len(),
                        MOST_ADDED_CELLS,
                    )?;
                }
                column = next_column;
            }
            ("text:p", Some(sheet)) => sheet.uncomputed.truncate(known),
            _ => {}
        }
    }
}

/// An attribute that counts rows or columns, and is at least 1.
fn count(element: &BytesStart, name: &str) -> u32 {
    let attribute = element.try_get_attribute(name).ok().flatten();
    attribute.and_then(|attribute| attribute.value.parse().ok()).unwrap_or(1).max(1)
}
