//! The unknowns of a finite element space.

use std::collections::HashMap;

use crate::{Mesh, element::Element, mesh::Edge};

/// An unknown, as mesh nodes with their weights in ascending order.
type Key = [(usize, usize); 3];

pub(crate) struct Space {
    pub mesh: Mesh,
    pub element: Element,
    pub points: Vec<[f64; 2]>,
    unknowns: Vec<usize>,
    numbers: HashMap<Key, usize>,
}

fn key(corners: [usize; 3], weights: [usize; 3]) -> Key {
    let mut key = [0, 1, 2].map(|k| if weights[k] == 0 { (0, 0) } else { (corners[k], weights[k]) });
    key.sort_unstable();
    key
}

/// The point with these barycentric coordinates.
pub(crate) fn point(corners: [[f64; 2]; 3], place: [f64; 3]) -> [f64; 2] {
    [0, 1].map(|axis| (0..3).map(|k| place[k] * corners[k][axis]).sum())
}

impl Space {
    pub fn new(mesh: &Mesh, degree: usize) -> Self {
        let element = Element::new(degree);
        let (mut points, mut unknowns, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
        for &triangle in mesh.triangles() {
            for &weights in &element.nodes {
                unknowns.push(*numbers.entry(key(triangle, weights)).or_insert_with(|| {
                    points.push(point(
                        triangle.map(|node| mesh.nodes()[node]),
                        weights.map(|weight| weight as f64 / degree as f64),
                    ));
                    points.len() - 1
                }));
            }
        }
        Self { mesh: mesh.clone(), element, points, unknowns, numbers }
    }

    /// Each triangle's corners and unknowns.
    pub fn triangles(&self) -> impl Iterator<Item = ([[f64; 2]; 3], &[usize])> {
        let corners =
            self.mesh.triangles().iter().map(|triangle| triangle.map(|node| self.mesh.nodes()[node]));
        corners.zip(self.unknowns.chunks_exact(self.element.nodes.len()))
    }

    /// An edge as a triangle whose third corner does not count, and its unknowns.
    pub fn edge(&self, [a, b]: Edge) -> ([[f64; 2]; 3], Vec<usize>) {
        let unknowns = self.element.nodes[..=self.element.degree]
            .iter()
            .map(|&weights| self.numbers[&key([a, b, b], weights)]);
        ([a, b, b].map(|node| self.mesh.nodes()[node]), unknowns.collect())
    }
}
