use std::{
    fs::File,
    io::Write,
    path::{Path, PathBuf},
};

use crate::{arguments::Template, failure::Failure, terminal};

/// How the plant's template names its table.
const TABLE: &str = "\"units.csv\"";

/// Each file with its text. A table takes its name from the problem file, so that several can share a folder.
fn files(path: &Path, template: Template) -> Vec<(PathBuf, String)> {
    match template {
        Template::Room => vec![(path.into(), include_str!("templates/room.toml").into())],
        Template::Home => vec![(path.into(), include_str!("templates/home.toml").into())],
        Template::Plant => {
            let table = format!("{}-units.csv", path.file_stem().unwrap_or_default().to_string_lossy());
            // A JSON string is also one of TOML.
            let text = include_str!("templates/plant.toml")
                .replace(TABLE, &serde_json::Value::from(&*table).to_string());
            vec![
                (path.into(), text),
                (path.with_file_name(table), include_str!("templates/units.csv").into()),
            ]
        }
    }
}

/// Writes all files of a template or none, and replaces nothing.
pub fn run(path: &Path, template: Template) -> Result<(), Failure> {
    let (files, mut created) = (files(path, template), Vec::new());
    let written = files.iter().try_for_each(|(path, text)| {
        let cannot = |error: std::io::Error| format!("cannot create {}: {error}", path.display());
        let mut file = File::create_new(path).map_err(|error| Failure::bad_input(cannot(error)))?;
        created.push(path);
        file.write_all(text.as_bytes()).map_err(|error| Failure::other(cannot(error)))
    });
    if written.is_err() {
        created.iter().for_each(|path| _ = std::fs::remove_file(path));
        return written;
    }
    let names = Vec::from_iter(created.iter().map(|path| path.display().to_string())).join(" and ");
    Ok(terminal::print(format!(
        "Wrote {names}. Solve it with\n\n  tvp solve {} --out results",
        path.display()
    ))?)
}
