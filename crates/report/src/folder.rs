use std::{
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::{NamedTempFile, TempPath};

/// An output folder whose files appear whole or not at all.
///
/// Files are written under hidden names, and get their own only in [`Folder::commit`]. Dropping the
/// folder before that leaves what it held before.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    staged: Vec<(TempPath, PathBuf)>,
    outdated: Vec<PathBuf>,
}

fn about(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

impl Folder {
    /// Creates the folder if need be, and makes sure that it can be written to.
    pub fn create(path: &Path) -> io::Result<Self> {
        let folder = Self { path: path.into(), staged: Vec::new(), outdated: Vec::new() };
        fs::create_dir_all(path).and_then(|()| folder.temporary()).map_err(about(path))?;
        Ok(folder)
    }

    fn temporary(&self) -> io::Result<NamedTempFile> {
        // Opened as any other file is, it gets the usual permissions.
        tempfile::Builder::new().prefix(".partial-").make_in(&self.path, |path| fs::File::create_new(path))
    }

    /// Stages a file with what `write` puts into it.
    pub fn stage(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let target = self.path.join(name);
        let written = self.temporary().and_then(|file| {
            let mut out = BufWriter::new(file.as_file());
            write(&mut out).and_then(|()| out.flush()).and_then(|()| file.as_file().sync_all())?;
            drop(out);
            Ok(file.into_temp_path())
        });
        let staged = written.map_err(about(&target))?;
        self.staged.push((staged, target));
        Ok(())
    }

    /// Stages a file with this text.
    pub fn stage_text(&mut self, name: &str, text: impl std::fmt::Display) -> io::Result<()> {
        self.stage(name, |out| write!(out, "{text}"))
    }

    /// Has [`Folder::commit`] remove a file of an earlier run, unless one is staged in its place.
    #[doc(hidden)]
    pub fn outdate(&mut self, name: &str) {
        self.outdated.push(self.path.join(name));
    }

    /// Gives the staged files their names, replacing any that have them.
    pub fn commit(mut self) -> io::Result<()> {
        for (file, target) in self.staged {
            file.persist(&target).map_err(|error| about(&target)(error.error))?;
            self.outdated.retain(|path| *path != target);
        }
        self.outdated.iter().try_for_each(|path| match fs::remove_file(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(about(path)(error)),
            _ => Ok(()),
        })
    }
}
