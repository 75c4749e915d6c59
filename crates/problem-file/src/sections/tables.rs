//! `[tables]`: functions that are given on a full grid.

use std::{collections::BTreeMap, path::PathBuf, rc::Rc};

use tvp_symbolic::shared::Lookup;

use crate::{
    Columns, Error,
    document::{Entry, Item, Section},
    error::At,
    folder::Folder,
    table::{self, Column, Table, TableSource, numbers},
    text::check_size,
};

const KEYS: [&str; 7] = ["file", "data", "inputs", "column", "sheet", "encoding", "decimal"];
const MAX_INPUTS: usize = 3;
/// Each point is an operation or two wherever the table is used.
const MAX_ROWS: usize = 20_000;
const MAX_BYTES: usize = 32 << 20;

/// Each by its name. Their files are added to `inputs`.
pub(crate) fn tables(
    root: &Section,
    folder: &Folder,
    inputs: &mut Vec<PathBuf>,
    notes: &mut Vec<String>,
) -> Result<BTreeMap<String, Rc<Lookup>>, Error> {
    let mut tables = BTreeMap::new();
    for Entry { key, key_span, item } in root.named("tables")? {
        let (section, mut own_notes) = (item.section(&KEYS)?, Vec::new());
        let source = source(&section, folder)?;
        let mut lookup = read(&section, &source, folder, &mut own_notes);
        if let TableSource::File(path) = source {
            lookup = lookup.map_err(|error| error.about_file(&path));
            inputs.push(path);
        }
        notes.extend(own_notes.iter().map(|note| format!("the table `{key}`: {note}")));
        tables.insert(key.clone(), Rc::new(lookup.at(key_span)?));
    }
    Ok(tables)
}

fn source(section: &Section, folder: &Folder) -> Result<TableSource, Error> {
    let Some(data) = section.get("data") else {
        let path = folder.file_of(section)?;
        return check_size(&path, MAX_BYTES).at(&section.span).map(|()| TableSource::File(path));
    };
    section.forbid(&["file", "sheet", "encoding", "decimal"], "does not go with `data`")?;
    let with_column = |columns: Columns, Entry { key, item, .. }: &Entry| {
        let number = |item: &Item| item.number().ok_or_else(|| item.expected("a number"));
        Ok(columns.with(key, &item.list()?.iter().map(number).collect::<Result<Vec<_>, _>>()?))
    };
    data.entries()?.iter().try_fold(Columns::default(), with_column).map(TableSource::Memory)
}

fn read(
    section: &Section,
    source: &TableSource,
    folder: &Folder,
    notes: &mut Vec<String>,
) -> Result<Lookup, Error> {
    let inputs = section.require("inputs")?;
    if !(1..=MAX_INPUTS).contains(&inputs.list()?.len()) {
        return Err(inputs.expected("one to three columns"));
    }
    let selectors = inputs.list()?.iter().chain([section.require("column")?]).map(table::selector);
    let wanted = table::wanted(section, selectors.collect::<Result<_, _>>()?)?;
    let columns =
        Table::open_in(folder, source, &wanted, notes)?.unordered_columns(&wanted.columns, notes)?;
    Error::check_count("rows of a table", columns[0].rows(), MAX_ROWS)?;
    let decimal = table::decimal_mark(section)?;
    let mut all =
        columns.iter().map(|column| numbers(column, decimal, notes)).collect::<Result<Vec<_>, _>>()?;
    let values = all.pop().unwrap_or_default();
    on_a_grid(&all, &values, &columns)
}

/// The rows may come in any order, but must have each combination of the inputs once.
fn on_a_grid(inputs: &[Vec<f64>], values: &[f64], columns: &[Column]) -> Result<Lookup, Error> {
    let axis = |input: &Vec<f64>| {
        let mut axis = input.clone();
        axis.sort_by(f64::total_cmp);
        axis.dedup();
        axis
    };
    let (axes, mut row_at) = (Vec::from_iter(inputs.iter().map(axis)), BTreeMap::new());
    for row in 0..values.len() {
        let positions = axes
            .iter()
            .zip(inputs)
            .map(|(axis, input)| (axis.len(), axis.partition_point(|&point| point < input[row])));
        let point =
            positions.fold(0_u64, |point, (length, position)| point * length as u64 + position as u64);
        if let Some(first) = row_at.insert(point, row) {
            return Err(
                columns[0].error(row, format!("its inputs are those of row {}", columns[0].line(first)))
            );
        }
    }
    let points: u64 = axes.iter().map(|axis| axis.len() as u64).product();
    let Some(mut hole) = (0..points).find(|point| !row_at.contains_key(point)) else {
        return Ok(Lookup { axes, values: row_at.into_values().map(|row| values[row]).collect() });
    };
    let mut place = Vec::new();
    for (axis, column) in axes.iter().zip(columns).rev() {
        place.insert(0, format!("{} = {}", column.heading, axis[(hole % axis.len() as u64) as usize]));
        hole /= axis.len() as u64;
    }
    Err(Error::invalid(format!("the grid has a hole: there is no row with {}", place.join(" and ")))
        .with_help("a table needs every combination of its inputs' values"))
}
