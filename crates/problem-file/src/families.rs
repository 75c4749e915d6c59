//! `[families]`: the members of each, and their parameters.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use crate::{
    Error, ErrorKind,
    document::{Entry, Item, Section},
    error::At,
    folder::Folder,
    table::{self, Column, HeaderIndex, Selector, Table, TableSource, numbers_with_gaps, quoted},
    text::check_size,
};

const MAX_FAMILIES: usize = 100;
const MAX_MEMBERS: usize = 10_000;
const MAX_PARAMETERS: usize = 1000;
/// Ten times what the most members with a usual number of parameters take.
const MAX_BYTES_OF_A_TABLE: usize = 32 << 20;
const KEYS_OF_A_FILE: [&str; 5] = ["file", "name", "sheet", "encoding", "decimal"];
const KEYS_OF_A_LIST: [&str; 2] = ["members", "parameters"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Member {
    pub family: usize,
    pub index: usize,
}

pub(crate) struct Families(pub Vec<Family>);

pub(crate) struct Family {
    pub name: String,
    pub members: Vec<String>,
    pub parameters: Vec<Parameter>,
    /// Its file, and the row of each member there.
    pub table: Option<(PathBuf, Vec<usize>)>,
    index_of: HashMap<String, usize>,
    /// The headings as they are, and without what stands in brackets.
    headers: [HeaderIndex; 2],
}

/// A column, which is only an error where it is used.
pub(crate) struct Parameter {
    pub name: String,
    /// For each member, its number or else what stands in its place.
    cells: Result<Vec<Result<f64, String>>, Error>,
}

/// The two parts of a name such as `on[boiler1]`.
pub(crate) fn split_member(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.split_once('[')
}

impl Families {
    pub fn read(root: &Section, folder: &Folder, notes: &mut Vec<String>) -> Result<Self, Error> {
        let mut families = Vec::new();
        for entry in root.named("families")? {
            Error::check_count("families", families.len() + 1, MAX_FAMILIES).at(&entry.key_span)?;
            let mut own_notes = Vec::new();
            let family = Family::read(entry, folder, &mut own_notes);
            notes.extend(own_notes.iter().map(|note| format!("the family `{}`: {note}", entry.key)));
            families.push(family.at(&entry.key_span)?);
        }
        Ok(Self(families))
    }

    /// The family that the `each` of a table names.
    pub fn of_each(&self, item: &Item) -> Result<Option<usize>, Error> {
        let Some(each) = item.entries().unwrap_or_default().iter().find(|entry| entry.key == "each") else {
            return Ok(None);
        };
        let (name, names) = (each.item.text()?, self.0.iter().map(|family| family.name.as_str()));
        let unknown = || Error::unknown("family", name, names.clone()).at(&each.item.span);
        names.clone().position(|other| other == name).map(Some).ok_or_else(unknown)
    }

    pub fn members(&self, family: Option<usize>) -> Vec<Option<Member>> {
        let Some(family) = family else { return vec![None] };
        (0..self.0[family].members.len()).map(|index| Some(Member { family, index })).collect()
    }

    pub fn name_of(&self, member: Member) -> &str {
        &self.0[member.family].members[member.index]
    }

    /// Such as `on[boiler1]`, or the name itself without a member.
    pub fn label(&self, name: &str, member: Option<Member>) -> String {
        member.map_or_else(|| name.into(), |member| format!("{name}[{}]", self.name_of(member)))
    }

    /// Makes an error name the member, if there is one.
    pub fn blame(&self, error: Error, member: Option<Member>) -> Error {
        match member {
            Some(Member { family, index }) => error.for_member(&self.0[family].describe(index)),
            None => error,
        }
    }

    /// Each family that has a parameter of this name, with the columns that it may mean, as in the header of a series.
    /// Only where no family has such a heading, `head` also means `head (m)`. An `owner` rules out the other families.
    pub fn columns(&self, owner: Option<&str>, name: &str) -> Vec<(usize, Vec<usize>)> {
        let by_header = |kind: usize| {
            let families =
                self.0.iter().enumerate().filter(|pair| owner.is_none_or(|owner| pair.1.name == owner));
            let found =
                families.map(|(position, family)| (position, family.headers[kind].find(name).to_vec()));
            Vec::from_iter(found.filter(|pair| !pair.1.is_empty()))
        };
        (0..2).map(by_header).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Puts a number in the place of a member's parameter.
    pub fn replace(&mut self, parameter: &str, member: &str, item: &Item) -> Result<(), Error> {
        let (found, mut is_found) = (self.columns(None, parameter), false);
        for (position, columns) in &found {
            let family = &mut self.0[*position];
            if let (Some(index), &[column]) = (family.index_of(member), &columns[..])
                && let Ok(cells) = &mut family.parameters[column].cells
            {
                (cells[index], is_found) =
                    (Ok(item.number().ok_or_else(|| item.expected("a number"))?), true);
            }
        }
        match found.first().map(|pair| &self.0[pair.0]) {
            _ if is_found => Ok(()),
            Some(family) if family.index_of(member).is_none() => {
                Err(Error::unknown("member", member, family.members.iter().map(String::as_str)))
            }
            _ => Err(Error::invalid(format!(
                "no family has both a member `{member}` and a parameter `{parameter}`"
            ))
            .with_help("a member's control goes by its path, as in `controls.on[boiler1].max_total_up=0`")),
        }
    }
}

impl Family {
    fn read(entry: &Entry, folder: &Folder, notes: &mut Vec<String>) -> Result<Self, Error> {
        let section = entry.item.section(&[&KEYS_OF_A_FILE[..], &KEYS_OF_A_LIST].concat())?;
        let (members, parameters, table) = if section.get("members").is_some() {
            section.forbid(&KEYS_OF_A_FILE, "does not go with `members`")?;
            let (members, parameters) = from_lists(&section)?;
            (members, parameters, None)
        } else {
            section.forbid(&KEYS_OF_A_LIST, "needs `members`, in place of a `file`")?;
            let path = folder.file_of(&section)?;
            let (names, parameters) =
                from_a_table(&section, &path, folder, notes).map_err(|error| error.about_file(&path))?;
            let rows = (0..names.rows()).map(|row| names.line(row)).collect();
            (names.cells().map(String::from).collect(), parameters, Some((path, rows)))
        };
        let headings = || parameters.iter().map(|parameter: &Parameter| &parameter.name[..]);
        let headers = [
            HeaderIndex::new(&Vec::from_iter(headings().map(String::from))),
            HeaderIndex::new(&Vec::from_iter(headings().map(|heading| without_unit(heading).into()))),
        ];
        let mut family =
            Self { name: entry.key.clone(), members, parameters, table, index_of: HashMap::new(), headers };
        for (index, member) in family.members.iter().enumerate() {
            if member.trim().is_empty() {
                return Err(Error::invalid(format!("a member has no name{}", family.row(index))));
            }
            if let Some(first) = family.index_of.insert(member.clone(), index) {
                return Err(Error::invalid(format!(
                    "{} comes again{}",
                    family.describe(first),
                    family.row(index)
                )));
            }
        }
        let is_a_total = |name: &&String| {
            ["total", "totals", "sum"]
                .iter()
                .any(|word| name.trim_end_matches(':').eq_ignore_ascii_case(word))
        };
        let last = family.members.last().filter(|_| family.table.is_some()).filter(is_a_total);
        notes.extend(last.map(|name| format!("its last row, {}, is read as a member", quoted(name))));
        Ok(family)
    }

    pub fn index_of(&self, member: &str) -> Option<usize> {
        self.index_of.get(member).copied()
    }

    /// The value of a parameter for each member.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        let Parameter { name, cells } = &self.parameters[column];
        let number = |(index, cell): (usize, &Result<f64, String>)| {
            cell.clone().map_err(|text| {
                let fault = if text.is_empty() {
                    "is missing".into()
                } else {
                    format!("is {}, which is not a number", quoted(&text))
                };
                Error::invalid(format!("`{name}` {fault}")).for_member(&self.describe(index))
            })
        };
        cells.as_ref().map_err(Error::clone)?.iter().enumerate().map(number).collect()
    }

    fn describe(&self, index: usize) -> String {
        format!(
            "the member `{}`{}",
            self.members[index].chars().take(60).collect::<String>(),
            self.row(index)
        )
    }

    fn row(&self, index: usize) -> String {
        self.table.as_ref().map_or(String::new(), |(path, rows)| {
            format!(" in row {} of {}", rows[index], path.file_name().unwrap_or_default().display())
        })
    }
}

/// `head` for `head (m)` or `head [m]`.
fn without_unit(heading: &str) -> &str {
    let name = heading.strip_suffix([')', ']']).and_then(|rest| rest.split_once(['(', '[']));
    name.map_or(heading, |pair| pair.0.trim_end())
}

fn from_lists(section: &Section) -> Result<(Vec<String>, Vec<Parameter>), Error> {
    let list = section.require("members")?;
    Error::check_count("members of a family", list.list()?.len(), MAX_MEMBERS).at(&list.span)?;
    let name = |item: &Item| {
        item.text()
            .map(String::from)
            .or_else(|error| item.integer::<i64>().map(|number| number.to_string()).map_err(|_| error))
    };
    let members = list.list()?.iter().map(name).collect::<Result<Vec<_>, _>>()?;
    if members.is_empty() {
        return Err(list.expected("at least one member"));
    }
    let parameter = |Entry { key, item, .. }: &Entry| {
        if item.list()?.len() != members.len() {
            return Err(item.expected(&format!("a number for each of the {} members", members.len())));
        }
        let cell = |item: &Item| {
            let number = item.number().or_else(|| item.boolean().ok().map(f64::from));
            number.filter(|number| !number.is_nan()).ok_or_else(|| item.text().unwrap_or_default().into())
        };
        Ok(Parameter { name: key.clone(), cells: Ok(item.list()?.iter().map(cell).collect()) })
    };
    let entries = section.named("parameters")?;
    Error::check_count("parameters of a family", entries.len(), MAX_PARAMETERS)?;
    let parameters = entries.iter().map(parameter).collect::<Result<_, _>>()?;
    Ok((members, parameters))
}

/// The column of the names, and the others.
fn from_a_table(
    section: &Section,
    path: &Path,
    folder: &Folder,
    notes: &mut Vec<String>,
) -> Result<(Column, Vec<Parameter>), Error> {
    check_size(path, MAX_BYTES_OF_A_TABLE)?;
    let names = section.read("name", table::selector)?.unwrap_or(Selector::Name("name"));
    let table =
        Table::open_in(folder, &TableSource::File(path.into()), &table::wanted(section, vec![names])?, notes);
    let lacks_names = |error: Error| match (error.kind(), error.help()) {
        (ErrorKind::Invalid, None) => {
            error.with_help("it needs a header, and `name` says which column has the members' names")
        }
        _ => error,
    };
    let table = table.map_err(lacks_names)?;
    Error::check_count("parameters of a family", table.width().saturating_sub(1), MAX_PARAMETERS)?;
    let (names, others) = table.named_rows(names, notes).map_err(|error| match table.header() {
        [first, ..] if section.get("name").is_none() && !table.has("name") => {
            error.with_help(format!("say which column has the members' names, as in `name = {first:?}`"))
        }
        _ => error,
    })?;
    Error::check_count("members of a family", names.rows(), MAX_MEMBERS)?;
    let decimal = table::decimal_mark(section)?;
    let parameter = |column: Column| {
        let cell = |(text, number): (&str, f64)| match text.to_lowercase().as_str() {
            _ if !number.is_nan() => Ok(number),
            "true" => Ok(1.0),
            "false" => Ok(0.0),
            "inf" => Ok(f64::INFINITY),
            "-inf" => Ok(f64::NEG_INFINITY),
            _ => Err(text.into()),
        };
        let cells = numbers_with_gaps(&column, decimal, notes)
            .map(|numbers| column.cells().zip(numbers).map(cell).collect());
        Parameter { name: column.heading.clone(), cells: cells.map_err(|error| error.about_file(path)) }
    };
    Ok((names, others.into_iter().map(parameter).collect()))
}
