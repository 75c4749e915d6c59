use std::{collections::BTreeMap, ops::Range};

use serde::{Deserialize, Serialize};

use crate::{
    Columns, Error,
    document::{Entry, Item, Value},
    error::At,
    families::split_member,
    keys::SETTING_KEYS,
};

/// Values that replace those in a file.
///
/// Serde can take them to another process with the same release. That form is not for storing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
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
    /// TOML, or text without its quotes. `controls.on[boiler1].min_up` and `most[boiler1]` are for one member.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.values.push((name.trim().into(), value.trim().into()));
        self
    }

    /// Gives each series that a column names that column's data, in place of any file. The series keeps its
    /// `interpolation`, its `stamps` and its `time_unit`.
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

    /// Whether a value replaces just this key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.values.iter().any(|(name, _)| name == key)
    }

    /// Whether a value replaces this key, a part of it, or its table.
    pub(crate) fn touch(&self, key: &str) -> bool {
        let is_within = |inner: &str, outer: &str| format!("{inner}.").starts_with(&format!("{outer}."));
        self.values.iter().any(|(name, _)| is_within(name, key) || is_within(key, name))
    }

    /// Likewise a key of a variable in a table, for its member or for all.
    pub(crate) fn touch_key(&self, table: &str, name: &str, key: &str) -> bool {
        let shared = split_member(name).map(|parts| parts.0);
        [name].into_iter().chain(shared).any(|name| self.touch(&format!("{table}.{name}.{key}")))
    }

    pub(crate) fn series(&self, name: &str) -> Option<&Columns> {
        self.series.get(name)
    }

    /// The override that a span stands for.
    pub(crate) fn at(&self, span: &Range<usize>) -> Option<String> {
        self.values.get(span.start.checked_sub(FIRST_SPAN)?).map(|(name, value)| format!("{name}={value}"))
    }

    pub(crate) fn apply(&self, root: &mut Item) -> Result<(), Error> {
        // A member's own keys start from those that all share, so those must be final.
        let mut in_order = Vec::from_iter(self.values.iter().zip(FIRST_SPAN..));
        in_order.sort_by_key(|((name, _), _)| name.contains('['));
        for ((name, text), start) in in_order {
            let span = start..start;
            let keys = path(root, name).at(&span)?;
            let item = keys.into_iter().try_fold(&mut *root, |parent, key| child(parent, key, &span))?;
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
    if !is_known(&known, name) {
        return Err(Error::unknown("series", name, known));
    }
    if let Value::Table(entries) = &mut child(all, name, &(0..0))?.value
        && entries.iter().any(|entry| entry.key == "file")
    {
        entries.retain(|entry| ["interpolation", "time_unit", "stamps"].contains(&entry.key.as_str()));
    }
    Ok(())
}

/// Whether a name is among these, or is one of them with a member.
fn is_known(known: &[&str], name: &str) -> bool {
    known.contains(&name) || split_member(name).is_some_and(|parts| known.contains(&parts.0))
}

/// The parts of a name between its dots. A member's name may have dots of its own.
fn parts(name: &str) -> Vec<&str> {
    let Some((open, close)) = name.find('[').zip(name.rfind(']')).filter(|(open, close)| open < close) else {
        return name.splitn(8, '.').collect();
    };
    let start = name[..open].rfind('.').map_or(0, |dot| dot + 1);
    let end = name[close..].find('.').map_or(name.len(), |dot| close + dot);
    let (before, after) = (name[..start].split_terminator('.').take(8), name[end..].splitn(8, '.').skip(1));
    before.chain([&name[start..end]]).chain(after).collect()
}

/// The keys that lead to what a name means.
fn path<'a>(root: &Item, name: &'a str) -> Result<Vec<&'a str>, Error> {
    let keys = |table: &str| -> Result<Vec<&str>, Error> {
        let entries =
            root.entries()?.iter().find(|entry| entry.key == table).map(|entry| entry.item.entries());
        Ok(entries.transpose()?.unwrap_or_default().iter().map(|entry| entry.key.as_str()).collect())
    };
    let (parts, parameters): (Vec<&str>, _) = (parts(name), keys("parameters")?);
    match (&parts[..], SETTING_KEYS.iter().find(|(_, keys)| keys.contains(&name))) {
        _ if parameters.contains(&name) => Ok(vec!["parameters", name]),
        ([_], _) if split_member(name).is_some() && !keys("families")?.is_empty() => {
            Ok(vec!["parameters", name])
        }
        (["parameters", _], _) if name.ends_with(']') && !keys("families")?.is_empty() => Ok(parts),
        (_, Some((table, _))) => Ok(vec![table, name]),
        (
            [
                table @ ("parameters" | "controls" | "states" | "algebraic" | "series" | "definitions"),
                key,
                ..,
            ],
            _,
        ) if !is_known(&keys(table)?, key) => Err(Error::unknown("name", key, keys(table)?)),
        ([_, _, ..], _) => Ok(parts),
        _ => {
            let error = Error::unknown("parameter", name, parameters);
            let help = error.help().map_or(String::new(), |help| {
                if help.ends_with('?') { format!("{help} ") } else { format!("{help}. ") }
            });
            let of_members = if keys("families")?.is_empty() {
                String::new()
            } else {
                format!("A family's column is replaced for one member, as in `{name}[member]`. ")
            };
            Err(error
                .with_help(help + &of_members + "Other keys go by their path, as in `controls.pump.min_up`"))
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
        let has_members =
            |item: &&Item| item.entries().is_ok_and(|keys| keys.iter().any(|key| key.key == "each"));
        let shared = split_member(key).and_then(|(name, _)| entries.iter().find(|entry| entry.key == name));
        let shared = shared.map(|entry| &entry.item).filter(has_members).map(|item| item.value.clone());
        entries.push(entry(key, shared.unwrap_or(Value::Table(Vec::new())), span));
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
