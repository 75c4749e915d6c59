use super::{Mesh, check_count, edge};
use crate::Error;

impl Mesh {
    /// The rectangle between two opposite corners, in `cells` cells along x and y, each cut along its
    /// diagonals. Its sides are named `left`, `right`, `bottom` and `top`.
    pub fn rectangle(corner: [f64; 2], opposite: [f64; 2], cells: [usize; 2]) -> Result<Self, Error> {
        let [columns, rows] = cells;
        if columns == 0 || rows == 0 {
            return Err(Error::EmptyMesh);
        }
        check_count(4.0 * columns as f64 * rows as f64)?;
        let place = |steps: [f64; 2]| {
            [0, 1].map(|k| {
                corner[k].min(opposite[k]) + (opposite[k] - corner[k]).abs() * steps[k] / cells[k] as f64
            })
        };
        let node = |column: usize, row: usize| row * (columns + 1) + column;
        let mut nodes: Vec<[f64; 2]> = (0..=rows)
            .flat_map(|row| (0..=columns).map(move |column| place([column as f64, row as f64])))
            .collect();
        let mut triangles = Vec::new();
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            let around =
                [node(column, row), node(column + 1, row), node(column + 1, row + 1), node(column, row + 1)];
            triangles.extend((0..4).map(|side| [around[side], around[(side + 1) % 4], nodes.len()]));
            nodes.push(place([column as f64 + 0.5, row as f64 + 0.5]));
        }
        let mut mesh = Self::new(nodes, triangles)?;
        for (name, column) in [("left", 0), ("right", columns)] {
            mesh.parts.extend(name, (0..rows).map(|row| edge(node(column, row), node(column, row + 1))));
        }
        for (name, row) in [("bottom", 0), ("top", rows)] {
            mesh.parts
                .extend(name, (0..columns).map(|column| edge(node(column, row), node(column + 1, row))));
        }
        Ok(mesh)
    }
}
