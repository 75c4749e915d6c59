//! The Lagrangian pass, vectorised over the multipliers.

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::{
    Error,
    geometry::Geometry,
    instance::Instance,
    table::{Lanes, load},
    watch::Watch,
};

#[inline(always)]
pub(super) fn few<S: Simd, const D: usize>(
    simd: S,
    instance: &Instance,
    multipliers: &Lanes,
    bounds: &mut [Lanes],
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
            layer[to] = reach[to].to_array();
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
    bounds: &mut [Lanes],
    reach: &mut Vec<Lanes>,
    watch: &mut Watch,
) -> Result<(), Error> {
    let geometry = &*instance.geometry;
    reach.clear();
    reach.resize(geometry.values, [0.0; 4]);
    for (cell, layer) in bounds.chunks_exact_mut(geometry.values).enumerate() {
        let entries =
            layer.iter_mut().zip(reach.iter_mut()).zip(instance.costs(cell)).zip(instance.distances(cell));
        for (((bound, reach), &cost), &distance) in entries {
            *reach = (load(simd, reach) + (load(simd, multipliers) * distance + cost)).to_array();
            *bound = *reach;
        }
        let factor = instance.factor(cell + 1);
        if geometry.is_uniform || factor == 0.0 {
            let switched = least(simd, layer) + factor * geometry.longest_jump;
            for reach in reach.iter_mut() {
                *reach = load(simd, reach).min(switched).to_array();
            }
        } else if let Some(steps) = &geometry.axis_steps {
            for &(from, to, length) in steps {
                let switched = load(simd, &reach[from as usize]) + factor * length;
                reach[to as usize] = load(simd, &reach[to as usize]).min(switched).to_array();
            }
        } else {
            let sources = switch_from_undominated(simd, geometry, factor, layer, reach);
            watch.tick(sources * geometry.values)?;
        }
        watch.tick(4 * geometry.values)?;
    }
    Ok(())
}

/// By the triangle inequality, nothing is gained by switching from a value that is itself better
/// reached by a switch. Starting with the cheapest values leaves few others. Returns how many there were.
#[inline(always)]
fn switch_from_undominated<S: Simd>(
    simd: S,
    geometry: &Geometry,
    factor: f64,
    layer: &[Lanes],
    reach: &mut [Lanes],
) -> usize {
    let least = least(simd, layer);
    let mut sources = 0;
    for is_first_round in [true, false] {
        for (from, bound) in layer.iter().enumerate() {
            let bound = load(simd, bound);
            if bound.simd_le(least).any_true() == is_first_round
                && bound.simd_le(load(simd, &reach[from])).any_true()
            {
                for (reach, jump) in reach.iter_mut().zip(geometry.jumps(from)) {
                    *reach = load(simd, reach).min(bound + f64x4::splat(simd, *jump) * factor).to_array();
                }
                sources += 1;
            }
        }
    }
    sources
}

#[inline(always)]
pub(super) fn least<S: Simd>(simd: S, layer: &[Lanes]) -> f64x4<S> {
    let mut least = f64x4::splat(simd, f64::INFINITY);
    for bound in layer {
        least = least.min(load(simd, bound));
    }
    least
}
