//! The files that a problem file names.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{Error, document::Section, text};

const MAX_BYTES: usize = 1 << 30;

/// The bytes of files, by their paths.
pub(crate) type Files = BTreeMap<PathBuf, Arc<[u8]>>;

/// Reads files beside a problem file, and remembers them.
#[derive(Default)]
pub(crate) struct Folder {
    path: PathBuf,
    /// These are not read again.
    known: RefCell<Files>,
    /// These stand in for files that are gone, as on another machine.
    earlier: Files,
}

impl Folder {
    pub fn beside(problem_file: &Path, known: Files, earlier: Files) -> Self {
        Self { path: problem_file.parent().unwrap_or(problem_file).into(), known: known.into(), earlier }
    }

    /// The `file` of a section. A backslash separates folders everywhere.
    pub fn file_of(&self, section: &Section) -> Result<PathBuf, Error> {
        Ok(self.path.join(section.require("file")?.text()?.replace('\\', "/")))
    }

    pub fn read(&self, path: &Path) -> Result<Arc<[u8]>, Error> {
        let mut known = self.known.borrow_mut();
        let bytes = match known.get(path).or(self.earlier.get(path).filter(|_| !path.exists())) {
            Some(bytes) => bytes.clone(),
            None => text::read_bytes(path, MAX_BYTES)?.into(),
        };
        known.insert(path.into(), bytes.clone());
        Ok(bytes)
    }

    /// A note for each file that an earlier one has stood in for.
    pub fn notes(&self) -> Vec<String> {
        let known = self.known.borrow();
        let gone = known.keys().filter(|path| self.earlier.contains_key(*path) && !path.exists());
        gone.map(|path| {
            format!("there is no file {}, so it is taken as it came with the last plan", path.display())
        })
        .collect()
    }

    pub fn into_files(self) -> Files {
        self.known.into_inner()
    }
}
