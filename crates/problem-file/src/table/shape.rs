//! Finds a table's separator, its header, and where its data starts.

use std::cmp::Reverse;

use super::{
    header::{HeaderIndex, Spellings},
    rows::{Kind, Row, rows},
};
use crate::Error;

/// Where two fit equally well, the earlier one is taken.
const SEPARATORS: [u8; 5] = *b"\t;,| ";
const MOST_ROWS_ABOVE_THE_DATA: usize = 100;
/// Loggers put the units, the kind of measurement and the channel under the names.
pub(super) const MOST_ROWS_OF_UNITS: usize = 3;

pub(super) struct Shape {
    pub separator: u8,
    /// Empty where the table has none.
    pub header: Vec<String>,
    /// The data comes after this line.
    pub header_line: usize,
    pub width: usize,
    /// What was assumed.
    pub notes: Vec<String>,
}

/// How well the rows under a possible header suit it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    None,
    SomeData,
    AfterUnits,
    Directly,
}

impl Shape {
    /// Finds the header with the most of these names. Without one, it looks for data at these positions,
    /// or with none of those, in most cells of a row.
    pub fn find(
        text: &str,
        separator: Option<u8>,
        names: &[&str],
        positions: &[usize],
    ) -> Result<Self, Error> {
        let tops: Vec<(u8, Vec<Row>)> = SEPARATORS
            .into_iter()
            .filter(|&other| separator.is_none_or(|separator| separator == other))
            .map(|separator| (separator, rows(text, separator).take(2 * MOST_ROWS_ABOVE_THE_DATA).collect()))
            .collect();
        let shape =
            by_names(&tops, names).or_else(|| by_data(&tops, positions)).or_else(|| by_data(&tops, &[]));
        shape.ok_or_else(|| {
            let open_quote = tops.iter().flat_map(|top| &top.1).find_map(|row| row.check_quotes().err());
            open_quote.unwrap_or_else(|| Error::invalid("the file holds no table of numbers"))
        })
    }
}

fn by_names(tops: &[(u8, Vec<Row>)], names: &[&str]) -> Option<Shape> {
    let names = &Vec::from_iter(names.iter().copied().map(Spellings::of_name));
    let candidates = tops.iter().flat_map(|(separator, top)| {
        (0..top.len().min(MOST_ROWS_ABOVE_THE_DATA)).filter_map(move |k| {
            let header = top[k].as_header(*separator);
            let index = HeaderIndex::new(&header);
            let found: Vec<usize> =
                names.iter().filter_map(|name| index.positions(name).first().copied()).collect();
            if found.is_empty() {
                return None;
            }
            let score = (found.len(), fit(&top[k + 1..], header.len(), &found), *separator != b' ');
            // Files that were joined repeat their header.
            let header_line = top.iter().find(|row| row.cells == top[k].cells)?.line;
            let shape =
                Shape { separator: *separator, width: header.len(), header, header_line, notes: Vec::new() };
            Some((score, shape))
        })
    });
    candidates.min_by_key(|candidate| Reverse(candidate.0)).map(|candidate| candidate.1)
}

fn fit(below: &[Row], width: usize, positions: &[usize]) -> Fit {
    let rows = below.iter().filter(|row| !row.is_comment()).take_while(|row| row.cells.len() <= width);
    let first_data =
        rows.take(MOST_ROWS_OF_UNITS + 1).enumerate().find(|(_, row)| !row.is_like_units(positions));
    let Some((rows_of_units, row)) = first_data.filter(|(_, row)| row.has_data() || width == 1) else {
        return Fit::None;
    };
    if positions.iter().any(|&position| row.kind(position) == Kind::Text) {
        Fit::SomeData
    } else if rows_of_units > 0 {
        Fit::AfterUnits
    } else {
        Fit::Directly
    }
}

fn by_data(tops: &[(u8, Vec<Row>)], positions: &[usize]) -> Option<Shape> {
    let shapes: Vec<Shape> =
        tops.iter().filter_map(|(separator, top)| from_data(*separator, top, positions)).collect();
    let has_width = |width: usize, separator: u8| {
        shapes.iter().any(|shape| (shape.width, shape.separator) == (width, separator))
    };
    let may_be_decimal_commas = !positions.is_empty() && has_width(2, b',') && has_width(1, b'\t');
    // Under a header of one cell, `0,5` is one number.
    let score = |shape: &Shape| (may_be_decimal_commas && shape.header.len() == shape.width, shape.width > 1);
    let mut shape = shapes.into_iter().min_by_key(|shape| Reverse(score(shape)))?;
    if may_be_decimal_commas && shape.header.len() < 2 {
        let meaning = if shape.width == 1 { "decimal marks" } else { "separators" };
        shape
            .notes
            .push(format!("its commas are taken for {meaning}; name the column by its header to be sure"));
    }
    Some(shape)
}

fn from_data(separator: u8, top: &[Row], positions: &[usize]) -> Option<Shape> {
    let top: Vec<&Row> = top.iter().filter(|row| !row.is_comment()).collect();
    let is_typical = |row: &&&Row| match positions {
        [] => 2 * row.cells.iter().filter(|cell| Kind::of(cell).is_data()).count() > row.cells.len(),
        _ => positions.iter().all(|&position| row.kind(position).is_data()),
    };
    // The last such row is furthest from any title.
    let typical = top.iter().rfind(is_typical)?;
    let least_width = positions.iter().max().map_or(typical.cells.len().min(2), |last| last + 1);
    let first = top.iter().position(|row| row.width >= least_width && resembles(row, typical))?;
    let above = first.checked_sub(1).map(|above| top[above]);
    // Without a column of times, nothing else would show that a first row is lost.
    let is_like_data =
        |row: &Row| row.has_data() || (!row.cell(0).is_empty() && row.cell(0) == typical.cell(0));
    let is_in_doubt = above.is_some_and(is_like_data) || (first > 1 && positions.len() == 1);
    Some(Shape {
        separator,
        header: above.map(|row| row.cells.clone()).unwrap_or_default(),
        header_line: above.map_or(top[first].line - 1, |row| row.last_line),
        width: if positions.is_empty() { top[first].cells.len() } else { top[first].width },
        notes: Vec::from_iter(
            is_in_doubt.then(|| format!("its data is taken to start in row {}", top[first].line)),
        ),
    })
}

/// Whether a row is one of the data, though perhaps with its values missing.
fn resembles(row: &Row, typical: &Row) -> bool {
    let label = typical.first_filled();
    if typical.kind(label).is_data() && (row.kind(label) == Kind::Text || row.cell(label).is_empty()) {
        return false;
    }
    let mut positions = 0..row.cells.len();
    positions.clone().any(|k| row.kind(k).is_data() && row.kind(k) == typical.kind(k))
        || positions.all(|k| row.kind(k) == Kind::Missing || row.cell(k) == typical.cell(k))
}
