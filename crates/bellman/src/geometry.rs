//! Jumps and distances between the admissible values, and the structure that they have.

use tvp::{AdmissibleSet, Norm};

pub(crate) struct Geometry {
    pub values: usize,
    pub norm: Norm,
    jumps: Vec<f64>,
    distances: Vec<f64>,
    /// The greatest common divisor of the L¹ distances, in which they and budgets are counted.
    pub unit: u64,
    pub shortest_jump: f64,
    pub longest_jump: f64,
    pub longest_distance: f64,
    /// Whether all jumps are equally long, as between one-hot values.
    pub is_uniform: bool,
    /// Where jumps add up along the axes of a box: steps (from, to, length) that, taken in order,
    /// hold a shortest way between any two values.
    pub axis_steps: Option<Vec<(u32, u32, f64)>>,
}

impl Geometry {
    pub fn bytes(values: usize) -> u128 {
        2 * (values as u128).pow(2) * size_of::<f64>() as u128
    }

    pub fn new(set: &AdmissibleSet, norm: Norm) -> Self {
        let matrix = |norm: Norm| -> Vec<f64> {
            let mut matrix = Vec::with_capacity(set.count().pow(2));
            set.values().for_each(|from| matrix.extend(set.values().map(|to| norm.jump(from, to))));
            matrix
        };
        let (jumps, mut distances) = (matrix(norm), matrix(Norm::ONE));
        let unit = distances.iter().fold(0, |unit, &distance| gcd(distance as u64, unit)).max(1);
        distances.iter_mut().for_each(|distance| *distance /= unit as f64);
        let longest_jump = jumps.iter().copied().fold(0.0, f64::max);
        let shortest_jump = jumps.iter().copied().filter(|&jump| jump > 0.0).fold(longest_jump, f64::min);
        Self {
            values: set.count(),
            norm,
            unit,
            shortest_jump,
            longest_jump,
            longest_distance: distances.iter().copied().fold(0.0, f64::max),
            is_uniform: shortest_jump == longest_jump,
            axis_steps: (norm == Norm::ONE || set.dimension() == 1).then(|| axis_steps(set)).flatten(),
            jumps,
            distances,
        }
    }

    #[inline(always)]
    pub fn jumps(&self, from: usize) -> &[f64] {
        &self.jumps[from * self.values..][..self.values]
    }

    #[inline(always)]
    pub fn distances(&self, from: usize) -> &[f64] {
        &self.distances[from * self.values..][..self.values]
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    match b {
        0 => a,
        1 => 1,
        _ => gcd(b, a % b),
    }
}

fn axis_steps(set: &AdmissibleSet) -> Option<Vec<(u32, u32, f64)>> {
    let mut steps = Vec::new();
    let mut combinations: usize = 1;
    for axis in 0..set.dimension() {
        let mut levels: Vec<i32> = set.values().map(|value| value[axis]).collect();
        levels.sort_unstable();
        levels.dedup();
        combinations = combinations.saturating_mul(levels.len());
        let mut upward = Vec::new();
        for pair in levels.windows(2) {
            for (from, value) in set.values().enumerate().filter(|(_, value)| value[axis] == pair[0]) {
                let mut next = value.to_vec();
                next[axis] = pair[1];
                upward.push((from as u32, set.index_of(&next)?, f64::from(pair[0].abs_diff(pair[1]))));
            }
        }
        steps.extend_from_slice(&upward);
        steps.extend(upward.iter().rev().map(|&(from, to, length)| (to, from, length)));
    }
    (combinations == set.count()).then_some(steps)
}
