//! Quadrature rules in barycentric coordinates, with weights that add up to 1.

/// Points on a triangle, or on an edge if their last coordinate is 0.
pub(crate) type Rule = Vec<([f64; 3], f64)>;

/// The rules that an assembly uses.
pub(crate) struct Rules {
    pub matrices: Rule,
    pub loads: Rule,
    pub edges: Rule,
}

impl Rules {
    /// Exact for the matrices with linear coefficients, and of degree 12 for the loads.
    pub fn accurate(degree: usize) -> Self {
        Self { matrices: triangle(degree + 2), loads: triangle(7), edges: edge(7) }
    }

    /// The rules that reproduce the paper's table: seven points of degree 3, and the midpoint of an edge.
    pub fn published() -> Self {
        let mut seven = vec![([1.0 / 3.0; 3], 9.0 / 20.0)];
        for k in 0..3 {
            seven.push((std::array::from_fn(|j| if j == k { 0.0 } else { 0.5 }), 2.0 / 15.0));
            seven.push((std::array::from_fn(|j| if j == k { 1.0 } else { 0.0 }), 1.0 / 20.0));
        }
        Self { matrices: seven.clone(), loads: seven, edges: edge(1) }
    }
}

/// The Gauss rule on the unit square, collapsed onto the triangle: exact to degree 2·`points` − 2.
fn triangle(points: usize) -> Rule {
    let line = edge(points);
    let pairs = line.iter().flat_map(|a| line.iter().map(move |b| (a, b)));
    pairs
        .map(|(([s, rest, _], first), ([t, other, _], second))| {
            ([*s, rest * t, rest * other], 2.0 * rest * first * second)
        })
        .collect()
}

/// The Gauss rule, from Newton's method on the Legendre polynomial.
fn edge(points: usize) -> Rule {
    let n = points as f64;
    let node = |k: usize| {
        let (mut x, mut slope) = ((std::f64::consts::PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
        for _ in 0..8 {
            let next = |(lower, value): (f64, f64), j: f64| {
                (value, ((2.0 * j + 1.0) * x * value - j * lower) / (j + 1.0))
            };
            let (lower, value) = (0..points).map(|j| j as f64).fold((0.0, 1.0), next);
            slope = n * (x * value - lower) / (x * x - 1.0);
            x -= value / slope;
        }
        ([(1.0 - x) / 2.0, (1.0 + x) / 2.0, 0.0], 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..points).map(node).collect()
}
