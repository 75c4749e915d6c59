mod contact;
mod gmsh;
mod groups;
mod polygon;
mod rectangle;
mod refine;

use std::collections::BTreeSet;

use groups::Groups;
pub use polygon::Outline;

use crate::{Error, Warning};

/// An edge, with its lower node first.
pub(crate) type Edge = [usize; 2];

/// A mesh of triangles, with named parts of its boundary and named regions.
#[derive(Debug, Clone, PartialEq)]
pub struct Mesh {
    nodes: Vec<[f64; 2]>,
    triangles: Vec<[usize; 3]>,
    parts: Groups<Edge>,
    regions: Groups<usize>,
    warnings: Vec<Warning>,
}

impl Mesh {
    /// The most triangles that a mesh may have.
    pub const MAX_TRIANGLES: usize = 1_000_000;
    const WHOLE_BOUNDARY: &str = "all";

    /// From nodes and triples of their indices. Triangles may run either way round, and nodes may be unused.
    pub fn new(nodes: Vec<[f64; 2]>, mut triangles: Vec<[usize; 3]>) -> Result<Self, Error> {
        check_count(triangles.len() as f64)?;
        if triangles.is_empty() {
            return Err(Error::EmptyMesh);
        }
        let mut sides = BTreeSet::new();
        for triangle in &mut triangles {
            if let Some(&node) = triangle.iter().find(|&&node| node >= nodes.len()) {
                return Err(Error::MissingNode { node });
            }
            let corners = triangle.map(|node| nodes[node]);
            let flatness = signed_area(corners).abs() / longest_side(corners).powi(2);
            if flatness.is_nan() || flatness <= 1e-12 {
                return Err(Error::DegenerateTriangle { corners });
            }
            if signed_area(corners) < 0.0 {
                triangle.swap(1, 2);
            }
            for side in [0, 1, 2].map(|k| [triangle[k], triangle[(k + 1) % 3]]) {
                if !sides.insert(side) {
                    return Err(Error::Overlap { ends: side.map(|node| nodes[node]) });
                }
            }
        }
        let mut parts = Groups::new("boundary part");
        let boundary = sides.iter().filter(|&&[a, b]| !sides.contains(&[b, a])).map(|&[a, b]| edge(a, b));
        parts.extend(Self::WHOLE_BOUNDARY, boundary);
        let mut mesh = Self { nodes, triangles, parts, regions: Groups::new("region"), warnings: Vec::new() };
        mesh.warnings.extend(mesh.contact().map(|point| Warning::UnfusedSurfaces { point }));
        Ok(mesh)
    }

    /// Names the boundary edges whose middles `holds` accepts, given x and y.
    pub fn with_boundary_part(mut self, name: &str, holds: impl Fn(f64, f64) -> bool) -> Result<Self, Error> {
        let inside = |edge: &Edge| {
            let [x, y] = self.centre(edge);
            holds(x, y)
        };
        let edges = self.boundary().filter(inside).collect();
        self.parts.extend_by_some(name, edges).map(|()| self)
    }

    /// Names the triangles whose centres `holds` accepts, given x and y.
    pub fn with_region(mut self, name: &str, holds: impl Fn(f64, f64) -> bool) -> Result<Self, Error> {
        let centres = self.triangles.iter().map(|triangle| self.centre(triangle)).enumerate();
        let triangles = centres.filter(|&(_, [x, y])| holds(x, y)).map(|(index, _)| index).collect();
        self.regions.extend_by_some(name, triangles).map(|()| self)
    }

    /// The nodes.
    pub fn nodes(&self) -> &[[f64; 2]] {
        &self.nodes
    }

    /// The triangles, anticlockwise.
    pub fn triangles(&self) -> &[[usize; 3]] {
        &self.triangles
    }

    /// The names of the boundary parts.
    pub fn boundary_parts(&self) -> impl Iterator<Item = &str> {
        self.parts.names()
    }

    /// The names of the regions.
    pub fn regions(&self) -> impl Iterator<Item = &str> {
        self.regions.names()
    }

    /// Fails unless a boundary part has this name, or this number in a Gmsh file.
    #[doc(hidden)]
    pub fn check_boundary_part(&self, name: &str) -> Result<(), Error> {
        self.part(name).map(drop)
    }

    /// Fails unless a region has this name, or this number in a Gmsh file.
    #[doc(hidden)]
    pub fn check_region(&self, name: &str) -> Result<(), Error> {
        self.region(name).map(drop)
    }

    pub(crate) fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn boundary(&self) -> impl Iterator<Item = Edge> {
        self.parts.members[Self::WHOLE_BOUNDARY].iter().copied()
    }

    fn areas(&self) -> impl Iterator<Item = f64> {
        self.triangles.iter().map(|triangle| signed_area(triangle.map(|node| self.nodes[node])))
    }

    pub(crate) fn part(&self, name: &str) -> Result<&BTreeSet<Edge>, Error> {
        self.parts.find(name)
    }

    pub(crate) fn region(&self, name: &str) -> Result<&BTreeSet<usize>, Error> {
        self.regions.find(name)
    }

    fn centre(&self, nodes: &[usize]) -> [f64; 2] {
        [0, 1].map(|axis| nodes.iter().map(|&node| self.nodes[node][axis]).sum::<f64>() / nodes.len() as f64)
    }
}

fn edge(a: usize, b: usize) -> Edge {
    [a.min(b), a.max(b)]
}

fn check_count(triangles: f64) -> Result<(), tvp::Error> {
    let (found, limit) = (triangles as u128, Mesh::MAX_TRIANGLES);
    if found > limit as u128 { Err(tvp::Error::TooLarge { what: "triangles", found, limit }) } else { Ok(()) }
}

pub(crate) fn signed_area([a, b, c]: [[f64; 2]; 3]) -> f64 {
    ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2.0
}

pub(crate) fn length(a: [f64; 2], b: [f64; 2]) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

pub(crate) fn longest_side([a, b, c]: [[f64; 2]; 3]) -> f64 {
    length(a, b).max(length(b, c)).max(length(c, a))
}
