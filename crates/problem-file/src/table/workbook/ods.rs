//! What calamine does not tell of the content of an .ods file.

use calamine::Dimensions;
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::unreadable;
use crate::Error;

/// Whether it has a format whose hours go on past 24. Durations and times of day are stored alike.
pub(super) fn has_durations(content: &str) -> bool {
    content.contains("truncate-on-overflow=\"false\"")
}

/// For each sheet in order, its regions of merged cells. Empty if no sheet has any.
pub(super) fn merged_cells(content: &str) -> Result<Vec<Vec<Dimensions>>, Error> {
    let mut sheets: Vec<Vec<Dimensions>> = Vec::new();
    if !content.contains("-spanned") {
        return Ok(sheets);
    }
    let mut reader = Reader::from_str(content);
    let (mut row, mut next_row, mut column) = (0, 0_u32, 0_u32);
    loop {
        let element = match reader.read_event().map_err(unreadable)? {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match element.name().0 {
            "table:table" => {
                sheets.push(Vec::new());
                next_row = 0;
            }
            "table:table-row" => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(count(&element, "table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let last = |first: u32, name: &str| first.saturating_add(count(&element, name) - 1);
                let end =
                    (last(row, "table:number-rows-spanned"), last(column, "table:number-columns-spanned"));
                if let Some(regions) = sheets.last_mut().filter(|_| end != (row, column)) {
                    regions.push(Dimensions { start: (row, column), end });
                }
                column = column.saturating_add(count(&element, "table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

/// An attribute that counts rows or columns, and is at least 1.
fn count(element: &BytesStart, name: &str) -> u32 {
    let attribute = element.try_get_attribute(name).ok().flatten();
    attribute.and_then(|attribute| attribute.value.parse().ok()).unwrap_or(1).max(1)
}
