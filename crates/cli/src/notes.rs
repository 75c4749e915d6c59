//! What a command has assumed or rounded.

use crate::terminal;

/// Each note is told when it is added, and kept for the result or the failure.
#[derive(Default)]
pub struct Notes(Vec<String>);

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        let note = note.into();
        terminal::tell(format!("note: {note}"));
        self.0.push(note);
    }

    pub fn extend(&mut self, notes: impl IntoIterator<Item = impl Into<String>>) {
        notes.into_iter().for_each(|note| self.add(note));
    }

    pub fn all(&self) -> &[String] {
        &self.0
    }
}
