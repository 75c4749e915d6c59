//! Tables as people save them: text with any common separator, or the sheets of a workbook.
//!
//! No row between the header and the last row is passed over or read in a new way without a note.

mod column;
mod columns;
mod data;
mod date_parts;
mod decimal;
mod filter;
mod footer;
mod header;
mod keys;
mod numbers;
mod rows;
mod selector;
mod shape;
mod timestamps;
mod workbook;

use std::{collections::BTreeMap, path::PathBuf};

pub(crate) use column::{Column, StoredTimes, quoted};
pub use columns::Columns;
use data::Order;
pub(crate) use date_parts::from_date_parts;
pub(crate) use decimal::Decimal;
use encoding_rs::Encoding;
pub(crate) use filter::conditions;
use filter::{Filter, Required};
pub(crate) use header::HeaderIndex;
pub(crate) use keys::{decimal_mark, selector, wanted};
pub(crate) use numbers::{numbers, numbers_with_gaps};
use rows::{Kind, rows};
pub(crate) use selector::Selector;
use shape::Shape;
pub(crate) use timestamps::{NumberedDates, holds_timestamps, stamps};
use workbook::Sheet;

use crate::{Error, folder::Folder, text};

/// Where a table is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum TableSource {
    /// In a text file or a workbook.
    File(PathBuf),
    /// In memory.
    Memory(Columns),
}

/// What is known of a file before it is read.
#[derive(Default)]
pub(crate) struct Wanted<'a> {
    pub columns: Vec<Selector<'a>>,
    /// Only the rows with these cells are read.
    pub conditions: Vec<(Selector<'a>, Required)>,
    pub sheet: Option<Selector<'a>>,
    pub encoding: Option<&'static Encoding>,
}

/// A table whose separator and header are known.
pub(crate) struct Table {
    cells: Cells,
    shape: Shape,
    index: HeaderIndex,
    /// Each with the position of its column.
    conditions: Vec<(usize, Required)>,
    /// By position, the columns in which a workbook has stored times.
    stored_times: BTreeMap<usize, StoredTimes>,
}

enum Cells {
    Text(String),
    Memory(Columns),
}

impl Table {
    pub fn open(source: &TableSource, wanted: &Wanted, notes: &mut Vec<String>) -> Result<Self, Error> {
        Self::open_in(&Folder::default(), source, wanted, notes)
    }

    pub fn open_in(
        folder: &Folder,
        source: &TableSource,
        wanted: &Wanted,
        notes: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let path = match source {
            TableSource::File(path) => path,
            TableSource::Memory(columns) => return Self::from_memory(columns),
        };
        let bytes = folder.read(path)?;
        let mut table = if workbook::is_workbook(&bytes) {
            Self::from_workbook(&bytes, wanted, notes)?
        } else if wanted.sheet.is_some() {
            return Err(Error::invalid("this is not a workbook, so it has no `sheet`"));
        } else {
            Self::new(text::decode(&bytes, wanted.encoding)?, None, &wanted.columns)?
        };
        notes.append(&mut table.shape.notes);
        for (column, required) in &wanted.conditions {
            table.conditions.push((table.position(*column)?, required.clone()));
        }
        Ok(table)
    }

    fn new(text: String, separator: Option<u8>, columns: &[Selector]) -> Result<Self, Error> {
        let (mut names, mut positions) = (Vec::new(), Vec::new());
        for column in columns {
            match *column {
                Selector::Name(name) => names.push(name),
                Selector::Number(number) => positions.extend(number.checked_sub(1)),
            }
        }
        let shape = Shape::find(&text, separator, &names, &positions)?;
        Ok(Self::with_shape(shape, Cells::Text(text)))
    }

    fn with_shape(shape: Shape, cells: Cells) -> Self {
        let index = HeaderIndex::new(&shape.header);
        Self { cells, shape, index, conditions: Vec::new(), stored_times: BTreeMap::new() }
    }

    fn from_memory(columns: &Columns) -> Result<Self, Error> {
        columns.check_rows()?;
        let header = columns.header();
        // Between commas, a point is a decimal point.
        let shape = Shape { separator: b',', width: header.len(), header, header_line: 0, notes: Vec::new() };
        Ok(Self::with_shape(shape, Cells::Memory(columns.clone())))
    }

    /// The sheet that is asked for, or else the first that has the columns.
    fn from_workbook(bytes: &[u8], wanted: &Wanted, notes: &mut Vec<String>) -> Result<Self, Error> {
        let sheets = workbook::sheets(bytes, wanted.sheet)?;
        let lacks_results = sheets.iter().any(|sheet| sheet.text.contains(workbook::UNCOMPUTED));
        let table_of = |Sheet { name, text, stored_times }: Sheet| {
            (name, Self::new(text, Some(b'\t'), &wanted.columns).map(|table| Self { stored_times, ..table }))
        };
        let mut tables: Vec<(String, Result<Self, Error>)> = sheets.into_iter().map(table_of).collect();
        let needed = wanted.columns.iter().chain(wanted.conditions.iter().map(|condition| &condition.0));
        let has_columns = |table: &Self| needed.clone().all(|&column| table.position(column).is_ok());
        let suitable: Vec<usize> =
            (0..tables.len()).filter(|&k| tables[k].1.as_ref().is_ok_and(has_columns)).collect();
        if let [first, second, ..] = suitable[..] {
            let (first, second) = (quoted(&tables[first].0), quoted(&tables[second].0));
            notes.push(format!(
                "the sheet {first} is read, though {second} has such columns too; name one as `sheet`"
            ));
        }
        let chosen = suitable.first().copied().or_else(|| tables.iter().position(|table| table.1.is_ok()));
        match chosen {
            Some(chosen) => tables.swap_remove(chosen).1,
            None if lacks_results => Err(Error::invalid("the workbook's formulas were never computed")
                .with_help(workbook::ADVICE_TO_COMPUTE)),
            None => Err(Error::invalid("the workbook holds no table of numbers")),
        }
    }

    /// Empty where the table has none.
    pub fn header(&self) -> &[String] {
        &self.shape.header
    }

    pub fn width(&self) -> usize {
        self.shape.width
    }

    pub fn has(&self, name: &str) -> bool {
        !self.index.find(name).is_empty()
    }

    /// Whether the first row of data has a timestamp.
    pub fn has_timestamps(&self) -> bool {
        let Cells::Text(text) = &self.cells else { return false };
        let first = rows(text, self.shape.separator)
            .find(|row| row.line > self.shape.header_line && !row.is_comment() && row.has_data());
        first.is_some_and(|row| row.cells.iter().any(|cell| Kind::of(cell) == Kind::Timestamp))
    }

    fn position(&self, selector: Selector) -> Result<usize, Error> {
        match selector {
            Selector::Number(number) if (1..=self.width()).contains(&number) => Ok(number - 1),
            Selector::Number(number) => {
                Err(Error::invalid(format!("there is no column {number}: the table has {}", self.width())))
            }
            Selector::Name(name) => match *self.index.find(name) {
                [position] => Ok(position),
                [] if self.header().is_empty() => Err(Error::unknown("column", name, [])
                    .with_help("the table has no header; columns can be given by number")),
                [] => Err(Error::unknown("column", name, self.header().iter().map(String::as_str))),
                [first, second, ..] => {
                    Err(Error::invalid(format!("the header has the column `{name}` more than once"))
                        .with_help(format!("give its number, {} or {}", first + 1, second + 1)))
                }
            },
        }
    }

    /// One column for each of `values`, and one for `time` unless that is empty. Its parts are joined, as a date and a time of day.
    pub fn columns(
        &self,
        values: &[Selector],
        time: &[Selector],
        notes: &mut Vec<String>,
    ) -> Result<(Vec<Column>, Option<Column>), Error> {
        let mut columns =
            self.read(values, time, if time.is_empty() { Order::ByPlace } else { Order::ByTime }, notes)?;
        let time = columns.pop_if(|_| !time.is_empty());
        Ok((columns, time))
    }

    /// Columns whose rows are no series in time.
    pub fn unordered_columns(
        &self,
        values: &[Selector],
        notes: &mut Vec<String>,
    ) -> Result<Vec<Column>, Error> {
        self.read(values, &[], Order::None, notes)
    }

    /// The column that names the rows, and all others that have a heading.
    pub fn named_rows(
        &self,
        names: Selector,
        notes: &mut Vec<String>,
    ) -> Result<(Column, Vec<Column>), Error> {
        let own = self.position(names)?;
        let others = self.header().iter().enumerate().filter(|&(k, heading)| k != own && !heading.is_empty());
        let others = others.map(|(k, _)| Selector::Number(k + 1));
        let mut columns =
            self.read(&Vec::from_iter([names].into_iter().chain(others)), &[], Order::ByName, notes)?;
        Ok((columns.remove(0), columns))
    }

    fn read(
        &self,
        values: &[Selector],
        time: &[Selector],
        order: Order,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Column>, Error> {
        let empty_column = |selectors: &[Selector]| {
            let positions =
                selectors.iter().map(|&selector| self.position(selector)).collect::<Result<Vec<_>, _>>()?;
            let name = |selector: &Selector| match selector {
                Selector::Name(name) => format!("`{name}`"),
                Selector::Number(number) => number.to_string(),
            };
            let name = selectors.iter().map(name).collect::<Vec<_>>().join(" with ");
            let headings: Vec<&str> =
                positions.iter().filter_map(|&k| Some(self.header().get(k)?.as_str())).collect();
            let mut column = Column::new(name, headings.join(" "), self.shape.separator);
            column.stored_times = positions.last().and_then(|last| self.stored_times.get(last).copied());
            Ok((positions, column))
        };
        let selectors = values.chunks(1).chain((order == Order::ByTime).then_some(time));
        let mut columns = selectors.map(empty_column).collect::<Result<Vec<_>, Error>>()?;
        match &self.cells {
            Cells::Text(text) => {
                data::fill(text, &self.shape, Filter::new(&self.conditions), &mut columns, order, notes)?
            }
            Cells::Memory(memory) => {
                columns.iter_mut().for_each(|(positions, column)| memory.fill(positions[0], column));
            }
        }
        Ok(columns.into_iter().map(|column| column.1).collect())
    }
}
