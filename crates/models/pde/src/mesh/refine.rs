use std::collections::HashMap;

use super::{Mesh, check_count, edge};
use crate::Error;

impl Mesh {
    /// Splits each triangle into four at the middles of its edges, `times` times over. Names are kept.
    pub fn refined(self, times: u32) -> Result<Self, Error> {
        check_count(self.triangles.len() as f64 * 4f64.powf(times.into()))?;
        Ok((0..times).fold(self, |mesh, _| mesh.split()))
    }

    fn split(self) -> Self {
        let (mut nodes, mut middles) = (self.nodes.clone(), HashMap::new());
        let mut middle = |a: usize, b: usize| {
            *middles.entry(edge(a, b)).or_insert_with(|| {
                nodes.push(self.centre(&[a, b]));
                nodes.len() - 1
            })
        };
        let mut triangles = Vec::new();
        for &[a, b, c] in &self.triangles {
            let (ab, bc, ca) = (middle(a, b), middle(b, c), middle(c, a));
            triangles.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]);
        }
        let (mut parts, mut regions) = (self.parts.clone(), self.regions.clone());
        for edges in parts.members.values_mut() {
            *edges =
                edges.iter().flat_map(|&[a, b]| [edge(a, middle(a, b)), edge(middle(a, b), b)]).collect();
        }
        for region in regions.members.values_mut() {
            *region = region.iter().flat_map(|&triangle| 4 * triangle..4 * triangle + 4).collect();
        }
        Self { nodes, triangles, parts, regions, warnings: self.warnings.clone() }
    }
}
