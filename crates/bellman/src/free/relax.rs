//! The Lagrangian pass, vectorised over the multipliers.

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::{
    Error,
    geometry::Geometry,
    instance::Instance,
    table::{Bound, Lanes, load},
    watch::Watch,
};

#[inline(always)]
pub(super) fn few<S: Simd, const D: usize>(
    simd: S,
    instance: &Instance,
    multipliers: &Lanes,
    bounds: &mut [Bound],
    watch: &mut Watch,
) -> Result<(), Error> {
    let zero = f64x4::splat(simd, 0.0);
    let (mut prices, mut penalties) = ([[zero; D]; D], [[zero; D]; D]);
    for from in 0..D {
        for to in 0..D {
            prices[from][to] += instance.beta * instance.geometry.jumps(from)[to];
            penalties[from][to] = load(simd, multipliers) * instance.geometry.distances(from)[to];
        }
    }
    let mut reach = [zero; D];
    let cells = bounds
        .as_chunks_mut::<D>()
        .0
        .iter_mut()
        .zip(instance.costs.as_chunks::<D>().0)
        .zip(&instance.current);
    for (cell, ((layer, costs), &current)) in cells.enumerate() {
        if !instance.weights.is_empty() {
            for (from, prices) in prices.iter_mut().enumerate() {
                for (price, jump) in prices.iter_mut().zip(instance.geometry.jumps(from)) {
                    *price = zero + instance.factor(cell) * jump;
                }
            }
        }
        let previous = reach;
        for to in 0..D {
            let mut least = previous[to];
            for from in 0..D {
                if from != to {
                    least = least.min(previous[from] + prices[from.min(to)][from.max(to)]);
                }
            }
            reach[to] = least + (penalties[current as usize][to] + costs[to]);
            layer[to] = Bound(reach[to].to_array());
        }
        if cell % 4096 == 0 {
            watch.tick(4096 * D * D)?;
        }
    }
    Ok(())
}

#[inline(always)]
pub(super) fn many<S: Simd>(
    simd: S,
    instance: &Instance,
    multipliers: &Lanes,
    bounds: &mut [Bound],
    reach: &mut Vec<Bound>,
    watch: &mut Watch,
) -> Result<(), Error> {
    let geometry = &*instance.geometry;
    reach.clear();
    reach.resize(geometry.values, Bound::default());
    let mut leader = 0;
    for (cell, layer) in bounds.chunks_exact_mut(geometry.values).enumerate() {
        let (factor, costs, distances) =
            (instance.factor(cell + 1), instance.costs(cell), instance.distances(cell));
        for (((bound, reach), &cost), &distance) in
            layer.iter_mut().zip(reach.iter()).zip(costs).zip(distances)
        {
            *bound = Bound((load(simd, reach) + (load(simd, multipliers) * distance + cost)).to_array());
        }
        if geometry.is_uniform || factor == 0.0 {
            let switched = least(simd, layer) + factor * geometry.longest_jump;
            for (reach, bound) in reach.iter_mut().zip(&*layer) {
                *reach = Bound(load(simd, bound).min(switched).to_array());
            }
        } else if let Some(steps) = &geometry.axis_steps {
            reach.copy_from_slice(layer);
            for &(from, to, length) in steps {
                let switched = load(simd, &reach[from as usize]) + factor * length;
                reach[to as usize] = Bound(load(simd, &reach[to as usize]).min(switched).to_array());
            }
        } else {
            let sources = switch_from_undominated(simd, geometry, factor, layer, reach, &mut leader);
            watch.tick(sources * geometry.values)?;
        }
        watch.tick(4 * geometry.values)?;
    }
    Ok(())
}

/// By the triangle inequality, nothing is gained by switching from a value that is itself better
/// reached by a switch. Starting with the `leader`, the cheapest value of the cell before, leaves few
/// others. Returns how many there were.
#[inline(always)]
fn switch_from_undominated<S: Simd>(
    simd: S,
    geometry: &Geometry,
    factor: f64,
    layer: &[Bound],
    reach: &mut [Bound],
    leader: &mut usize,
) -> usize {
    let (first, mut sources) = (*leader, 1);
    let bound = load(simd, &layer[first]);
    for ((reach, own), jump) in reach.iter_mut().zip(layer).zip(geometry.jumps(first)) {
        *reach = Bound(load(simd, own).min(bound + f64x4::splat(simd, *jump) * factor).to_array());
    }
    for from in 0..layer.len() {
        let bound = load(simd, &layer[from]);
        if bound.simd_le(load(simd, &reach[from])).any_true() && from != first {
            for (reach, jump) in reach.iter_mut().zip(geometry.jumps(from)) {
                *reach = Bound(load(simd, reach).min(bound + f64x4::splat(simd, *jump) * factor).to_array());
            }
            *leader = if layer[from][1] < layer[*leader][1] { from } else { *leader };
            sources += 1;
        }
    }
    sources
}

#[inline(always)]
pub(super) fn least<S: Simd>(simd: S, layer: &[Bound]) -> f64x4<S> {
    // Two chains hide the latency of `min`.
    let (pairs, rest) = layer.as_chunks::<2>();
    let mut least = [load(simd, rest.first().unwrap_or(&Bound([f64::INFINITY; 4]))); 2];
    for [first, second] in pairs {
        least = [least[0].min(load(simd, first)), least[1].min(load(simd, second))];
    }
    least[0].min(least[1])
}
