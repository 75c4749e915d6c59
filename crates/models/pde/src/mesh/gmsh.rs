use std::{
    collections::{HashMap, HashSet},
    str::{FromStr, SplitWhitespace},
};

use super::{Edge, Mesh, edge};
use crate::Error;

impl Mesh {
    /// Reads a Gmsh ASCII file of version 2.2 or 4.1, with triangles in the x-y plane.
    ///
    /// Physical curves become boundary parts and physical surfaces regions, under their names or else
    /// their numbers. Of curved elements, only the corners count.
    pub fn from_gmsh(text: &str) -> Result<Self, Error> {
        let mut lines = Lines {
            rest: text.trim_start_matches('\u{feff}').lines(),
            number: 0,
            words: "".split_whitespace(),
        };
        let mut file = File::default();
        if lines.advance() != Some("$MeshFormat") {
            return Err(lines.error("expected $MeshFormat"));
        }
        lines.next_line()?;
        let (version, is_binary) = (lines.read::<f64>()?, lines.read::<u8>()? != 0);
        if is_binary || !((2.0..3.0).contains(&version) || version == 4.1) {
            return Err(lines.error("save the mesh as ASCII, in version 2.2 or 4.1"));
        }
        while let Some(line) = lines.advance() {
            match (line, version < 3.0) {
                ("$PhysicalNames", _) => file.read_names(&mut lines)?,
                ("$Entities", false) => file.read_entities(&mut lines)?,
                ("$Nodes", true) => file.read_node_list(&mut lines)?,
                ("$Nodes", false) => file.read_node_blocks(&mut lines)?,
                ("$Elements", true) => file.read_element_list(&mut lines)?,
                ("$Elements", false) => file.read_element_blocks(&mut lines)?,
                _ => {}
            }
        }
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
    node_indices: HashMap<usize, usize>,
    nodes: Vec<[f64; 2]>,
    height: Option<f64>,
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
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| lines.read::<f64>().map(drop))?;
                self.entities.insert((dimension, entity), lines.tags()?);
            }
        }
        Ok(())
    }

    fn read_node(&mut self, tag: usize, lines: &mut Lines) -> Result<(), Error> {
        let (x, y, z): (f64, f64, f64) = (lines.read()?, lines.read()?, lines.read()?);
        if (z - *self.height.get_or_insert(z)).abs() > 1e-9 * (1.0 + x.abs() + y.abs()) {
            return Err(lines.error("the mesh must lie in the x-y plane"));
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
            // Version 2.2 repeats a triangle for each physical surface that it is in.
            let triangle = [node()?, node()?, node()?];
            let index = *self.triangle_indices.entry(triangle).or_insert(self.triangles.len());
            self.triangles.resize(self.triangle_indices.len(), triangle);
            self.tagged_triangles.extend(physical.iter().map(|&tag| (tag, index)));
        } else if kind != POINT {
            return Err(lines.error(format!(
                "elements of type {kind} are not supported: mesh the surface with triangles only"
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
            for _ in 0..count {
                lines.header::<1>()?;
                self.read_element(kind, &physical, lines)?;
            }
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
        for (tag, edge) in self.tagged_edges.into_iter().filter(|(_, edge)| sides.contains(edge)) {
            mesh.parts.entry(name(1, tag)).or_default().insert(edge);
        }
        for (tag, triangle) in self.tagged_triangles {
            mesh.regions.entry(name(2, tag)).or_default().insert(triangle);
        }
        Ok(mesh)
    }
}
