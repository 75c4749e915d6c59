use std::{
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::{NamedTempFile, TempPath};

/// The hidden name of a staged file is this, and so many letters and digits.
const PREFIX: &str = ".partial-";
const RANDOM_CHARACTERS: usize = 6;

/// An output folder whose files appear whole or not at all.
///
/// Files are written under hidden names, and get their own only in [`Folder::commit`]. Dropping the
/// folder before that leaves what it held before.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    staged: Vec<(TempPath, PathBuf)>,
    outdated: Vec<PathBuf>,
    /// A shared lock on the folder, which tells other runs that its staged files are not leftovers.
    _lock: Option<fs::File>,
}

/// Removes the staged files of a run that was killed, unless a run is writing there now. Returns the lock for this one.
fn remove_leftovers(path: &Path) -> Option<fs::File> {
    // Not every system can lock a folder.
    let lock = fs::File::open(path).ok();
    if !lock.as_ref().is_some_and(|lock| matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock))) {
        let is_staged = |entry: &fs::DirEntry| {
            let name = entry.file_name();
            let random = name.to_str().and_then(|name| name.strip_prefix(PREFIX)).unwrap_or_default();
            random.len() == RANDOM_CHARACTERS && random.bytes().all(|byte| byte.is_ascii_alphanumeric())
        };
        for leftover in path.read_dir().into_iter().flatten().flatten().filter(is_staged) {
            // One that stays does no harm.
            let _ = fs::remove_file(leftover.path());
        }
    }
    lock.filter(|lock| lock.unlock().is_ok() && lock.try_lock_shared().is_ok())
}

fn about(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

impl Folder {
    /// Creates the folder if need be, makes sure that it can be written to, and removes what a killed run has staged there.
    pub fn create(path: &Path) -> io::Result<Self> {
        fs::create_dir_all(path).map_err(about(path))?;
        let folder = Self {
            path: path.into(),
            staged: Vec::new(),
            outdated: Vec::new(),
            _lock: remove_leftovers(path),
        };
        folder.temporary().map_err(about(path))?;
        Ok(folder)
    }

    fn temporary(&self) -> io::Result<NamedTempFile> {
        // Opened as any other file is, it gets the usual permissions.
        tempfile::Builder::new()
            .prefix(PREFIX)
            .rand_bytes(RANDOM_CHARACTERS)
            .make_in(&self.path, |path| fs::File::create_new(path))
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn only_the_staged_files_of_a_killed_run_are_removed() {
        let path = tempfile::tempdir().unwrap();
        let [leftover, own] = [".partial-Ab3dE9", ".partial-results"].map(|name| path.path().join(name));
        [&leftover, &own].iter().for_each(|file| fs::write(file, "").unwrap());
        let mut running = Folder::create(path.path()).unwrap();
        assert!(!leftover.exists() && own.exists());
        running.stage_text("a.txt", "whole").unwrap();
        Folder::create(path.path()).unwrap();
        running.commit().unwrap();
        assert_eq!(fs::read_to_string(path.path().join("a.txt")).unwrap(), "whole");
    }
}
