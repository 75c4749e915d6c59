//! Finds out which columns of a program belong to one unit, such as a generator with its state, output and starts.

use std::collections::{BTreeMap, BTreeSet};

use crate::{labels::Variable, transcription::Transcription};

/// The unit of each column. Two variables are of one unit where a row has them alone, as `power <= 8*on` does.
pub fn of_columns(transcription: &Transcription) -> Vec<usize> {
    let mut neighbours: BTreeMap<Option<Variable>, BTreeSet<Option<Variable>>> = BTreeMap::new();
    for row in transcription.program.rows() {
        let owners = BTreeSet::from_iter(row.terms.iter().map(|term| transcription.columns[term.0].owner));
        for &owner in &owners {
            neighbours.entry(owner).or_default().extend(owners.iter().filter(|_| owners.len() == 2));
        }
    }
    let mut units = BTreeMap::new();
    for (unit, &first) in neighbours.keys().enumerate() {
        let mut open = vec![first];
        while let Some(variable) = open.pop() {
            if let std::collections::btree_map::Entry::Vacant(entry) = units.entry(variable) {
                entry.insert(unit);
                open.extend(&neighbours[&variable]);
            }
        }
    }
    transcription.columns.iter().map(|label| units.get(&label.owner).map_or(0, |&unit| unit)).collect()
}
