use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Overrides, ProblemFile,
    folder::{Files, Folder},
    shift::Shift,
    text,
};

/// All that a problem file is read from, so that it can be read again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recipe {
    pub(crate) text: Arc<str>,
    pub(crate) path: PathBuf,
    pub(crate) overrides: Overrides,
    pub(crate) shift: Option<Shift>,
    /// The tables and meshes that it names, as they were last read.
    pub(crate) files: Files,
    /// What relative paths have referred to.
    pub(crate) working_folder: PathBuf,
    /// Whether it may be on another machine than its files.
    pub(crate) has_travelled: bool,
}

impl Recipe {
    pub(crate) fn new(text: &str, path: &Path, overrides: &Overrides) -> Self {
        Self {
            text: text::normalised(text).into(),
            path: path.into(),
            overrides: overrides.clone(),
            shift: None,
            files: Files::new(),
            working_folder: std::env::current_dir().unwrap_or_default(),
            has_travelled: false,
        }
    }

    /// Reads it again, whatever has become of its files.
    pub fn read_as_it_was(self) -> Result<ProblemFile, Error> {
        let absolute = |path: &PathBuf| self.working_folder.join(path);
        let known = Files::from_iter(self.files.iter().map(|(path, bytes)| (absolute(path), bytes.clone())));
        let path = absolute(&self.path);
        ProblemFile::read_from(
            Folder::beside(&path, known, Files::new()),
            Self { path, has_travelled: true, ..self },
            None,
        )
    }
}
