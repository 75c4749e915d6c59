//! The boundary parts and the regions of a mesh.

use std::collections::{BTreeMap, BTreeSet};

use crate::Error;

/// Sets of edges or of triangles, by their names.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Groups<T> {
    /// What one is called in messages.
    kind: &'static str,
    pub members: BTreeMap<String, BTreeSet<T>>,
    /// The names of a Gmsh file's physical groups, by their numbers. A name may be left without members.
    pub by_number: BTreeMap<String, String>,
}

impl<T: Ord> Groups<T> {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, members: BTreeMap::new(), by_number: BTreeMap::new() }
    }

    /// Adds to a group, which is new unless it has members already.
    pub fn extend(&mut self, name: &str, members: impl IntoIterator<Item = T>) {
        self.members.entry(name.into()).or_default().extend(members);
    }

    /// Like [`Groups::extend`], but fails without any.
    pub fn extend_by_some(&mut self, name: &str, members: Vec<T>) -> Result<(), Error> {
        if members.is_empty() {
            return Err(Error::EmptyPart { kind: self.kind, name: name.into() });
        }
        self.extend(name, members);
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }

    /// By its name, or else by its number.
    pub fn find(&self, name: &str) -> Result<&BTreeSet<T>, Error> {
        let found = self.members.get(name).or_else(|| self.members.get(self.by_number.get(name)?));
        found.ok_or_else(|| {
            let (kind, name) = (self.kind, name.to_string());
            if self.by_number.iter().any(|(number, named)| [number, named].contains(&&name)) {
                Error::GroupWithoutElements { kind, name }
            } else {
                Error::UnknownName { kind, name, known: self.members.keys().cloned().collect() }
            }
        })
    }
}
