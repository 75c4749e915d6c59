//! What an expression stands for: one thing, or one for each member of a family.

use std::rc::Rc;

use tvp_symbolic::shared::Reading;

use crate::{
    Error,
    families::{Families, Member},
};

#[derive(Clone)]
pub(crate) enum Values {
    One(Reading),
    /// Each family that it may belong to, with a reading for each member. There are several only where families share
    /// the name of a parameter, until the rest of the term decides.
    Each(Rc<[(usize, Vec<Reading>)]>),
}

impl Values {
    /// `None` if it needs a member, or one of another family.
    pub fn of(&self, member: Option<Member>) -> Option<Reading> {
        match self {
            Self::One(reading) => Some(*reading),
            Self::Each(all) => {
                let Member { family, index } = member?;
                all.iter().find(|own| own.0 == family).map(|own| own.1[index])
            }
        }
    }

    pub fn families(&self) -> impl Iterator<Item = usize> + Clone {
        let all = if let Self::Each(all) = self { &all[..] } else { &[] };
        all.iter().map(|own| own.0)
    }
}

/// The families that all of these may belong to. It is empty if none of them needs a member.
pub(super) fn common_families(operands: &[Values], families: &Families) -> Result<Vec<usize>, Error> {
    let mut common = Vec::new();
    for own in operands.iter().map(Values::families) {
        match (common.first(), own.clone().next()) {
            (None, _) => common.extend(own),
            (Some(&first), Some(second)) => {
                common.retain(|&family| own.clone().any(|other| other == family));
                if common.is_empty() {
                    let [first, second] = [first, second].map(|family| &families.0[family].name);
                    return Err(Error::invalid(format!(
                        "the families `{first}` and `{second}` meet in one term"
                    ))
                    .with_help(
                        "add one of them up with `sum`, or name one of its members in square brackets",
                    ));
                }
            }
            _ => {}
        }
    }
    Ok(common)
}

/// The one family that all of these belong to, if they need one.
pub(crate) fn family_of(operands: &[Values], families: &Families) -> Result<Option<usize>, Error> {
    match common_families(operands, families)?[..] {
        [] => Ok(None),
        [family] => Ok(Some(family)),
        [first, second, ..] => {
            let [first, second] = [first, second].map(|family| &families.0[family].name);
            Err(Error::invalid(format!("this could be about the family `{first}` or `{second}`"))
                .with_help("put the family before a parameter's name, as in `unit.most`"))
        }
    }
}
