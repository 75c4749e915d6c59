//! The keys of a problem file that say how a data file is read.

use encoding_rs::Encoding;

use super::{Decimal, Selector, Wanted};
use crate::{
    Error,
    document::{Item, Section},
};

pub(crate) fn selector(item: &Item) -> Result<Selector<'_>, Error> {
    item.text()
        .map(Selector::Name)
        .or_else(|_| item.integer().map(Selector::Number))
        .map_err(|_| item.expected("a name or a number"))
}

/// These columns, with the `sheet` and the `encoding` of a section.
pub(crate) fn wanted<'a>(section: &Section<'a>, columns: Vec<Selector<'a>>) -> Result<Wanted<'a>, Error> {
    let encoding = section.read("encoding", |item| {
        Encoding::for_label(item.text()?.as_bytes())
            .ok_or_else(|| item.expected("an encoding such as \"windows-1250\""))
    })?;
    Ok(Wanted { columns, conditions: Vec::new(), sheet: section.read("sheet", selector)?, encoding })
}

pub(crate) fn decimal_mark(section: &Section) -> Result<Option<Decimal>, Error> {
    section.read("decimal", |item| item.choice(&[(".", Decimal::Point), (",", Decimal::Comma)]))
}
