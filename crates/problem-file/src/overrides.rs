use std::{collections::BTreeMap, ops::Range};

use crate::{
    Columns, Error,
    document::{Entry, Item, Value},
    error::At,
    keys::SETTING_KEYS,
};

/// Values that replace those in a file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Overrides {
    values: Vec<(String, String)>,
    series: BTreeMap<String, Columns>,
}

/// Overrides stand nowhere in the file. Their spans count them from here on.
const FIRST_SPAN: usize = usize::MAX / 2;

impl Overrides {
    /// Replaces the number of cells.
    pub fn with_steps(self, steps: usize) -> Self {
        self.with("time.steps", &steps.to_string())
    }

    /// Replaces a parameter, or else a setting such as `beta` or `controls.pump.min_up`. The value is
    /// TOML, or text without its quotes.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.values.push((name.trim().into(), value.trim().into()));
        self
    }

    /// Gives each series that a column names that column's data, in place of any file. The series keeps its
    /// `interpolation` and its `time_unit`.
    pub fn with_series(mut self, columns: &Columns) -> Self {
        self.series.extend(columns.names().map(|name| (name.into(), columns.only(name))));
        self
    }

    /// These, and then the later ones.
    pub(crate) fn then(mut self, later: &Self) -> Self {
        self.values.retain(|(name, _)| later.values.iter().all(|other| other.0 != *name));
        self.values.extend(later.values.iter().cloned());
        self.series.extend(later.series.clone());
        self
    }

    /// Whether a value replaces this key, a part of it, or its table.
    pub(crate) fn touch(&self, key: &str) -> bool {
        let is_within = |inner: &str, outer: &str| format!("{inner}.").starts_with(&format!("{outer}."));
        self.values.iter().any(|(name, _)| is_within(name, key) || is_within(key, name))
    }

    pub(crate) fn series(&self, name: &str) -> Option<&Columns> {
        self.series.get(name)
    }

    /// The override that a span stands for.
    pub(crate) fn at(&self, span: &Range<usize>) -> Option<String> {
        self.values.get(span.start.checked_sub(FIRST_SPAN)?).map(|(name, value)| format!("{name}={value}"))
    }

    pub(crate) fn apply(&self, root: &mut Item) -> Result<(), Error> {
        for ((name, text), start) in self.values.iter().zip(FIRST_SPAN..) {
            let span = start..start;
            let item = path(root, name)
                .at(&span)?
                .into_iter()
                .try_fold(&mut *root, |parent, key| child(parent, key, &span))?;
            let parsed = match Item::parse(&format!("value = {text}")).map(|document| document.value) {
                Ok(Value::Table(mut entries)) => entries.pop().map(|entry| entry.item.value),
                _ => None,
            };
            item.value = parsed.unwrap_or_else(|| Value::Text(text.clone()));
            relocate(item, &span);
        }
        self.series.keys().try_for_each(|name| forget_the_file(root, name))
    }
}

/// Takes the keys that describe a series' file away, if it has one.
fn forget_the_file(root: &mut Item, name: &str) -> Result<(), Error> {
    let all = child(root, "series", &(0..0))?;
    let known: Vec<&str> = all.entries()?.iter().map(|entry| entry.key.as_str()).collect();
    if !known.contains(&name) {
        return Err(Error::unknown("series", name, known));
    }
    if let Value::Table(entries) = &mut child(all, name, &(0..0))?.value
        && entries.iter().any(|entry| entry.key == "file")
    {
        entries.retain(|entry| ["interpolation", "time_unit"].contains(&entry.key.as_str()));
    }
    Ok(())
}

/// The keys that lead to what a name means.
fn path<'a>(root: &Item, name: &'a str) -> Result<Vec<&'a str>, Error> {
    let keys = |table: &str| -> Result<Vec<&str>, Error> {
        let entries =
            root.entries()?.iter().find(|entry| entry.key == table).map(|entry| entry.item.entries());
        Ok(entries.transpose()?.unwrap_or_default().iter().map(|entry| entry.key.as_str()).collect())
    };
    let (parts, parameters): (Vec<&str>, _) = (name.splitn(8, '.').collect(), keys("parameters")?);
    match (&parts[..], SETTING_KEYS.iter().find(|(_, keys)| keys.contains(&name))) {
        _ if parameters.contains(&name) => Ok(vec!["parameters", name]),
        (_, Some((table, _))) => Ok(vec![table, name]),
        ([table @ ("parameters" | "controls" | "states" | "series" | "definitions"), key, ..], _)
            if !keys(table)?.contains(key) =>
        {
            Err(Error::unknown("name", key, keys(table)?))
        }
        ([_, _, ..], _) => Ok(parts),
        _ => {
            let error = Error::unknown("parameter", name, parameters);
            let help = error.help().map_or(String::new(), |help| format!("{help} "));
            Err(error.with_help(help + "Other keys go by their path, as in `controls.pump.min_up`"))
        }
    }
}

fn child<'a>(parent: &'a mut Item, key: &str, span: &Range<usize>) -> Result<&'a mut Item, Error> {
    let entry = |key: &str, value: Value, at: &Range<usize>| Entry {
        key: key.into(),
        key_span: span.clone(),
        item: Item { value, span: at.clone() },
    };
    if matches!(parent.value, Value::List(_)) {
        // A control that is only a list is short for a table with that list as its values.
        parent.value = Value::Table(vec![entry(
            "values",
            std::mem::replace(&mut parent.value, Value::Other),
            &parent.span,
        )]);
    }
    let Value::Table(entries) = &mut parent.value else {
        return Err(Error::invalid(format!("there is no table to hold `{key}`")).at(span));
    };
    let position = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
        entries.push(entry(key, Value::Table(Vec::new()), span));
        entries.len() - 1
    });
    Ok(&mut entries[position].item)
}

fn relocate(item: &mut Item, span: &Range<usize>) {
    item.span = span.clone();
    match &mut item.value {
        Value::List(items) => items.iter_mut().for_each(|item| relocate(item, span)),
        Value::Table(entries) => entries.iter_mut().for_each(|entry| {
            entry.key_span = span.clone();
            relocate(&mut entry.item, span);
        }),
        _ => {}
    }
}
