use crate::{
    Error,
    document::{Entry, Item, Value},
    sections::SETTING_KEYS,
};

/// Values that replace those in a file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Overrides(Vec<(String, String)>);

/// Overrides stand nowhere in the file.
const NOWHERE: std::ops::Range<usize> = usize::MAX / 2..usize::MAX / 2;

impl Overrides {
    /// Replaces the number of cells.
    pub fn with_steps(self, steps: usize) -> Self {
        self.with("time.steps", &steps.to_string())
    }

    /// Replaces a parameter, or a setting such as `beta` or `controls.pump.min_up`, by a number or a text.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.0.push((name.trim().into(), value.trim().into()));
        self
    }

    pub(crate) fn apply(&self, root: &mut Item) -> Result<(), Error> {
        for (name, text) in &self.0 {
            let parameters = root
                .entries()?
                .iter()
                .find(|entry| entry.key == "parameters")
                .map(|entry| entry.item.entries());
            let parameters =
                parameters.transpose()?.unwrap_or_default().iter().map(|entry| entry.key.as_str());
            let path: Vec<&str> = match SETTING_KEYS.iter().find(|(_, keys)| keys.contains(&name.as_str())) {
                _ if parameters.clone().any(|parameter| parameter == name) => vec!["parameters", name],
                Some((section, _)) => vec![section, name],
                None if name.contains('.') && !name.starts_with("parameters.") => {
                    name.splitn(8, '.').collect()
                }
                None => {
                    return Err(Error::unknown(
                        "parameter",
                        name.trim_start_matches("parameters."),
                        parameters,
                    )
                    .at(&NOWHERE));
                }
            };
            let number = text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Number));
            *path.into_iter().try_fold(&mut *root, child)? =
                Item { value: number.unwrap_or_else(|_| Value::Text(text.clone())), span: NOWHERE };
        }
        Ok(())
    }
}

fn child<'a>(parent: &'a mut Item, key: &str) -> Result<&'a mut Item, Error> {
    if matches!(parent.value, Value::List(_)) {
        // A control that is only a list is short for a table with that list as its values.
        let values =
            Item { value: std::mem::replace(&mut parent.value, Value::Other), span: parent.span.clone() };
        parent.value = Value::Table(vec![Entry { key: "values".into(), key_span: NOWHERE, item: values }]);
    }
    let Value::Table(entries) = &mut parent.value else {
        return Err(Error::invalid(format!("there is no table to hold `{key}`")).at(&NOWHERE));
    };
    let position = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
        entries.push(Entry {
            key: key.into(),
            key_span: NOWHERE,
            item: Item { value: Value::Table(Vec::new()), span: NOWHERE },
        });
        entries.len() - 1
    });
    Ok(&mut entries[position].item)
}
