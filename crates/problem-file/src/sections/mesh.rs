//! `[pde.mesh]`.

use std::path::PathBuf;

use tvp_models_pde::{Mesh, Outline};

use crate::{
    Error,
    document::{Item, Section},
    error::At,
    folder::Folder,
    scope::Scope,
    text,
};

/// The kinds of mesh, each with the keys that go with it.
const KINDS: [&[&str]; 3] = [&["rectangle", "cells"], &["polygon", "sides", "holes", "max_area"], &["file"]];

/// Returns the mesh, and the file that it came from.
pub(super) fn mesh(
    item: &Item,
    scope: &mut Scope,
    folder: &Folder,
) -> Result<(Mesh, Option<PathBuf>), Error> {
    let section = item.section(&[&KINDS.concat()[..], &["refine"]].concat())?;
    let kind = KINDS
        .iter()
        .find(|keys| section.get(keys[0]).is_some())
        .ok_or_else(|| item.expected("`rectangle`, `polygon` or `file`"))?;
    KINDS
        .iter()
        .filter(|keys| keys != &kind)
        .try_for_each(|keys| section.forbid(keys, &format!("does not go with `{}`", kind[0])))?;
    let (shape, mut path) = (section.require(kind[0])?, None);
    let mesh = match kind[0] {
        "rectangle" => {
            let [corner, opposite] = shape.pair(|corner| point(corner, scope))?;
            let cells = section.require("cells")?;
            Mesh::rectangle(corner, opposite, cells.pair(Item::integer)?).at(&cells.span)?
        }
        "polygon" => polygon(&section, shape, scope)?,
        _ => {
            let path = path.insert(folder.file_of(&section)?);
            let bytes = folder.read(path)?;
            // A binary file says so in its first lines, which are text.
            let start = || String::from_utf8_lossy(&bytes[..bytes.len().min(100)]).into();
            Mesh::from_gmsh(&text::decode(&bytes, None).unwrap_or_else(|_| start()))
                .map_err(|error| Error::from(error).in_file(path))?
        }
    };
    let Some(times) = section.get("refine") else { return Ok((mesh, path)) };
    Ok((mesh.refined(times.integer()?).at(&times.span)?, path))
}

fn point(item: &Item, scope: &mut Scope) -> Result<[f64; 2], Error> {
    item.pair(|coordinate| scope.number(coordinate))
}

fn polygon(section: &Section, shape: &Item, scope: &mut Scope) -> Result<Mesh, Error> {
    let mut corners =
        |item: &Item| item.list()?.iter().map(|corner| point(corner, scope)).collect::<Result<Vec<_>, _>>();
    let outline = match section.get("sides") {
        Some(sides) => {
            let names =
                sides.list()?.iter().map(|name| name.text().map(String::from)).collect::<Result<_, _>>()?;
            Outline::with_names(corners(shape)?, names).at(&sides.span)?
        }
        None => Outline::new(corners(shape)?, "outline"),
    };
    let holes = (1..).zip(section.read("holes", Item::list)?.unwrap_or_default());
    let holes = holes
        .map(|(number, hole)| Ok(Outline::new(corners(hole)?, &format!("hole{number}"))))
        .collect::<Result<Vec<_>, Error>>()?;
    Mesh::polygon(&outline, &holes, scope.number(section.require("max_area")?)?).at(&shape.span)
}
