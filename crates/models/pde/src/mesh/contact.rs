//! Finds the triangle that holds a point, and surfaces that touch or overlap without sharing their nodes.

use rstar::{AABB, RTree, primitives::GeomWithData};

use super::{Mesh, longest_side, signed_area};
use crate::Error;

/// A point this close to a triangle, as a share of its size, touches it. Meshers round their nodes far less.
const CLOSENESS: f64 = 1e-7;

impl Mesh {
    /// Fails unless a point lies in the mesh.
    #[doc(hidden)]
    pub fn check_point(&self, point: [f64; 2]) -> Result<(), Error> {
        self.locate(point).map(drop)
    }

    /// A triangle that holds a point, and the point's barycentric coordinates in it.
    pub(crate) fn locate(&self, point: [f64; 2]) -> Result<(usize, [f64; 3]), Error> {
        let mut all = self.triangles.iter().map(|triangle| triangle.map(|node| self.nodes[node])).enumerate();
        let (triangle, corners) = all.find(|pair| holds(pair.1, point)).ok_or(Error::Outside { point })?;
        let opposite = |k: usize| signed_area([corners[(k + 1) % 3], corners[(k + 2) % 3], point]);
        Ok((triangle, [0, 1, 2].map(|k| opposite(k) / signed_area(corners))))
    }

    /// A point of the boundary that lies in a triangle to which it does not belong.
    pub(super) fn contact(&self) -> Option<[f64; 2]> {
        // The middle of each boundary edge and its ends, each with the nodes that it lies between.
        let probes = self.boundary().flat_map(|[a, b]| [[a, b], [a, a], [b, b]]);
        let probes =
            RTree::bulk_load(probes.map(|nodes| GeomWithData::new(self.centre(&nodes), nodes)).collect());
        self.triangles.iter().find_map(|triangle| {
            let corners = triangle.map(|node| self.nodes[node]);
            let margin = CLOSENESS * longest_side(corners);
            let padded =
                corners.map(|corner| [-margin, margin].map(|shift| corner.map(|place| place + shift)));
            let near = probes.locate_in_envelope(AABB::from_points(padded.as_flattened()));
            let mut foreign = near.filter(|probe| !probe.data.iter().all(|node| triangle.contains(node)));
            foreign.find(|probe| holds(corners, *probe.geom())).map(|probe| *probe.geom())
        })
    }
}

fn holds(corners: [[f64; 2]; 3], point: [f64; 2]) -> bool {
    let least = -CLOSENESS * signed_area(corners);
    (0..3).all(|k| signed_area([corners[k], corners[(k + 1) % 3], point]) >= least)
}
