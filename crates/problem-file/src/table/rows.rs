//! The rows of a text, and what their cells hold.

use super::decimal::is_number;
use crate::{Error, clock::is_timestamp, text::plain_spaces};

/// A row that is not blank.
pub(super) struct Row {
    pub line: usize,
    /// Without the empty ones at its end.
    pub cells: Vec<String>,
    /// The number of cells with those.
    pub width: usize,
    /// A cell in quotes may run over several lines.
    pub last_line: usize,
    pub has_open_quote: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    Timestamp,
    /// Nothing, or a mark for a missing value.
    Missing,
    Text,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        const MARKS: [&str; 18] = [
            "",
            "-",
            "--",
            "–",
            "—",
            "?",
            "n/a",
            "n/e",
            "n.a.",
            "na",
            "nan",
            "null",
            "none",
            "inf",
            "unknown",
            "unavailable",
            "missing",
            "error",
        ];
        if is_number(cell) {
            Self::Number
        } else if MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark)) || is_spreadsheet_error(cell) {
            Self::Missing
        } else if is_timestamp(cell) {
            Self::Timestamp
        } else {
            Self::Text
        }
    }

    pub fn is_data(self) -> bool {
        matches!(self, Self::Number | Self::Timestamp)
    }
}

/// Such as `#N/A`, `#DIV/0!` or `#NAME?`, in any of a spreadsheet's languages.
pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    const WITHOUT_A_MARK: [&str; 4] = ["NV", "NA", "YOK", "HIÁNYZIK"];
    cell.strip_prefix('#').is_some_and(|code| {
        let is_one_word =
            !code.contains(|character: char| character.is_whitespace() || character.is_lowercase());
        let has_mark =
            code.ends_with(['!', '?']) || (code.contains('/') && code.starts_with(char::is_alphabetic));
        WITHOUT_A_MARK.contains(&code) || (is_one_word && has_mark)
    })
}

impl Row {
    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", String::as_str)
    }

    pub fn kind(&self, position: usize) -> Kind {
        Kind::of(self.cell(position))
    }

    pub fn has_data(&self) -> bool {
        self.cells.iter().any(|cell| Kind::of(cell).is_data())
    }

    /// Whether it has some text, and no data.
    pub fn has_only_text(&self) -> bool {
        !self.has_data() && self.cells.iter().any(|cell| Kind::of(cell) == Kind::Text)
    }

    pub fn is_comment(&self) -> bool {
        self.cell(0).starts_with(['#', '%']) && !is_spreadsheet_error(self.cell(0))
    }

    /// The position of its first cell that is not empty.
    pub fn first_filled(&self) -> usize {
        self.cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0)
    }

    /// Whether it is like a row of units: without data, and with text in one of these columns.
    pub fn is_like_units(&self, positions: &[usize]) -> bool {
        !self.has_data() && positions.iter().any(|&position| self.kind(position) == Kind::Text)
    }

    /// Its cells as the names of columns. A header may be written as a comment.
    pub fn as_header(&self, separator: u8) -> Vec<String> {
        let mut header = self.cells.clone();
        header[0] = header[0].trim_start_matches(['#', '%']).trim().into();
        header.drain(..usize::from(separator == b' ' && header[0].is_empty()));
        header
    }

    pub fn check_quotes(&self) -> Result<(), Error> {
        if !self.has_open_quote {
            return Ok(());
        }
        let message = format!(
            "row {} opens a quote that is not closed, and would take in the rows after it",
            self.line
        );
        Err(Error::invalid(message).with_help("close the quote, or remove it"))
    }
}

/// A space as the separator stands for any run of blanks.
pub(super) fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let next = move || {
        let start = reader.position().clone();
        reader.read_record(&mut record).ok().filter(|&is_read| is_read)?;
        let written = text.get(start.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        let line = start.line() as usize + written.bytes().take_while(|&byte| byte == b'\n').count();
        let last_line = line + written.trim_start_matches('\n').trim_end().matches('\n').count();
        let trimmed = |cell: &str| plain_spaces(cell).trim().trim_matches('"').to_string();
        let mut cells: Vec<String> =
            record.iter().map(trimmed).filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        let width = cells.len();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let mut taken_in = written.trim().lines().skip(1).map(str::trim);
        let has_open_quote = taken_in.any(|line| !line.is_empty() && !line.starts_with(['#', '%']))
            && written.matches('"').count() % 2 == 1;
        Some(Row { line, cells, width, last_line, has_open_quote })
    };
    std::iter::from_fn(next).filter(|row| !row.cells.is_empty())
}
