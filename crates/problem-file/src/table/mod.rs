//! Tables as people save them: any common separator, with titles, comments and blank rows.

mod numbers;
mod timestamps;

use std::fmt;

pub(crate) use numbers::Decimal;
pub(crate) use timestamps::DateOrder;

use crate::Error;

/// How a column is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Selector<'a> {
    Name(&'a str),
    /// Counted from 1.
    Number(usize),
}

/// The data rows of one column.
pub(crate) struct Column {
    name: String,
    separator: u8,
    /// All cells end to end.
    text: String,
    /// Each row's line, and where its cell ends.
    rows: Vec<(usize, usize)>,
}

impl Column {
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        let starts = [0].into_iter().chain(self.rows.iter().map(|row| row.1));
        starts.zip(&self.rows).map(|(start, row)| &self.text[start..row.1])
    }

    pub fn error(&self, row: usize, message: impl fmt::Display) -> Error {
        Error::invalid(format!("row {}, column {}: {message}", self.rows[row].0, self.name))
    }
}

/// A table whose separator and header are known.
pub(crate) struct Table<'a> {
    text: &'a str,
    separator: u8,
    /// Empty where the table has none.
    pub header: Vec<String>,
    /// The line of the first data row is after this one.
    header_line: usize,
    pub width: usize,
}

/// A space stands for any run of blanks.
const SEPARATORS: [u8; 5] = *b"\t;,| ";
const MOST_LINES_ABOVE_THE_DATA: usize = 100;

/// The rows that are not blank, with their lines. Empty cells at the end of a row do not count.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    reader.into_records().filter_map(Result::ok).filter_map(move |record| {
        let position = record.position()?;
        let skipped =
            text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let trimmed = |cell: &str| cell.trim().trim_matches('"').to_string();
        let mut cells: Vec<String> =
            record.iter().map(trimmed).filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        (!cells.is_empty()).then(|| (position.line() as usize + skipped, cells))
    })
}

fn is_comment(cells: &[String]) -> bool {
    cells[0].starts_with(['#', '%']) && !cells[0].starts_with("#N/A") && !cells[0].ends_with(['!', '?'])
}

fn is_data(cell: &str) -> bool {
    numbers::is_number(cell) || timestamps::is_timestamp(cell)
}

/// The positions of a name in a header: of its exact spelling if there are any, and else in any case.
/// A leading apostrophe is how a spreadsheet is told that a cell is text.
fn positions(header: &[String], name: &str) -> Vec<usize> {
    let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len())
            .filter(|&k| {
                same(&header[k]) || header[k].strip_prefix('\'').is_some_and(|text| same(text.trim()))
            })
            .collect()
    };
    let name = name.trim().trim_matches('"');
    Some(matching(&|cell| cell == name))
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| matching(&|cell| cell.to_lowercase() == name.to_lowercase()))
}

impl<'a> Table<'a> {
    /// Finds the header that has the most of these names. Without one, it takes the row above the first data.
    pub fn new(text: &'a str, names: &[&str]) -> Result<Self, Error> {
        let named = SEPARATORS.into_iter().rev().flat_map(|separator| {
            rows(text, separator).take(MOST_LINES_ABOVE_THE_DATA).filter_map(move |(line, mut header)| {
                header[0] = header[0].trim_start_matches(['#', '%']).trim().into();
                header.drain(..usize::from(separator == b' ' && header[0].is_empty()));
                let found = names.iter().filter(|name| !positions(&header, name).is_empty()).count();
                let table = (found > 0).then_some(Self {
                    text,
                    separator,
                    width: header.len(),
                    header,
                    header_line: line,
                })?;
                let fits = table.data().next().is_some_and(|(_, cells)| {
                    cells.len() <= table.width && cells.iter().any(|cell| is_data(cell))
                });
                Some(((found, fits, separator != b' '), table))
            })
        });
        if let Some((_, table)) = named.max_by_key(|candidate| candidate.0) {
            return Ok(table);
        }
        let unnamed = SEPARATORS.into_iter().filter_map(|separator| {
            let top: Vec<_> = rows(text, separator).take(MOST_LINES_ABOVE_THE_DATA).collect();
            let first = top.iter().position(|(_, cells)| {
                !is_comment(cells) && 2 * cells.iter().filter(|cell| is_data(cell)).count() > cells.len()
            })?;
            let header = first
                .checked_sub(1)
                .map(|above| top[above].1.clone())
                .filter(|header| !is_comment(header))
                .unwrap_or_default();
            Some(Self { text, separator, header, header_line: top[first].0 - 1, width: top[first].1.len() })
        });
        unnamed
            .rev()
            .max_by_key(|table| table.width > 1)
            .ok_or_else(|| Error::invalid("the file holds no table of numbers"))
    }

    fn data(&self) -> impl Iterator<Item = (usize, Vec<String>)> {
        rows(self.text, self.separator).filter(|(line, cells)| *line > self.header_line && !is_comment(cells))
    }

    pub fn has(&self, name: &str) -> bool {
        !positions(&self.header, name).is_empty()
    }

    fn position(&self, selector: Selector) -> Result<usize, Error> {
        match selector {
            Selector::Number(number) if (1..=self.width).contains(&number) => Ok(number - 1),
            Selector::Number(number) => {
                Err(Error::invalid(format!("there is no column {number}: the table has {}", self.width)))
            }
            Selector::Name(name) => match positions(&self.header, name)[..] {
                [position] => Ok(position),
                [] if self.header.is_empty() => Err(Error::unknown("column", name, [])
                    .with_help("the table has no header; columns can be given by number")),
                [] => Err(Error::unknown("column", name, self.header.iter().map(String::as_str))),
                _ => Err(Error::invalid(format!("the header has the column `{name}` more than once"))),
            },
        }
    }

    pub fn columns(&self, selectors: &[Selector]) -> Result<Vec<Column>, Error> {
        let positions =
            selectors.iter().map(|&selector| self.position(selector)).collect::<Result<Vec<_>, _>>()?;
        let column = |selector: &Selector| {
            let name = match selector {
                Selector::Name(name) => format!("`{name}`"),
                Selector::Number(number) => number.to_string(),
            };
            Column { name, separator: self.separator, text: String::new(), rows: Vec::new() }
        };
        let mut columns: Vec<Column> = selectors.iter().map(column).collect();
        for (line, cells) in self.data() {
            // Between blanks, a missing cell would silently move the others.
            if cells.len() > self.width || (self.separator == b' ' && cells.len() < self.width) {
                let error = Error::invalid(format!(
                    "row {line} has {} cells, but the table has {} columns",
                    cells.len(),
                    self.width
                ));
                return Err(
                    error.with_help("a value is missing, or one that holds the separator lacks its quotes")
                );
            }
            for (column, &position) in columns.iter_mut().zip(&positions) {
                column.text.push_str(cells.get(position).map_or("", String::as_str));
                column.rows.push((line, column.text.len()));
            }
        }
        if columns.iter().any(|column| column.rows.is_empty()) {
            Err(Error::invalid("the table has no rows"))
        } else {
            Ok(columns)
        }
    }
}
