//! A problem as a file for other solvers.

use std::path::{Path, PathBuf};

use tvp_problem_file::{ProblemFile, shared::FileInternals};
use tvp_report::Folder;
use tvp_transcription::shared::{Options, Transcription};

use crate::{Error, output::check_spares_inputs, program};

pub fn write(file: &ProblemFile, path: &Path, inputs: &[PathBuf]) -> Result<(), Error> {
    let (model, lowered) =
        file.model().ok_or_else(|| Error::bad_input("a [pde] or a cost of your own cannot be exported"))?;
    let name = path.file_name().and_then(|name| name.to_str());
    let name =
        name.ok_or_else(|| Error::bad_input(format!("{} does not end in a file's name", path.display())))?;
    check_spares_inputs(&[path.into()], inputs, "choose another name")?;
    let mut options = Options::default();
    options.max_nonzeros = program::max_nonzeros(file);
    let transcription = Transcription::new(model, lowered.cost(), &options)
        .map_err(|error| program::explain(file, error, None))?;
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let mut folder = Folder::create(parent.unwrap_or(Path::new(".")))?;
    folder.stage(name, |out| transcription.write_mps(out, model, file.name()))?;
    Ok(folder.commit()?)
}
