//! Finds columns by their names.

use std::collections::HashMap;

use crate::text::plain_spaces;

/// A name exactly, in any case, and also without regard to spaces and underscores.
pub(super) struct Spellings([String; 3]);

impl Spellings {
    fn new(text: &str) -> Self {
        let text = plain_spaces(text);
        let lowercase = text.to_lowercase();
        let bare = lowercase.replace(|character: char| character.is_whitespace() || character == '_', "");
        Self([text.into(), lowercase, bare])
    }

    /// Of a name that is looked for.
    pub fn of_name(name: &str) -> Self {
        Self::new(name.trim().trim_matches('"'))
    }
}

/// For each kind of spelling, the positions of a header's cells.
pub(crate) struct HeaderIndex([HashMap<String, Vec<usize>>; 3]);

impl HeaderIndex {
    pub fn new(header: &[String]) -> Self {
        let mut index: [HashMap<String, Vec<usize>>; 3] = Default::default();
        for (position, cell) in header.iter().enumerate() {
            // A leading apostrophe tells a spreadsheet that a cell is text.
            for text in [Some(&cell[..]), cell.strip_prefix('\'').map(str::trim)].into_iter().flatten() {
                for (positions, spelling) in index.iter_mut().zip(Spellings::new(text).0) {
                    positions.entry(spelling).or_default().push(position);
                }
            }
        }
        Self(index)
    }

    pub fn find(&self, name: &str) -> &[usize] {
        self.positions(&Spellings::of_name(name))
    }

    /// The positions of a name, in the strictest spelling that has any.
    pub(super) fn positions(&self, name: &Spellings) -> &[usize] {
        self.0
            .iter()
            .zip(&name.0)
            .find_map(|(positions, spelling)| positions.get(spelling))
            .map_or(&[], Vec::as_slice)
    }
}
