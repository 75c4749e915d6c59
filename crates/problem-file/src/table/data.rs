//! Goes through the rows under the header, and notes each one that is not plain data.

use std::collections::BTreeMap;

use super::{
    Column,
    decimal::Evidence,
    rows::{Kind, Row, rows},
    shape::{MOST_ROWS_OF_UNITS, Shape},
};
use crate::Error;

/// This many rows show a table's decimal mark, if any do.
const ROWS_OF_EVIDENCE: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Remark {
    Units,
    Comment,
    RepeatedHeader,
    Blank,
    SeveralLines,
    Labelled,
}

impl Remark {
    fn text(self) -> &'static str {
        match self {
            Self::Units => "is taken for units, and passed over",
            Self::Comment => "is taken for a comment, and passed over",
            Self::RepeatedHeader => "repeats the header, and is passed over",
            Self::Blank => "is blank, so the other rows are spread over the horizon without it",
            Self::SeveralLines => "has a cell in quotes whose further lines look like rows, and are not read",
            Self::Labelled => "starts with text, as a total does, but is read as data",
        }
    }
}

/// For each remark, the first line that has it and the number of such rows.
#[derive(Default)]
struct Remarks(BTreeMap<Remark, (usize, usize)>);

impl Remarks {
    fn add(&mut self, remark: Remark, line: usize, rows: usize) {
        self.0.entry(remark).or_insert((line, 0)).1 += rows;
    }

    fn take_from(&mut self, later: &mut Self) {
        while let Some((remark, (line, rows))) = later.0.pop_first() {
            self.add(remark, line, rows);
        }
    }

    fn notes(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(remark, (line, rows))| {
            let others = if rows > 1 { format!(" (like {} more)", rows - 1) } else { String::new() };
            format!("row {line}{others} {}", remark.text())
        })
    }
}

/// Fills each column from the cells at its positions. Without a column of times, a row's place is its time.
pub(super) fn fill(
    text: &str,
    shape: &Shape,
    columns: &mut [(Vec<usize>, Column)],
    has_times: bool,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let positions: Vec<usize> = columns.iter().flat_map(|column| column.0.clone()).collect();
    // What follows the last data row is of no concern, so remarks wait for the next one.
    let (mut remarks, mut waiting, mut evidence) =
        (Remarks::default(), Remarks::default(), Evidence::default());
    let (mut count, mut rows_of_units, mut last_line, mut label) = (0, 0, shape.header_line, None);
    for row in rows(text, shape.separator).filter(|row| row.line >= shape.header_line) {
        row.check_quotes()?;
        let blank_lines = (row.line - 1).saturating_sub(std::mem::replace(&mut last_line, row.last_line));
        if row.line == shape.header_line {
            continue;
        }
        // A blank line under the header only sets it off, unless it could be the one cell of a row.
        if blank_lines > 0 && !has_times && (count > 0 || shape.width == 1) {
            waiting.add(Remark::Blank, row.line - blank_lines, blank_lines);
        }
        if row.last_line > row.line && hides_rows(&row, shape) {
            remarks.add(Remark::SeveralLines, row.line, 1);
        }
        if row.is_comment() {
            waiting.add(Remark::Comment, row.line, 1);
        } else if row.cells == shape.header && (count == 0 || !row.has_data()) {
            waiting.add(Remark::RepeatedHeader, row.line, 1);
        } else if count == 0 && rows_of_units < MOST_ROWS_OF_UNITS && row.is_like_units(&positions) {
            rows_of_units += 1;
            waiting.add(Remark::Units, row.line, 1);
        } else {
            check_width(&row, shape)?;
            remarks.take_from(&mut waiting);
            if count == 0 && !has_times {
                label =
                    Some(row.first_filled()).filter(|&k| row.kind(k).is_data() && !positions.contains(&k));
            }
            if label.is_some_and(|label| row.kind(label) == Kind::Text) {
                remarks.add(Remark::Labelled, row.line, 1);
            }
            if count < ROWS_OF_EVIDENCE {
                row.cells.iter().for_each(|cell| evidence.add(cell));
            }
            for (positions, column) in columns.iter_mut() {
                column.push(row.line, positions.iter().map(|&position| row.cell(position)));
            }
            count += 1;
        }
    }
    columns.iter_mut().for_each(|(_, column)| column.evidence = evidence);
    notes.extend(remarks.notes());
    if count == 0 { Err(Error::invalid("the table has no rows")) } else { Ok(()) }
}

/// Two stray quotes make one cell of all rows between them.
fn hides_rows(row: &Row, shape: &Shape) -> bool {
    let mut lines = row.cells.iter().flat_map(|cell| cell.lines().skip(1));
    lines.any(|line| line.split(char::from(shape.separator)).any(|cell| Kind::of(cell.trim()).is_data()))
}

fn check_width(row: &Row, shape: &Shape) -> Result<(), Error> {
    let (cells, width) = (row.cells.len(), shape.width);
    // Between blanks, a missing cell would silently move the others.
    if cells > width || (shape.separator == b' ' && cells < width) {
        let error =
            Error::invalid(format!("row {} has {cells} cells, but the table has {width} columns", row.line));
        return Err(error.with_help("a value is missing, or one that holds the separator lacks its quotes"));
    }
    Ok(())
}
