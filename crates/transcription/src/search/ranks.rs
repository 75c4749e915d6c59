//! The order in which a neighbourhood frees some ascending integers. Those of rank 0 come first, and chance orders near ties.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{
    reduced::{Reduced, Role},
    root::Relaxation,
    tuning::INTEGRALITY,
};

/// 0 where the incumbent differs from the relaxation, and elsewhere a random part of the reduced cost.
pub fn costs_of_moving(
    integers: &[usize],
    incumbent: &[f64],
    root: &Relaxation,
    rng: &mut ChaCha8Rng,
) -> Vec<f64> {
    let rank = |&column: &usize| {
        let cost = (root.reduced_costs[column].abs() + INTEGRALITY) * rng.random::<f64>();
        if (incumbent[column] - root.values[column]).abs() > INTEGRALITY { 0.0 } else { cost }
    };
    integers.iter().map(rank).collect()
}

/// 0 on both sides of a switch, and elsewhere a random part of the distance to one, in cells.
pub fn distances_to_switches(
    integers: &[usize],
    reduced: &Reduced,
    incumbent: &[f64],
    rng: &mut ChaCha8Rng,
) -> Vec<f64> {
    let pair = |(later, &column): (usize, &usize)| {
        Some((integers.binary_search(&reduced.places[column].previous?).ok()?, later))
    };
    let pairs = Vec::from_iter(integers.iter().enumerate().filter_map(pair));
    let mut distances = vec![reduced.cells as f64; integers.len()];
    for &(earlier, later) in &pairs {
        if incumbent[integers[earlier]] != incumbent[integers[later]] {
            (distances[earlier], distances[later]) = (0.0, 0.0);
        }
        distances[later] = distances[later].min(distances[earlier] + 1.0);
    }
    for &(earlier, later) in pairs.iter().rev() {
        distances[earlier] = distances[earlier].min(distances[later] + 1.0);
    }
    let rank = |(distance, &column): (f64, &usize)| {
        if reduced.places[column].role == Role::Side { 0.0 } else { distance * rng.random::<f64>() }
    };
    distances.into_iter().zip(integers).map(rank).collect()
}
