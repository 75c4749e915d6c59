use std::{
    collections::{BTreeSet, HashMap, HashSet},
    str::{FromStr, SplitWhitespace},
};

use super::{Edge, Mesh, edge};
use crate::{Error, Warning};

impl Mesh {
    /// Reads a Gmsh ASCII file of version 2.2 or 4.1, with triangles in the x-y plane.
    ///
    /// Physical curves become boundary parts and physical surfaces regions, under their names and their
    /// numbers. Of curved elements, only the corners count, and partitions are joined.
    pub fn from_gmsh(text: &str) -> Result<Self, Error> {
        let mut lines = Lines {
            rest: text.trim_start_matches('\u{feff}').lines(),
            number: 0,
            words: "".split_whitespace(),
        };
        let mut file = File::default();
        if lines.advance() != Some("$MeshFormat") {
            return Err(
                lines.error("expected $MeshFormat; save the mesh as .msh with `Mesh.MshFileVersion = 4.1`")
            );
        }
        lines.next_line()?;
        let (version, is_binary) = (lines.read::<f64>()?, lines.read::<u8>()? != 0);
        if !((2.0..3.0).contains(&version) || version == 4.1) {
            return Err(lines.error(format!(
                "version {version} is not read; save the mesh with `Mesh.MshFileVersion = 4.1`, or 2.2"
            )));
        }
        if is_binary {
            return Err(lines.error("the file is binary; save it as ASCII, with `Mesh.Binary = 0`"));
        }
        while let Some(line) = lines.advance() {
            match (line, version < 3.0) {
                ("$PhysicalNames", _) => file.read_names(&mut lines)?,
                ("$Entities", false) => file.read_entities(&mut lines)?,
                ("$PartitionedEntities", false) => file.read_partitioned_entities(&mut lines)?,
                ("$Nodes" | "$ParametricNodes", true) => file.read_node_list(&mut lines)?,
                ("$Nodes", false) => file.read_node_blocks(&mut lines)?,
                ("$Elements", true) => file.read_element_list(&mut lines)?,
                ("$Elements", false) => file.read_element_blocks(&mut lines)?,
                _ => {}
            }
        }
        file.check_complete(&lines)?;
        file.into_mesh()
    }
}

struct Lines<'a> {
    rest: std::str::Lines<'a>,
    number: usize,
    words: SplitWhitespace<'a>,
}

impl<'a> Lines<'a> {
    fn error(&self, reason: impl Into<String>) -> Error {
        Error::Gmsh { line: self.number, reason: reason.into() }
    }

    fn advance(&mut self) -> Option<&'a str> {
        let line =
            self.rest.by_ref().inspect(|_| self.number += 1).map(str::trim).find(|line| !line.is_empty())?;
        self.words = line.split_whitespace();
        Some(line)
    }

    fn next_line(&mut self) -> Result<&'a str, Error> {
        self.advance().ok_or_else(|| self.error("the file ends too early"))
    }

    fn read<T: FromStr>(&mut self) -> Result<T, Error> {
        let word = self.words.next().ok_or_else(|| self.error("the line ends too early"))?;
        word.parse().map_err(|_| self.error(format!("expected a number, found {word:?}")))
    }

    /// The first numbers of the next line.
    fn header<const N: usize>(&mut self) -> Result<[usize; N], Error> {
        self.next_line()?;
        let mut numbers = [0; N];
        numbers.iter_mut().try_for_each(|number| self.read().map(|read| *number = read))?;
        Ok(numbers)
    }

    /// The rest of an entity's line: its place or its box, and then its physical tags.
    fn physical_tags(&mut self, dimension: usize) -> Result<Vec<u64>, Error> {
        (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.read::<f64>().map(drop))?;
        self.tags()
    }

    /// A count, and then that many tags.
    fn tags(&mut self) -> Result<Vec<u64>, Error> {
        (0..self.read::<usize>()?).map(|_| self.read().map(i64::unsigned_abs)).collect()
    }
}

#[derive(Default)]
struct File {
    /// By dimension and physical tag.
    names: HashMap<(usize, u64), String>,
    /// The physical tags, by dimension and entity.
    entities: HashMap<(usize, usize), Vec<u64>>,
    /// The parts of partitioned surfaces, each with its surface.
    parts_without_triangles: HashMap<usize, usize>,
    surfaces_without_triangles: BTreeSet<usize>,
    node_indices: HashMap<usize, usize>,
    nodes: Vec<[f64; 2]>,
    height: Option<f64>,
    /// By the nodes in ascending order.
    triangle_indices: HashMap<[usize; 3], usize>,
    triangles: Vec<[usize; 3]>,
    tagged_edges: Vec<(u64, Edge)>,
    tagged_triangles: Vec<(u64, usize)>,
}

impl File {
    fn read_names(&mut self, lines: &mut Lines) -> Result<(), Error> {
        for _ in 0..lines.header::<1>()?[0] {
            let name = lines
                .next_line()?
                .split('"')
                .nth(1)
                .ok_or_else(|| lines.error("expected a name in quotes"))?;
            self.names.insert((lines.read()?, lines.read()?), name.into());
        }
        Ok(())
    }

    fn read_entities(&mut self, lines: &mut Lines) -> Result<(), Error> {
        for (dimension, count) in lines.header::<4>()?.into_iter().enumerate() {
            for _ in 0..count {
                let [entity] = lines.header()?;
                self.entities.insert((dimension, entity), lines.physical_tags(dimension)?);
                self.surfaces_without_triangles.extend((dimension == 2).then_some(entity));
            }
        }
        Ok(())
    }

    fn read_partitioned_entities(&mut self, lines: &mut Lines) -> Result<(), Error> {
        let ([_partitions], [ghosts]) = (lines.header()?, lines.header()?);
        (0..ghosts).try_for_each(|_| lines.next_line().map(drop))?;
        for (dimension, count) in lines.header::<4>()?.into_iter().enumerate() {
            for _ in 0..count {
                let [entity, parent_dimension, parent] = lines.header()?;
                let (_partitions, physical) = (lines.tags()?, lines.physical_tags(dimension)?);
                // A line between two partitions may carry the tags of the surface that it cuts.
                if parent_dimension == dimension {
                    self.entities.insert((dimension, entity), physical);
                }
                if dimension == 2 {
                    self.parts_without_triangles.insert(entity, parent);
                }
            }
        }
        Ok(())
    }

    fn read_node(&mut self, tag: usize, lines: &mut Lines) -> Result<(), Error> {
        let (x, y, z): (f64, f64, f64) = (lines.read()?, lines.read()?, lines.read()?);
        if (z - *self.height.get_or_insert(z)).abs() > 1e-9 * (1.0 + x.abs() + y.abs()) {
            return Err(lines.error(
                "the mesh must lie in the x-y plane; draw it with z = 0, and mesh it with `gmsh -2`",
            ));
        }
        self.node_indices.insert(tag, self.nodes.len());
        self.nodes.push([x, y]);
        Ok(())
    }

    fn read_node_list(&mut self, lines: &mut Lines) -> Result<(), Error> {
        (0..lines.header::<1>()?[0]).try_for_each(|_| self.read_node(lines.header::<1>()?[0], lines))
    }

    fn read_node_blocks(&mut self, lines: &mut Lines) -> Result<(), Error> {
        for _ in 0..lines.header::<1>()?[0] {
            let tags: Result<Vec<[usize; 1]>, _> =
                (0..lines.header::<4>()?[3]).map(|_| lines.header()).collect();
            for [tag] in tags? {
                lines.next_line()?;
                self.read_node(tag, lines)?;
            }
        }
        Ok(())
    }

    fn read_element(&mut self, kind: usize, physical: &[u64], lines: &mut Lines) -> Result<(), Error> {
        const POINT: usize = 15;
        const LINES: [usize; 5] = [1, 8, 26, 27, 28];
        const TRIANGLES: [usize; 8] = [2, 9, 20, 21, 22, 23, 24, 25];
        let mut node = || {
            let tag = lines.read()?;
            self.node_indices
                .get(&tag)
                .copied()
                .ok_or_else(|| lines.error(Error::MissingNode { node: tag }.to_string()))
        };
        if LINES.contains(&kind) {
            let edge = edge(node()?, node()?);
            self.tagged_edges.extend(physical.iter().map(|&tag| (tag, edge)));
        } else if TRIANGLES.contains(&kind) {
            // Version 2.2 repeats a triangle for each physical surface that it is in, perhaps the other way round.
            let triangle = [node()?, node()?, node()?];
            let mut key = triangle;
            key.sort_unstable();
            let index = *self.triangle_indices.entry(key).or_insert(self.triangles.len());
            self.triangles.resize(self.triangle_indices.len(), triangle);
            self.tagged_triangles.extend(physical.iter().map(|&tag| (tag, index)));
        } else if kind != POINT {
            return Err(lines.error(format!(
                "elements of type {kind} are not supported: mesh with triangles only, by `gmsh -2` with `Mesh.RecombineAll = 0` and without `Recombine`"
            )));
        }
        Ok(())
    }

    fn read_element_list(&mut self, lines: &mut Lines) -> Result<(), Error> {
        for _ in 0..lines.header::<1>()?[0] {
            let [_, kind] = lines.header()?;
            let physical = lines.tags()?.first().copied().filter(|&tag| tag != 0);
            self.read_element(kind, physical.as_slice(), lines)?;
        }
        Ok(())
    }

    fn read_element_blocks(&mut self, lines: &mut Lines) -> Result<(), Error> {
        for _ in 0..lines.header::<1>()?[0] {
            let [dimension, entity, kind, count] = lines.header()?;
            let physical = self.entities.get(&(dimension, entity)).cloned().unwrap_or_default();
            if dimension == 2 && count > 0 {
                let surface = self.parts_without_triangles.remove(&entity).unwrap_or(entity);
                self.surfaces_without_triangles.remove(&surface);
            }
            for _ in 0..count {
                lines.header::<1>()?;
                self.read_element(kind, &physical, lines)?;
            }
        }
        Ok(())
    }

    fn check_complete(&self, lines: &Lines) -> Result<(), Error> {
        if self.triangles.is_empty() {
            return Err(lines.error(
                "there are no triangles; mesh with `gmsh -2`, and put each surface in a `Physical Surface`, \
                 or save version 4.1 with `Mesh.SaveAll = 1`",
            ));
        }
        if self
            .parts_without_triangles
            .values()
            .any(|surface| !self.surfaces_without_triangles.contains(surface))
        {
            return Err(lines.error(
                "some partitions are missing; save all in one file, with `Mesh.PartitionSplitMeshFiles = 0`",
            ));
        }
        Ok(())
    }

    fn into_mesh(self) -> Result<Mesh, Error> {
        let mut mesh = Mesh::new(self.nodes, self.triangles)?;
        let name = |dimension: usize, tag: u64| {
            self.names.get(&(dimension, tag)).cloned().unwrap_or_else(|| tag.to_string())
        };
        let sides: HashSet<Edge> =
            mesh.triangles.iter().flat_map(|&[a, b, c]| [edge(a, b), edge(b, c), edge(c, a)]).collect();
        for &(tag, edge) in self.tagged_edges.iter().filter(|(_, edge)| sides.contains(edge)) {
            // A group that is called `all` need not be the whole boundary, and goes by its number.
            let name = Some(name(1, tag)).filter(|name| name != Mesh::WHOLE_BOUNDARY);
            mesh.parts.extend(&name.unwrap_or_else(|| tag.to_string()), [edge]);
        }
        for &(tag, triangle) in &self.tagged_triangles {
            mesh.regions.extend(&name(2, tag), [triangle]);
        }
        for ((dimension, tag), name) in self.names {
            match dimension {
                1 => mesh.parts.by_number.insert(tag.to_string(), name),
                2 => mesh.regions.by_number.insert(tag.to_string(), name),
                _ => None,
            };
        }
        mesh.warnings.extend(
            self.surfaces_without_triangles.first().map(|&surface| Warning::SurfaceNotSaved { surface }),
        );
        Ok(mesh)
    }
}
