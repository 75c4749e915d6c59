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
    (reach, sources): (&mut Vec<Bound>, &mut Vec<u32>),
    watch: &mut Watch,
) -> Result<(), Error> {
    let geometry = &*instance.geometry;
    reach.clear();
    reach.resize(geometry.values, Bound::default());
    sources.clear();
    sources.push(0);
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
            // If the compiler saw that its lanes are equal, it would multiply scalars and spread each product.
            let factor = std::hint::black_box(f64x4::splat(simd, factor));
            switch_from_undominated(simd, Switches { simd, geometry, factor, layer }, reach, sources);
            watch.tick(sources.len() * geometry.values)?;
        }
        watch.tick(4 * geometry.values)?;
    }
    Ok(())
}

/// By the triangle inequality, nothing is gained by switching from a value that is itself better reached by a switch.
/// `sources` are the other values. They are mostly those of the cell before, so those are tried first.
#[inline(always)]
fn switch_from_undominated<S: Simd>(
    simd: S,
    switches: Switches<S>,
    reach: &mut [Bound],
    sources: &mut Vec<u32>,
) {
    let layer = switches.layer;
    let mut misses_a_source = match **sources {
        [a] => switches.offer::<1, true>([a], reach),
        [a, b] => switches.offer::<2, true>([a, b], reach),
        [a, b, c] => switches.offer::<3, true>([a, b, c], reach),
        [a, b, c, d, ..] => switches.offer::<4, true>([a, b, c, d], reach),
        [] => switches.offer::<1, true>([0], reach),
    };
    for pair in sources.get(4..).unwrap_or_default().chunks(2) {
        misses_a_source = switches.offer::<2, false>([pair[0], pair[pair.len() - 1]], reach);
    }
    let mut from = 0;
    while misses_a_source && from < layer.len() {
        if load(simd, &layer[from]).simd_lt(load(simd, &reach[from])).any_true() {
            misses_a_source = switches.offer::<1, false>([from as u32], reach);
            sources.push(from as u32);
        }
        from += 1;
    }
    let mut count = 0;
    for position in 0..sources.len() {
        let from = sources[position] as usize;
        sources[count] = from as u32;
        count += usize::from(load(simd, &layer[from]).simd_le(load(simd, &reach[from])).any_true());
    }
    sources.truncate(count.max(1));
}

/// The switches at one border, from the values of a layer.
#[derive(Clone, Copy)]
struct Switches<'a, S: Simd> {
    simd: S,
    geometry: &'a Geometry,
    factor: f64x4<S>,
    layer: &'a [Bound],
}

impl<S: Simd> Switches<'_, S> {
    /// Lowers `reach` to the cost by way of these sources; the first ones replace it. Returns whether staying at some
    /// value is still cheaper than that.
    #[inline(always)]
    fn offer<const N: usize, const IS_FIRST: bool>(self, sources: [u32; N], reach: &mut [Bound]) -> bool {
        let (values, Self { simd, factor, .. }) = (reach.len(), self);
        let (mut bounds, mut jumps) = ([factor; N], [&[][..]; N]);
        for k in 0..N {
            bounds[k] = load(simd, &self.layer[sources[k] as usize]);
            jumps[k] = &self.geometry.jumps(sources[k] as usize)[..values];
        }
        let (layer, mut is_cheaper) = (&self.layer[..values], factor.simd_lt(factor));
        for to in 0..values {
            let mut least = bounds[0] + factor * jumps[0][to];
            for k in 1..N {
                least = least.min(bounds[k] + factor * jumps[k][to]);
            }
            if !IS_FIRST {
                least = least.min(load(simd, &reach[to]));
            }
            is_cheaper |= load(simd, &layer[to]).simd_lt(least);
            reach[to] = Bound(least.to_array());
        }
        is_cheaper.any_true()
    }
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
