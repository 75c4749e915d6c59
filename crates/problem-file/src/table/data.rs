//! Goes through the rows under the header, and notes each one that is not plain data.

use std::{collections::BTreeMap, ops::Range};

use super::{
    Column,
    decimal::Evidence,
    filter::Filter,
    footer,
    rows::{Kind, Row, rows},
    shape::{MOST_ROWS_OF_UNITS, Shape},
};
use crate::Error;

/// This many rows show a table's decimal mark, if any do.
const ROWS_OF_EVIDENCE: usize = 1000;

/// What says when a row holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// The last of the columns.
    ByTime,
    /// Its place among the rows.
    ByPlace,
    /// The rows are no series in time.
    None,
    /// Nor are they here, and the first of the columns names them.
    ByName,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Remark {
    Units,
    Comment,
    RepeatedHeader,
    Blank,
    SeveralLines,
    Labelled,
    WithoutKey,
    WithoutTime,
    Footer,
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
            Self::WithoutKey => "has an empty cell in a column of `where`, so it is passed over",
            Self::WithoutTime => "has no time and comes after the data, so it is passed over",
            Self::Footer => "comes after the data like a legend or a total, so it is passed over",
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

/// Fills each column from the cells at its positions.
pub(super) fn fill(
    text: &str,
    shape: &Shape,
    filter: Filter,
    columns: &mut [(Vec<usize>, Column)],
    order: Order,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let mut reader = Reader {
        shape,
        positions: columns.iter().flat_map(|column| column.0.clone()).collect(),
        time: columns.last().filter(|_| order == Order::ByTime).map(|column| column.0.clone()),
        columns,
        filter,
        remarks: Remarks::default(),
        waiting: Remarks::default(),
        footer: Vec::new(),
        follows_a_blank: false,
        has_numbers: false,
        evidence: Evidence::default(),
        label: None,
        has_rows_without_label: false,
        data_rows: 0,
        rows_of_units: 0,
        order,
    };
    let mut last_line = shape.header_line;
    for row in rows(text, shape.separator).filter(|row| row.line >= shape.header_line) {
        row.check_quotes()?;
        let previous = std::mem::replace(&mut last_line, row.last_line);
        if row.line > shape.header_line {
            reader.pass_blanks(previous + 1..row.line);
            reader.read(row)?;
        }
    }
    // A last row of empty cells may be a missing value, while empty lines only end the file.
    let empty_cells = text.lines().skip(last_line).position(|line| !line.trim().is_empty());
    if let Some(offset) = empty_cells.filter(|_| order == Order::ByPlace) {
        reader.remarks.add(Remark::Blank, last_line + 1 + offset, 1);
    }
    reader.finish(notes)
}

struct Reader<'a> {
    shape: &'a Shape,
    columns: &'a mut [(Vec<usize>, Column)],
    filter: Filter<'a>,
    /// Of all cells that are read.
    positions: Vec<usize>,
    /// Of the time. Without one, a row's place is its time.
    time: Option<Vec<usize>>,
    remarks: Remarks,
    /// Those that count only if more data follows.
    waiting: Remarks,
    /// The rows since the latest data, which are a legend or totals unless more data follows.
    footer: Vec<Row>,
    /// Whether a blank row has come since the latest data.
    follows_a_blank: bool,
    /// Whether the first row of data has a number or a time.
    has_numbers: bool,
    evidence: Evidence,
    /// A first column that is not read, but shows which rows are data.
    label: Option<usize>,
    has_rows_without_label: bool,
    data_rows: usize,
    rows_of_units: usize,
    order: Order,
}

impl Reader<'_> {
    fn pass_blanks(&mut self, lines: Range<usize>) {
        self.follows_a_blank |= !lines.is_empty();
        // A blank line under the header only sets it off, unless it could be the one cell of a row.
        if !lines.is_empty() && self.order == Order::ByPlace && (self.data_rows > 0 || self.shape.width == 1)
        {
            self.waiting.add(Remark::Blank, lines.start, lines.len());
        }
    }

    fn read(&mut self, row: Row) -> Result<(), Error> {
        let is_first = self.data_rows == 0;
        if row.last_line > row.line && hides_rows(&row, self.shape) {
            self.remarks.add(Remark::SeveralLines, row.line, 1);
        }
        let name = (self.order == Order::ByName).then(|| row.cell(self.positions[0]));
        // A member may be called #2, and one whose numbers are missing is no row of units.
        let is_numbered = name.is_some_and(|name| {
            name == row.cell(0) && name.chars().nth(1).is_some_and(|second| second.is_ascii_digit())
        });
        let is_named = name.is_some_and(|name| name.starts_with(char::is_alphanumeric));
        if row.is_comment() && !is_numbered {
            // A spreadsheet shows a number that is too wide as ####.
            let may_be_data = self.time.is_none() && row.cell(0).starts_with("###");
            let remarks = if may_be_data { &mut self.remarks } else { &mut self.waiting };
            remarks.add(Remark::Comment, row.line, 1);
        } else if row.cells == self.shape.header && (is_first || !row.has_data()) {
            self.waiting.add(Remark::RepeatedHeader, row.line, 1);
        } else if is_first
            && !is_named
            && !is_numbered
            && self.rows_of_units < MOST_ROWS_OF_UNITS
            && (row.is_like_units(&self.positions) || (self.time.is_some() && row.has_only_text()))
        {
            self.rows_of_units += 1;
            self.waiting.add(Remark::Units, row.line, 1);
        } else if !self.filter.passes(&row) {
            if (row.cells.len() != self.shape.width || self.filter.is_undecided(&row))
                && self.has_values(&row)
            {
                // Its cells may only have moved.
                check_width(&row, self.shape)?;
                if self.filter.is_undecided(&row) {
                    self.remarks.add(Remark::WithoutKey, row.line, 1);
                }
            }
        } else if !is_first && self.may_be_footer(&row) {
            self.footer.push(row);
        } else {
            self.take_footer()?;
            self.take(&row)?;
        }
        Ok(())
    }

    fn has_values(&self, row: &Row) -> bool {
        self.positions.iter().any(|&position| row.kind(position).is_data())
    }

    fn may_be_footer(&self, row: &Row) -> bool {
        let is_set_off = self.follows_a_blank || !self.footer.is_empty();
        match &self.time {
            Some(time) => footer::lacks_a_time(row, time, is_set_off),
            None if self.order == Order::ByName => is_set_off && self.has_numbers && !row.has_data(),
            None => {
                let lacks_label = self.label.is_some_and(|label| row.cell(label).is_empty());
                (lacks_label && !self.has_rows_without_label)
                    || footer::is_unlike_the_data(row, &self.positions, self.label, is_set_off)
            }
        }
    }

    /// It was no footer. Where its rows lack a time or a value, that will give an error.
    fn take_footer(&mut self) -> Result<(), Error> {
        std::mem::take(&mut self.footer).iter().try_for_each(|row| self.take(row))
    }

    fn take(&mut self, row: &Row) -> Result<(), Error> {
        check_width(row, self.shape)?;
        self.remarks.take_from(&mut self.waiting);
        self.follows_a_blank = false;
        if self.data_rows == 0 && self.time.is_none() {
            self.has_numbers = row.has_data();
            self.label =
                Some(row.first_filled()).filter(|&k| row.kind(k).is_data() && !self.positions.contains(&k));
        }
        self.has_rows_without_label |= self.label.is_some_and(|label| row.cell(label).is_empty());
        if self.label.is_some_and(|label| row.kind(label) == Kind::Text) {
            self.remarks.add(Remark::Labelled, row.line, 1);
        }
        if self.data_rows < ROWS_OF_EVIDENCE {
            row.cells.iter().for_each(|cell| self.evidence.add(cell));
        }
        for (positions, column) in self.columns.iter_mut() {
            column.push(row.line, positions.iter().map(|&position| row.cell(position)));
        }
        self.data_rows += 1;
        Ok(())
    }

    fn finish(mut self, notes: &mut Vec<String>) -> Result<(), Error> {
        self.filter.check_some_passed()?;
        if self.time.is_none() && footer::is_data_after_all(&self.footer, &self.positions, self.data_rows) {
            self.take_footer()?;
        }
        self.columns.iter_mut().for_each(|(_, column)| column.evidence = self.evidence);
        if let Some(first) = self.footer.first() {
            let remark = if self.time.is_some() { Remark::WithoutTime } else { Remark::Footer };
            self.remarks.add(remark, first.line, self.footer.len());
        }
        notes.extend(self.remarks.notes());
        if self.data_rows == 0 { Err(Error::invalid("the table has no rows")) } else { Ok(()) }
    }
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
