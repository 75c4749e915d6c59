//! The order in which a neighbourhood frees the integers. Those of rank 0 come first, and chance orders near ties.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{
    reduced::{Place, Reduced, Role},
    root::Relaxation,
    tuning::INTEGRALITY,
};

/// 0 where the incumbent differs from the relaxation, and elsewhere a random part of the reduced cost.
pub fn costs_of_moving(incumbent: &[f64], root: &Relaxation, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let reduced_costs =
        root.basis.as_ref().map_or_else(|| vec![1.0; incumbent.len()], |lp| lp.reduced_costs());
    let columns = incumbent.iter().zip(&root.values).zip(reduced_costs);
    let cost = |((value, relaxed), cost): ((&f64, &f64), f64)| {
        if (value - relaxed).abs() > INTEGRALITY {
            0.0
        } else {
            (cost.abs() + INTEGRALITY) * rng.random::<f64>()
        }
    };
    columns.map(cost).collect()
}

/// 0 on both sides of a switch, and elsewhere a random part of the distance to one, in cells.
pub fn distances_to_switches(reduced: &Reduced, incumbent: &[f64], rng: &mut ChaCha8Rng) -> Vec<f64> {
    let pairs =
        reduced.places.iter().enumerate().filter_map(|(column, place)| Some((place.previous?, column)));
    let mut distances = vec![reduced.cells as f64; incumbent.len()];
    for (earlier, later) in pairs.clone() {
        if incumbent[earlier] != incumbent[later] {
            (distances[earlier], distances[later]) = (0.0, 0.0);
        }
        distances[later] = distances[later].min(distances[earlier] + 1.0);
    }
    for (earlier, later) in pairs.rev() {
        distances[earlier] = distances[earlier].min(distances[later] + 1.0);
    }
    let rank = |(distance, place): (f64, &Place)| {
        if place.role == Role::Side { 0.0 } else { distance * rng.random::<f64>() }
    };
    distances.into_iter().zip(&reduced.places).map(rank).collect()
}
