use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use crate::{Error, Overrides, ProblemFile, folder::Files, shift::Shift, text};

/// All that a problem file is read from, so that it can be read again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recipe {
    pub(crate) text: Arc<str>,
    pub(crate) path: PathBuf,
    pub(crate) overrides: Overrides,
    pub(crate) shift: Option<Shift>,
    /// The tables and meshes that it names, as they were last read.
    pub(crate) files: Files,
}

impl Recipe {
    pub(crate) fn new(text: &str, path: &Path, overrides: &Overrides) -> Self {
        let text = text::normalised(text).into();
        Self { text, path: path.into(), overrides: overrides.clone(), shift: None, files: Files::new() }
    }

    /// Reads it again, whatever has become of its files.
    pub fn read_as_it_was(self) -> Result<ProblemFile, Error> {
        let known = self.files.clone();
        ProblemFile::read(self, known, None)
    }
}
