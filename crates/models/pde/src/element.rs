//! Lagrange elements of any degree.

use crate::quadrature::Rule;

pub(crate) struct Element {
    pub degree: usize,
    /// Each node's barycentric coordinates, times the degree. Those on the edge between the first two
    /// corners come first.
    pub nodes: Vec<[usize; 3]>,
}

/// The basis functions at one point of a rule.
pub(crate) struct Sample {
    pub place: [f64; 3],
    pub weight: f64,
    pub values: Vec<f64>,
    /// The derivatives by the barycentric coordinates.
    pub slopes: Vec<[f64; 3]>,
}

impl Element {
    pub fn new(degree: usize) -> Self {
        let nodes =
            (0..=degree).flat_map(|c| (0..=degree - c).map(move |b| [degree - b - c, b, c])).collect();
        Self { degree, nodes }
    }

    pub fn sample(&self, rule: &Rule) -> Vec<Sample> {
        let sample = |&(place, weight): &([f64; 3], f64)| {
            let basis = |node: &[usize; 3]| {
                let [a, b, c] = [0, 1, 2].map(|k| self.factor(node[k], place[k]));
                (a.0 * b.0 * c.0, [a.1 * b.0 * c.0, a.0 * b.1 * c.0, a.0 * b.0 * c.1])
            };
            let (values, slopes) = self.nodes.iter().map(basis).unzip();
            Sample { place, weight, values, slopes }
        };
        rule.iter().map(sample).collect()
    }

    /// The polynomial that is 1 at `level`/degree and 0 at all lower levels, and its derivative.
    fn factor(&self, level: usize, coordinate: f64) -> (f64, f64) {
        (0..level).fold((1.0, 0.0), |(value, slope), lower| {
            let (gap, degree) = ((level - lower) as f64, self.degree as f64);
            let term = (degree * coordinate - lower as f64) / gap;
            (value * term, slope * term + value * degree / gap)
        })
    }

    /// The straight triangles between the nodes.
    pub fn subtriangles(&self) -> Vec<[usize; 3]> {
        let node = |b: usize, c: usize| self.nodes.iter().position(|node| node[1..] == [b, c]);
        let candidates = self.nodes.iter().flat_map(|&[_, b, c]| {
            [
                [node(b, c), node(b + 1, c), node(b, c + 1)],
                [node(b + 1, c), node(b + 1, c + 1), node(b, c + 1)],
            ]
        });
        candidates.filter_map(|[a, b, c]| Some([a?, b?, c?])).collect()
    }
}
