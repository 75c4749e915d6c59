//! A TOML document whose values know where they stand.

use std::ops::Range;

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use crate::{Error, ErrorKind};

#[derive(Clone)]
pub(crate) struct Item {
    pub value: Value,
    /// For a string, the span starts where its text does.
    pub span: Range<usize>,
}

#[derive(Clone)]
pub(crate) enum Value {
    Number(f64),
    /// Kept apart, because a seed needs all of its digits.
    Integer(i128),
    Boolean(bool),
    Text(String),
    /// A date or a time without quotes.
    Timestamp(String),
    List(Vec<Item>),
    Table(Vec<Entry>),
    Other,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub key: String,
    pub key_span: Range<usize>,
    pub item: Item,
}

/// A table whose keys are all known.
#[derive(Clone)]
pub(crate) struct Section<'a> {
    pub entries: &'a [Entry],
    pub span: Range<usize>,
}

impl Item {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let syntax = |error: toml::de::Error| {
            Error::new(ErrorKind::Syntax, error.message()).at(&error.span().unwrap_or_default())
        };
        Ok(Self { value: table(DeTable::parse(text).map_err(syntax)?.get_ref(), text), span: 0..0 })
    }

    fn new(value: &Spanned<DeValue>, text: &str) -> Self {
        let mut span = value.span();
        let value = match value.get_ref() {
            DeValue::String(string) => {
                // With escapes the text stands nowhere as it is, and errors point at its start.
                let quoted = text.get(span.start + 1..span.end).and_then(|quoted| quoted.find(&**string));
                span = quoted.map_or(span.start..span.start, |offset| {
                    span.start + 1 + offset..span.start + 1 + offset + string.len()
                });
                Value::Text(string.to_string())
            }
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).map_or(Value::Other, Value::Integer)
            }
            DeValue::Float(float) => float.as_str().parse().map_or(Value::Other, Value::Number),
            DeValue::Datetime(time) => Value::Timestamp(time.to_string()),
            DeValue::Array(items) => Value::List(items.iter().map(|item| Self::new(item, text)).collect()),
            DeValue::Table(entries) => table(entries, text),
            DeValue::Boolean(boolean) => Value::Boolean(*boolean),
        };
        Self { value, span }
    }

    pub fn expected(&self, what: &str) -> Error {
        Error::invalid(format!("expected {what}")).at(&self.span)
    }

    pub fn number(&self) -> Option<f64> {
        match self.value {
            Value::Number(number) => Some(number),
            Value::Integer(integer) => Some(integer as f64),
            _ => None,
        }
    }

    pub fn integer<T: TryFrom<i128>>(&self) -> Result<T, Error> {
        let integer = match self.value {
            Value::Integer(integer) => integer,
            Value::Number(number) if number.fract() == 0.0 => number as i128,
            _ => return Err(self.expected("a whole number")),
        };
        let reason =
            if integer < 0 && T::try_from(-1).is_err() { "may not be negative" } else { "is too large" };
        T::try_from(integer).map_err(|_| Error::invalid(format!("{integer} {reason} here")).at(&self.span))
    }

    pub fn boolean(&self) -> Result<bool, Error> {
        if let Value::Boolean(boolean) = self.value {
            Ok(boolean)
        } else {
            Err(self.expected("true or false"))
        }
    }

    pub fn text(&self) -> Result<&str, Error> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.expected("text in quotes")) }
    }

    pub fn list(&self) -> Result<&[Item], Error> {
        if let Value::List(items) = &self.value {
            Ok(items)
        } else {
            Err(self.expected("a list in square brackets"))
        }
    }

    /// A list of two, each read by `read`.
    pub fn pair<T>(&self, mut read: impl FnMut(&Item) -> Result<T, Error>) -> Result<[T; 2], Error> {
        if let [first, second] = self.list()? {
            Ok([read(first)?, read(second)?])
        } else {
            Err(self.expected("a list of two"))
        }
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T, Error> {
        let text = self.text()?;
        let found = options.iter().find(|option| option.0 == text).map(|option| option.1);
        found.ok_or_else(|| {
            Error::unknown("choice", text, options.iter().map(|option| option.0)).at(&self.span)
        })
    }

    /// A table whose keys are the user's names.
    pub fn entries(&self) -> Result<&[Entry], Error> {
        if let Value::Table(entries) = &self.value { Ok(entries) } else { Err(self.expected("a table")) }
    }

    pub fn section(&self, keys: &[&str]) -> Result<Section<'_>, Error> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !keys.contains(&entry.key.as_str())) {
            Some(entry) => Err(Error::unknown("key", &entry.key, keys.iter().copied()).at(&entry.key_span)),
            None => Ok(Section { entries, span: self.span.clone() }),
        }
    }
}

fn table(entries: &DeTable, text: &str) -> Value {
    let entry = |(key, value): (&Spanned<std::borrow::Cow<str>>, _)| Entry {
        key: key.get_ref().to_string(),
        key_span: key.span(),
        item: Item::new(value, text),
    };
    let mut entries: Vec<Entry> = entries.iter().map(entry).collect();
    entries.sort_by_key(|entry| entry.key_span.start);
    Value::Table(entries)
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<&'a Item> {
        self.entries.iter().find(|entry| entry.key == key).map(|entry| &entry.item)
    }

    pub fn require(&self, key: &str) -> Result<&'a Item, Error> {
        self.get(key).ok_or_else(|| Error::invalid(format!("`{key}` is missing")).at(&self.span))
    }

    /// Reads a key if it is there.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// A table within this one, which is empty if it is absent.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Self, Error> {
        Ok(self
            .read(key, |item| item.section(keys))?
            .unwrap_or(Self { entries: &[], span: self.span.clone() }))
    }

    pub fn named(&self, key: &str) -> Result<&'a [Entry], Error> {
        Ok(self.read(key, Item::entries)?.unwrap_or_default())
    }

    /// Fails if any of these keys is there.
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<(), Error> {
        let found = self.entries.iter().find(|entry| keys.contains(&entry.key.as_str()));
        found.map_or(Ok(()), |entry| {
            Err(Error::invalid(format!("`{}` {reason}", entry.key)).at(&entry.key_span))
        })
    }
}
